"""Hundreds of real nodes: their rate, their CPU time, their memory and their start-up.

    python benchmarks/scale.py [--against CHECKOUT] [arguments of dmed swarm]
    python benchmarks/scale.py --largest 600 800 [arguments of dmed swarm]

The exit status is 1 if a target is missed.
"""

import argparse
import bisect
import json
import re
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from process_tree import cpu_seconds, family, megabytes

LEAST_RATE, MOST_MEGABYTES, MOST_START_SECONDS = 9.5, 1000, 30
ROBOTS = {"tracking": 500, "dmed": 500, "census": 300}
# Beside the last release: the robots, and the most of its CPU time.
COMPARED = {"tracking": (500, 1.1), "dmed": (500, 1.1), "census": (200, 0.6)}
SEARCH_STEP = 100
HERE = Path(__file__).resolve().parents[1]
HEADING = (
    "| Checkout | Rule | Robots | Slowest robot's rate | Cores busy | µs a robot's round "
    "| RSS, MB | PSS, MB | Start, s |\n" + "|---" * 9 + "|"
)


class Figures(NamedTuple):
    rate: float
    microseconds: float  # of all processes' CPU time, for one robot's round
    megabytes: float
    start_seconds: float


def run(checkout: Path, rule: str, robots: int, arguments: list[str]) -> Figures:
    """Run the checkout's own code, and print a row."""
    command = [sys.executable, "-m", "dmed_ros", "swarm", "five_hundred", "--rounds", "400"]
    changes = ["--set", f"rule={rule}", "--set", f"robots={robots}"]
    began = time.monotonic()
    swarm = subprocess.Popen(
        [*command, "--json", *changes, *arguments],
        cwd=checkout,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    samples, log = [], []
    for line in swarm.stderr:
        log.append(line)
        if progress := re.search(r"round (\d+)/(\d+)", line):
            members = family(swarm.pid)
            now, used = time.monotonic(), sum(map(cpu_seconds, members))
            memory = [sum(megabytes(member, kind) for member in members) for kind in ("Rss", "Pss")]
            samples.append((now, used, *memory))
            if int(progress[1]) > int(progress[2]) - 40:
                break
    out, rest = swarm.communicate()
    if swarm.returncode:
        sys.exit("".join(log) + rest)
    if len(samples) < 4:
        sys.exit("the run was too short to measure; give it more --rounds")
    result = json.loads(out)
    robots, rate = len(result["estimates"]), result["achieved_rate"]
    times, cpu, resident, proportional = zip(*samples, strict=True)
    cores = (cpu[-1] - cpu[2]) / (times[-1] - times[2])
    figures = Figures(rate, 1e6 * cores / (robots * rate), max(resident), times[0] - began)
    print(
        f"| {'this' if checkout == HERE else checkout.name} | {rule} | {robots} | {rate:.2f} "
        f"| {cores:.2f} | {figures.microseconds:.0f} | {figures.megabytes:.0f} "
        f"| {max(proportional):.0f} | {figures.start_seconds:.1f} |",
        flush=True,
    )
    return figures


def compare(rules: list[str], other: Path | None, arguments: list[str]) -> bool:
    met, ratios = True, {}
    for rule in rules:
        own = run(HERE, rule, ROBOTS[rule], arguments)
        met &= own.rate >= LEAST_RATE
        met &= own.megabytes < MOST_MEGABYTES and own.start_seconds < MOST_START_SECONDS
        if other:
            robots = COMPARED[rule][0]
            own = own if robots == ROBOTS[rule] else run(HERE, rule, robots, arguments)
            ratios[rule] = own.microseconds / run(other, rule, robots, arguments).microseconds
    for rule, ratio in ratios.items():
        print(f"\nUnder {rule}, a robot's round takes {ratio:.2f} of the other's CPU time.")
    return met and all(ratio <= COMPARED[rule][1] for rule, ratio in ratios.items())


def search(rule: str, sizes: range, arguments: list[str]) -> bool:
    def misses(robots: int) -> bool:
        return run(HERE, rule, robots, arguments).rate < LEAST_RATE

    kept = sizes[: bisect.bisect_left(sizes, True, key=misses)]
    largest = kept[-1] if kept else "none"
    print(f"\nThe largest of these {rule} swarms at {LEAST_RATE} rounds a second: {largest}.")
    return bool(kept)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("--rule", choices=ROBOTS, help="default: each; tracking with --largest")
    task = parser.add_mutually_exclusive_group()
    task.add_argument("--against", type=Path, metavar="CHECKOUT", help="run its code in turn")
    task.add_argument(
        "--largest",
        type=int,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help=f"bisect for the most robots that keep the rate, in steps of {SEARCH_STEP}",
    )
    options, arguments = parser.parse_known_args()
    if options.against and not (options.against / "dmed_ros").is_dir():
        parser.error(f"{options.against} is no checkout: it has no folder dmed_ros")
    print(HEADING)
    if options.largest:
        low, high = options.largest
        return not search(options.rule or "tracking", range(low, high + 1, SEARCH_STEP), arguments)
    return not compare([options.rule] if options.rule else [*ROBOTS], options.against, arguments)


if __name__ == "__main__":
    sys.exit(main())
