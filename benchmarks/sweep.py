"""A sweep of 3 × 3 settings on two cores, beside the same nine single runs.

    python benchmarks/sweep.py

It needs two idle cores. The exit status is 1 if a number differs or the target is missed.
"""

import itertools
import json
import os
import resource
import subprocess
import sys
import time
from typing import Any

MOST_RATIO = 0.65
SCENARIO = ["paper", "--rounds", "500", "--trials", "60", "--json"]
VARY = {"network.dropout": [0.1, 0.3, 0.5], "sensors.noise": [1, 2, 4]}


def timed(commands: list[list[str]]) -> tuple[list[Any], float, float]:
    """What these `dmed` commands print, and the wall and CPU seconds of all in a row."""

    def cpu_seconds() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    wall, cpu = time.monotonic(), cpu_seconds()
    printed = [
        json.loads(subprocess.check_output([sys.executable, "-m", "dmed_ros", *words]))
        for words in commands
    ]
    return printed, time.monotonic() - wall, cpu_seconds() - cpu


def main() -> int:
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    commands = [
        ["simulate", *SCENARIO, *(f"--set={k}={v}" for k, v in zip(VARY, values, strict=True))]
        for values in itertools.product(*VARY.values())
    ]
    singles, *apart = timed(commands)
    vary = [f"--vary={key}={','.join(map(str, values))}" for key, values in VARY.items()]
    (swept,), *together = timed([["sweep", *SCENARIO, *vary]])

    are_equal = all(
        row[f"{measure}_error"] == single["error"][measure][-1]
        for row, single in zip(swept["rows"], singles, strict=True)
        for measure in ("mean", "worst", "paper")
    )
    print("| | Nine single runs, s | The sweep, s | Ratio |\n|---|---|---|---|")
    for name, one, other in zip(("Wall time", "CPU time"), apart, together, strict=True):
        print(f"| {name} | {one:.1f} | {other:.1f} | {other / one:.2f} |")
    print("The errors are equal." if are_equal else "The errors differ.")
    return int(not are_equal or together[0] > MOST_RATIO * apart[0])


if __name__ == "__main__":
    sys.exit(main())
