"""Refusing a run that would not fit in memory, before it starts."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from dmed_ros.errors import SettingsError
from dmed_ros.limits import MAX_LINKS
from dmed_ros.results.recorder import Recorder
from dmed_ros.scenario import Scenario
from dmed_ros.simulation.choice import engine_type

_REPORT_BYTES = 700  # for each round and field: the result as Python lists and as JSON text
_LINK_BYTES = 250  # for each link: its indices, and its row in a saved result
_SIGNED_ROW_BYTES = 6000  # what one robot with keys remembers of another's recent votes


class Limit(NamedTuple):
    bytes: float  # that this process can still take
    cause: str


def bytes_needed(
    scenario: Scenario, rounds: int, trials: int, links: int, real_robots: bool = False
) -> float:
    """The most that a run and its result will hold at once."""
    each, fields = engine_type(scenario, real_robots).FOOTPRINT, scenario.fields
    robots, delay = len(scenario.robots), scenario.file.network.delay_rounds
    numbers = links * (each.link + fields * each.link_field)
    numbers += links * delay * (each.delayed_link + fields * each.delayed_link_field)
    numbers += robots * fields * (each.robot_field + 1.5 * delay)
    kept = Recorder.bytes_needed(scenario, rounds, trials) + _REPORT_BYTES * rounds * fields
    state = robots * scenario.estimator.of_rule.state_bytes(robots, fields)
    state += scenario.file.signed * robots**2 * _SIGNED_ROW_BYTES
    return (8 * numbers + state) * trials + _LINK_BYTES * links + kept


def require_room(scenario: Scenario, rounds: int, trials: int, real_robots: bool) -> None:
    """Raise SettingsError, with the size and the limit, if the run would not fit."""
    # A large graph takes seconds to build, so first go by what is known without it.
    for counted in (False, True):
        links = scenario.file.network.least_links(len(scenario.robots))
        if counted or links > MAX_LINKS:  # which the graph itself refuses at once
            links = len(scenario.network.senders)
        needed, limit = bytes_needed(scenario, rounds, trials, links, real_robots), memory_limit()
        if needed > limit.bytes:
            size = f"{len(scenario.robots):,} robots, " + f"{links:,} links, " * bool(links)
            size += f"{scenario.fields} field(s), {rounds:,} rounds, {trials:,} trial(s)"
            if delay := scenario.file.network.delay_rounds:
                size += f", a delay of {delay} rounds"
            raise SettingsError(
                f"this run needs {'about' if counted else 'at least'} {in_units(needed)} of memory "
                f"({size}); the limit is {in_units(limit.bytes)} ({limit.cause}). "
                "Use fewer trials, rounds or robots"
            )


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
