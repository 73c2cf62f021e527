"""What a running `dmed` command and its children use, read from /proc."""

import os
from pathlib import Path


def family(pid: int) -> list[Path]:
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    return [Path("/proc", str(member)) for member in (pid, *children)]


def megabytes(member: Path, kind: str) -> float:
    """`Rss` counts a shared library in every process; `Pss` divides it among them."""
    lines = (member / "smaps_rollup").read_text().splitlines()
    return sum(int(line.split()[1]) for line in lines if line.startswith(f"{kind}:")) * 1024 / 1e6


def cpu_seconds(member: Path) -> float:
    user, system = (member / "stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")
