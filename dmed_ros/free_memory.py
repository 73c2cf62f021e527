"""How much memory this process can still take."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple


class Limit(NamedTuple):
    bytes: float  # that this process can still take
    cause: str


def in_units(size: float) -> str:
    for unit in ("kB", "MB", "GB", "TB", "PB"):
        size /= 1000
        if size < 999.5 or unit == "PB":
            break
    return f"{size:.3g} {unit}"


def memory_limit(root: Path = Path("/")) -> Limit:
    """The tightest of the machine's, the process's and its control groups' limits."""
    own = _sizes(root / "proc/self/status")
    limits = [*_machine(root), *_process(own), *_control_groups(root, own.get("VmRSS", 0))]
    size, cause = min(limits, default=Limit(sys.maxsize, "the address space"))
    return Limit(max(size, 0), cause)


def _machine(root: Path) -> Iterator[Limit]:
    if available := _sizes(root / "proc/meminfo").get("MemAvailable"):
        yield Limit(available, "free on this machine")
    elif hasattr(os, "sysconf"):
        yield Limit(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), "this machine's")


def _process(own: dict[str, int]) -> Iterator[Limit]:
    if sys.platform == "win32":
        return
    import resource

    for kind, used, flag in (
        (resource.RLIMIT_AS, "VmSize", "v"),
        (resource.RLIMIT_DATA, "VmData", "d"),
    ):
        allowed = resource.getrlimit(kind)[0]
        if allowed != resource.RLIM_INFINITY:
            yield Limit(
                allowed - own.get(used, 0), f"left of {in_units(allowed)} by ulimit -{flag}"
            )


def _control_groups(root: Path, used: int) -> Iterator[Limit]:
    """A group's limit binds all groups below it. Version 2 names no controller."""
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        mount = root / "sys/fs/cgroup" / ("memory" if controllers else "")
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            if (allowed := _text(mount / folder / name).strip()).isdigit():
                cause = f"left of {in_units(int(allowed))} in this container or control group"
                yield Limit(int(allowed) - used, cause)


def _sizes(path: Path) -> dict[str, int]:
    """Read lines like `VmRSS:  812 kB`."""
    rows = (line.split() for line in _text(path).splitlines())
    return {row[0].rstrip(":"): 1024 * int(row[1]) for row in rows if row[2:] == ["kB"]}


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
