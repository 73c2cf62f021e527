"""What a census robot says of its group, against the truth.

    python benchmarks/findings.py variance [NAME ...]   how often the quantity is within 2σ
    python benchmarks/findings.py outliers [NAME ...]   how often a sound robot is called one
    python benchmarks/findings.py intel                 who is named in the Intel lab, and when

The robots are the nodes' own. The exit status is 1 if a target is missed.
"""

import argparse
import itertools
import sys
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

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


class Sensors(NamedTuple):
    """How they err. Offsets and noise are normal, with these standard deviations."""

    noise: float = 0.0
    offset: float = 0.0
    memory: float = 0.0  # the share of its noise that a reading keeps from the one before
    step: float = 0.0  # to which readings are rounded
    broken: float = 0.0  # the share that reads 100 too much
    space: str = "line"
    place: tuple[float, ...] = (21,)  # near which the quantity lies


def listening(
    values: Any, sensors: Sensors, settings: Settings, seed: int, silent_readings: int = 0
) -> Iterator[tuple[Robot, list[float]]]:
    """Yield the first robot and its reading after each round.

    It hears all. Under `census`, to save time, the others hear only it, and no round runs for the
    first `silent_readings`.
    """
    random, space = np.random.default_rng(seed), SPACES[sensors.space]
    robots = [Robot(str(n), n, settings, fields=values.shape[1]) for n in range(len(values))]
    noise = random.normal(0, sensors.noise, space.offsets(values, values[0]).shape)
    for count in itertools.count():
        fresh = random.normal(0, sensors.noise, noise.shape)
        noise = sensors.memory * noise + (1 - sensors.memory**2) ** 0.5 * fresh
        readings = np.array([space.moved(*each) for each in zip(values, noise, strict=True)])
        if sensors.step:
            readings = sensors.step * np.round(readings / sensors.step)
        for robot, reading in zip(robots, readings.tolist(), strict=True):
            (robot.rule.absorb if count < silent_readings else robot.step)(reading)
        packets = [robot.send() for robot in robots]
        robots[0].receive(b"".join(packets[1:]))
        for robot in robots[1:]:
            robot.receive(packets[0] if settings.rule == "census" else b"".join(packets))
        yield robots[0], readings[0].tolist()


VARIANCE = {
    "white": Sensors(noise=0.3),
    "offsets": Sensors(noise=0.05, offset=0.3),
    "low_passed": Sensors(noise=0.3, memory=0.95),
    "steps": Sensors(noise=0.03, step=0.5),
    "steps_flickering": Sensors(noise=0.1, step=0.5),
    "steps_in_noise": Sensors(noise=0.2, step=0.5),
    "broken": Sensors(noise=0.05, offset=0.3, broken=0.2),
    "degrees": Sensors(1, 1, space="degrees", place=(180,)),
    "point": Sensors(1, 1, space="point", place=(3, 4)),
    "rotation": Sensors(0.01, 0.01, space="rotation", place=(0, 0, 1, 0)),
    "earth": Sensors(2, 2, space="earth", place=(60, 180, 20)),
}
VARIANCE_SIZES = (3, 5, 15)


def variance(
    name: str, trials: int, sizes: tuple[int, ...] = VARIANCE_SIZES, rule: str = "census"
) -> Row:
    """After 60 readings, or 300 under another rule. Each axis of each trial counts once.

    A cell has the share within 2σ, and the RMS of the published σ over that of the real error.
    """
    sensors, cells = VARIANCE[name], []
    space, place = SPACES[sensors.space], np.array(sensors.place, float)
    settings, axes = Settings(rule=rule, space=space.name), len(space.offsets(place, place))
    for size in sizes:
        errors, variances = [], []
        for trial in range(trials):
            random = np.random.default_rng([size, trial])
            truth = space.moved(place, random.uniform(-0.5, 0.5, axes))
            offsets = random.normal(0, sensors.offset, (size, axes))
            offsets[size - round(sensors.broken * size) :] += 100
            values = np.array([space.moved(truth, offset) for offset in offsets])
            count, silent = (60, 35) if rule == "census" else (300, 0)
            rounds, readings = listening(values, sensors, settings, trial, silent), deque(maxlen=32)
            for _ in range(count):
                robot, reading = next(rounds)
                readings.append(reading)
            errors += space.offsets(np.array(robot.estimate), truth).tolist()
            variances += robot.covariance(readings).diagonal().tolist()
        within = np.mean(np.square(errors) <= 4 * np.array(variances))
        cells.append((within, (np.mean(variances) / np.mean(np.square(errors))) ** 0.5))
    met = all(within >= 0.9 and ratio <= 3 for within, ratio in cells)
    return Row(met, tuple(f"{within:.0%}, {ratio:.1f}" for within, ratio in cells))


# The true values' standard deviation, for a noise of 1.
OUTLIERS = {"equal": 0, "close": 0.3, "alike": 1, "apart": 10}


def outliers(name: str, trials: int, rounds: int = 100) -> Row:
    cells = []
    for size in SIZES:
        named = []
        for trial in range(trials):
            values = np.random.default_rng([size, trial]).normal(21, OUTLIERS[name], (size, 1))
            robots = listening(values, Sensors(noise=1), Settings(rule="census"), trial)
            named += [len(next(robots)[0].rule.outliers) for _ in range(rounds)]
        cells += [np.mean(named) / size, np.mean(np.array(named) > 0)]
    return Row(cells[-2] < 0.01, tuple(f"{share:.2%}" for share in cells))


def intel() -> None:
    """A mote counts as named while most of the motes that run name it."""
    scenario = load_scenario(HERE / "intel_lab.yaml", {"rule": "census"})
    swarm, named = StepwiseSwarm(scenario), dict[str, list[tuple[int, float, float]]]()
    for round_, (_, theta) in enumerate(play(scenario, swarm, 1)):
        opinions = [robot.rule.outliers for robot in swarm.robots if robot.exchange.contacts()]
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
    "variance": (variance, VARIANCE, 200, [f"{n} robots" for n in VARIANCE_SIZES]),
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
    print_heading("Sensors", *columns)
    rows = []
    for name in options.names or names:
        rows.append(measure(name, options.trials or trials))
        print_row(name + " (missed)" * (not rows[-1].met), *rows[-1].cells)
    return not all(row.met for row in rows)


if __name__ == "__main__":
    sys.exit(main())
