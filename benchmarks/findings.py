"""What a census robot says of its group, against the truth.

    python benchmarks/findings.py variance [NAME ...]   how often the true median is within 2σ
    python benchmarks/findings.py outliers [NAME ...]   how often a sound robot is called one
    python benchmarks/findings.py intel                 who is named in the Intel lab, and when

The robots are the nodes' own. The exit status is 1 if a target is missed.
"""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np
from census import Row
from field import print_heading, print_row

from dmed_ros.consensus import Robot, Settings
from dmed_ros.consensus.spaces import SPACES
from dmed_ros.scenario import load_scenario
from dmed_ros.simulation.run import play
from dmed_ros.simulation.stepwise import StepwiseSwarm

HERE = Path(__file__).resolve().parent
SIZES = (5, 41)


def listening(values: Any, noise: float, settings: Settings, seed: int) -> Iterator[Robot]:
    """Yield the first robot after each round. It hears all, and to save time only one hears it."""
    random, space = np.random.default_rng(seed), SPACES[settings.space]
    robots = [Robot(str(n), n, settings, fields=values.shape[1]) for n in range(len(values))]
    axes = len(space.offsets(values[0], values[0]))
    while True:
        for robot, value in zip(robots, values, strict=True):
            robot.step(space.moved(value, random.normal(0, noise, axes)).tolist())
        robots[0].receive(b"".join(robot.send() for robot in robots[1:]))
        robots[1].receive(robots[0].send())
        yield robots[0]


# The space, a point of it, the noise, the true values' standard deviation in noises, and the share
# of the robots that are broken, all on one side.
VARIANCE: dict[str, tuple[str, list[float], float, float, float]] = {
    "equal": ("line", [21], 1, 0, 0),
    "close": ("line", [21], 1, 0.3, 0),
    "apart": ("line", [21], 1, 5, 0),
    "equal_and_broken": ("line", [21], 1, 0, 0.2),
    "apart_and_broken": ("line", [21], 1, 5, 0.2),
    "degrees": ("degrees", [180], 1, 1, 0),
    "point": ("point", [3, 4], 1, 1, 0),
    "rotation": ("rotation", [0, 0, 1, 0], 0.01, 1, 0),
    "earth": ("earth", [60, 180, 20], 2, 1, 0),
}
READINGS = (20, 60)


def variance(name: str, trials: int, readings: tuple[int, ...] = READINGS) -> Row:
    """Each axis of each trial counts once, after each number of `readings`."""
    space_name, center, noise, apart, broken = VARIANCE[name]
    space, cells = SPACES[space_name], []
    for size in SIZES:
        within: dict[int, list[bool]] = {count: [] for count in readings}
        for trial in range(trials):
            random, middle = np.random.default_rng([size, trial]), np.array(center, float)
            offsets = random.normal(0, apart * noise, (size, len(space.offsets(middle, middle))))
            offsets[size - round(broken * size) :] += 100 * noise
            values = np.array([space.moved(middle, offset) for offset in offsets])
            rounds = listening(values, noise, Settings(rule="census", space=space_name), trial)
            for count, robot in zip(range(1, max(readings) + 1), rounds, strict=False):
                if count in within:
                    error = space.offsets(np.array(robot.estimate), space.quantile(values))
                    limit = 4 * robot.rule.covariance(robot.settled).diagonal()
                    within[count] += (error**2 <= limit).tolist()
        cells += map(np.mean, within.values())
    return Row(0.9 <= min(cells) <= max(cells) <= 0.99, tuple(f"{share:.1%}" for share in cells))


# The true values' standard deviation, for a noise of 1.
OUTLIERS = {"equal": 0, "close": 0.3, "alike": 1, "apart": 10}


def outliers(name: str, trials: int, rounds: int = 100) -> Row:
    cells = []
    for size in SIZES:
        named = []
        for trial in range(trials):
            values = np.random.default_rng([size, trial]).normal(21, OUTLIERS[name], (size, 1))
            robots = listening(values, 1, Settings(rule="census"), trial)
            named += [len(next(robots).rule.outliers) for _ in range(rounds)]
        cells += [np.mean(named) / size, np.mean(np.array(named) > 0)]
    return Row(cells[-2] < 0.01, tuple(f"{share:.2%}" for share in cells))


def intel() -> None:
    """A mote counts as named while most of the motes that run name it."""
    scenario = load_scenario(HERE / "intel_lab.yaml", {"rule": "census"})
    swarm, named = StepwiseSwarm(scenario), dict[str, list[tuple[int, float, float]]]()
    for round_, (_, theta) in enumerate(play(scenario, swarm, 1)):
        opinions = [robot.rule.outliers for robot in swarm.robots if robot.heard]
        for name in set().union(*opinions) & set(scenario.robots):
            if 2 * sum(name in opinion for opinion in opinions) > len(opinions):
                reading = scenario.truth.at(round_)[scenario.robots.index(name), 0]
                named.setdefault(name, []).append((round_, reading, theta.mean()))
    print_heading(
        "Mote", "First named, minutes", "Its reading", "The median", "Minutes in all", "Times"
    )
    minutes = scenario.seconds_per_round / 60
    for name, rows in named.items():
        (first, reading, median), times = rows[0], 1 + sum(np.diff([row[0] for row in rows]) > 1)
        print_row(name, round(first * minutes), reading, median, round(len(rows) * minutes), times)


TABLES = {
    "variance": (
        variance,
        VARIANCE,
        200,
        [f"{n} robots, {k} readings" for n in SIZES for k in READINGS],
    ),
    "outliers": (
        outliers,
        OUTLIERS,
        200,
        [f"{who} of {n}" for n in SIZES for who in ("One", "Any")],
    ),
}


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("table", choices=[*TABLES, "intel"])
    parser.add_argument("names", nargs="*", metavar="NAME", help="only these rows")
    parser.add_argument("--trials", type=int, help="default: 200")
    options = parser.parse_intermixed_args()
    if options.table == "intel":
        intel()
        return 0
    measure, names, trials, columns = TABLES[options.table]
    if unknown := set(options.names) - set(names):
        parser.error(f"the {options.table} table has no row {min(unknown)}")
    print_heading("True values", *columns)
    rows = []
    for name in options.names or names:
        rows.append(measure(name, options.trials or trials))
        print_row(name + " (missed)" * (not rows[-1].met), *rows[-1].cells)
    return not all(row.met for row in rows)


if __name__ == "__main__":
    sys.exit(main())
