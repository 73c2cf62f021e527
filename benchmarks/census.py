"""The census rule against its targets, with the nodes' own robots.

    python benchmarks/census.py speed [NAME ...]     rounds until exact, beside flooding's
    python benchmarks/census.py error [NAME ...]     the last error in the field scenarios
    python benchmarks/census.py intel                the Intel lab's temperatures
    python benchmarks/census.py windows [NAME ...]   its own window beside the best fixed one
    python benchmarks/census.py settled [NAME ...]   how often it is settled, and then wrong
    python benchmarks/census.py packets [NAME ...]   their size, and votes that expire too soon

The exit status is 1 if a target is missed.
"""

import argparse
import itertools
import math
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np
from field import (
    HARD,
    INTEL_FROM_ROUND,
    SPACING,
    STILL,
    STILL_ROUNDS,
    TARGETS,
    print_heading,
    print_row,
)

from dmed_ros.results.metrics import arrival, distances
from dmed_ros.scenario import Scenario, load_scenario
from dmed_ros.simulation.baselines import Flooding
from dmed_ros.simulation.engine import Engine
from dmed_ros.simulation.run import play, run
from dmed_ros.simulation.segments import Flags, Floats
from dmed_ros.simulation.stepwise import StepwiseSwarm

HERE = Path(__file__).resolve().parent


class Row(NamedTuple):
    met: bool
    cells: tuple[object, ...]


def census(name: str, trial: int, changes: dict[str, Any]) -> Scenario:
    """A field scenario, one of `field.py hard` or the one-way ring, with the trial's own seed."""
    source: Any = f"field/{name}"
    if name in HARD:
        source = {"robots": HARD[name][0], "network": HARD[name][2]}
    elif name == "one_way_ring":
        source = {"network": {"links": HERE / "one_way_ring.csv"}}
    return load_scenario(source, {"rule": "census", "seed": 101 + trial, **changes})


# Rounds until exact. Each has a run's length, and the most as a multiple of the limit plus rounds.
SPEED = {
    **dict.fromkeys(TARGETS, (45, 1, 3)),
    **{"ring": (80, 1, 3), "two_clusters": (45, 1, 3), "delay_5": (70, 1, 3)},
    **{"one_way_ring": (80, 1, 3), "crowd": (25, 2, 3), "line_101": (330, 2, 3)},
    **{"robots_501": (120, 4, 0), **dict.fromkeys(STILL, (STILL_ROUNDS, 1, 3))},
}


def with_a_jump(name: str, trial: int, half: int) -> Scenario:
    """No noise, and new values from round `half` on."""
    if name in STILL:
        before, after, network, _ = STILL[name]
        sensors = {"values": [before] * len(after)}
        events = [{"round": half, "stuck": dict(enumerate(after, 1))}]
        document = {"robots": len(after), "network": network, "sensors": sensors, "events": events}
        return load_scenario(document, {"rule": "census", "seed": 101 + trial, "rounds": 2 * half})
    scenario = census(name, trial, {"sensors.noise": 0, "sensors.bias": 0, "rounds": 2 * half})
    values = scenario.truth.at(0)[:, 0]
    after = dict(zip(scenario.robots, (2 * values + 100 * values.min()).tolist(), strict=True))
    events = [event for event in scenario.document.get("events", []) if event["round"] == 0]
    return load_scenario(scenario, {"events": [*events, {"round": half, "stuck": after}]})


def speed(name: str, trials: int) -> Row:
    half, factor, more = SPEED[name]

    def rounds(scenario: Scenario, engine: Engine) -> list[float]:
        worst = [np.nanmax(distances(*each)) for each in play(scenario, engine, 1)]
        return [arrival(part, 0) or math.inf for part in np.split(np.array(worst), 2)]

    found = []
    for trial in range(2 * trials):
        scenario = with_a_jump(name, trial, half)
        flooding = Flooding(scenario, 1, [{"expiry": math.inf, "memory": 1}], np.ones(1))
        if max(first := rounds(scenario, flooding)) < math.inf:  # a random graph may be split
            found.append((first, rounds(scenario, StepwiseSwarm(scenario))))
        if len(found) == trials:
            break
    limit, ours = np.moveaxis(np.array(found), 1, 0)
    cells = [each[:, part].mean() for part in (0, 1) for each in (limit, ours)]
    return Row(bool((ours <= factor * limit + more).all()), (*cells, (ours - limit).max()))


def error(name: str, trials: int) -> Row:
    """The worst robot's, in the last round. The ratio over the last 100 depends less on chance."""
    scenario = census(name, 0, {"seed": 1})
    swarm, errors = StepwiseSwarm(scenario, trials), []
    for estimates, theta in itertools.islice(play(scenario, swarm, trials), 900, None):
        # The central median has each vote as it is now, also one that was not worth sending.
        averages = [[robot.rule.own_vote for robot in robots] for robots in swarm.trials]
        votes = np.array([[own.cast(0, 0).values[0] for own in trial] for trial in averages])
        central = np.nanmedian(np.where(np.isnan(estimates[:, 0]), np.nan, votes.T), axis=0)
        both = (distances(each, theta) for each in (estimates, central[None, None]))
        errors.append([np.nanmax(each, axis=0).mean() / SPACING.get(name, 1) for each in both])
    (ours, best), sums = errors[-1], np.sum(errors, axis=0)
    ratio = sums[0] / sums[1] if sums.any() else 1.0
    return Row(ours <= TARGETS[name] and ratio <= 1.1, (TARGETS[name], ours, best, ratio))


def intel(_: str, trials: int) -> Row:
    result = run(load_scenario(HERE / "intel_lab.yaml", {"rule": "census"}), trials)
    mean = result.error["mean"][result.round >= INTEL_FROM_ROUND].mean()
    return Row(mean <= 0.015, (mean,))


Signal = Callable[[int], float]
Sensor = Callable[[Floats, np.random.Generator], Floats]


class Disturbed(StepwiseSwarm):
    """All true values move with `signal`, and `sensor` makes the readings of them."""

    def __init__(self, scenario: Scenario, signal: Signal, sensor: Sensor) -> None:
        super().__init__(scenario)
        self._signal, self._sensor = signal, sensor
        self._random = np.random.default_rng(scenario.seed)
        self.shift = 0.0
        self.readings: list[Floats] = []

    def step(self, present: Flags, delivered: Flags, readings: Floats) -> Floats:
        self.shift = self._signal(len(self.readings))
        self.readings.append(self._sensor(readings + self.shift, self._random))
        return super().step(present, delivered, self.readings[-1])

    def errors(self) -> Iterator[Floats]:
        """Each robot's, in each round."""
        for estimates, theta in play(self._scenario, self, 1):
            yield distances(estimates, theta + self.shift)[:, 0]


def as_is(readings: Floats, _: np.random.Generator) -> Floats:
    return readings


# Nine robots read values that lie `spacing` apart, with a noise of 1.
SIGNALS: dict[str, Signal] = {
    "still": lambda t: 0.0,
    "small_steps": lambda t: 2.0 * (t // 200 % 2),
    "large_steps": lambda t: 10.0 * (t // 200 % 2),
    "creep": lambda t: 0.0005 * t,
    "slow_ramp": lambda t: 0.002 * t,
    "ramp": lambda t: 0.02 * t,
    "fast_ramp": lambda t: 0.2 * t,
    "slow_sine": lambda t: 3 * math.sin(2 * math.pi * t / 600),
    "fast_sine": lambda t: 10 * math.sin(2 * math.pi * t / 200),
}
FIXED_WINDOWS = 2 ** np.arange(0, 10.5, 0.5)


def windows(name: str, trials: int) -> Row:
    """With the fixed windows too, a robot has the others' averages one round late."""
    cells: list[float] = []
    for spacing in (5, 1, 0):
        ours, fixed = [], []
        for trial in range(trials):
            values = [spacing * n for n in range(9)]
            document = {"robots": 9, "rounds": 1200, "sensors": {"values": values, "noise": 1}}
            scenario = load_scenario(document, {"rule": "census", "seed": trial})
            swarm = Disturbed(scenario, SIGNALS[name], as_is)
            ours.append(np.mean(list(swarm.errors())[100:]))
            averages, errors = np.zeros((9, len(FIXED_WINDOWS))), []
            for t, readings in enumerate(swarm.readings):
                weights = np.maximum(1 / FIXED_WINDOWS, 2 / (t + 2))
                heard, averages = averages, averages + weights * (readings[:, 0] - averages)
                medians = np.median(np.where(np.eye(9)[..., None], averages, heard), axis=1)
                errors.append(np.abs(medians - values[4] - SIGNALS[name](t)).mean(axis=0))
            fixed.append(np.mean(errors[100:], axis=0))
        cells.append(np.mean(ours) / np.mean(fixed, axis=0).min())
    return Row(max(cells) <= 1.6, tuple(cells))


def rounded(readings: Floats, _: np.random.Generator) -> Floats:
    return readings.round()


def with_spikes(readings: Floats, random: np.random.Generator) -> Floats:
    return np.where(random.random(readings.shape) < 0.05, -127.0, readings)


_RESTARTS = [{"round": round_, "join": [5]} for round_ in range(20, 600, 20)]
_BROKEN_END = [85, 85, 85, 85, 21, 22, 23, 24, 25]
# Nine robots read 21 … 29 with a noise of 0.2, unless the last item says otherwise.
TROUBLES: dict[str, tuple[Signal, Sensor, dict[str, Any]]] = {
    "ramp": (lambda t: 0.02 * t, as_is, {}),
    "whole_numbers": (lambda t: 0.3, rounded, {}),
    "one_room_in_whole_numbers": (lambda t: 0.3, rounded, {"sensors.values": [21] * 9}),
    "spikes": (lambda t: 0.0, with_spikes, {}),
    "restarts": (lambda t: 0.0, as_is, {"events": _RESTARTS}),
    "broken_end": (lambda t: 0.0, as_is, {"sensors.values": _BROKEN_END}),
}
WRONG = 0.5  # half the spacing


def settled(name: str, trials: int) -> Row:
    signal, sensor, changes = TROUBLES[name]
    cells: list[float] = []
    for topology in ("complete", "line"):
        flags, errors = [], []
        for trial in range(trials):
            document = {
                "robots": 9,
                "rounds": 600,
                "network": {"topology": topology, "dropout": 0.3},
                "sensors": {"values": {"first": 21}, "noise": 0.2},
            }
            scenario = load_scenario(document, {"rule": "census", "seed": trial, **changes})
            swarm = Disturbed(scenario, signal, sensor)
            for each in swarm.errors():
                errors += each.tolist()
                flags += [robot.settled for robot in swarm.robots]
        cells += [np.mean(flags), np.mean(np.array(errors)[flags] > WRONG)]
    met = min(cells[::2]) >= 0.9 and max(cells[1::2]) <= 0.01
    return Row(met, tuple(f"{share:.2%}" for share in cells))


# The scenario, its changes, and the most bytes in a mean round once all robots know each other.
PACKETS: dict[str, tuple[str, dict[str, Any], int]] = {
    "all_hear_31": ("crowd", {"robots": 31}, 400),
    "even": ("even", {}, 1200),
    "star_at_300": ("star", {"estimator.packet_bytes": 300}, 300),
    "weak_at_300": ("weak", {"estimator.packet_bytes": 300}, 300),
}


def packets(name: str, trials: int, rounds: int = 1000) -> Row:
    source, changes, most = PACKETS[name]
    sizes, lacking = [], []
    for trial in range(trials):
        scenario = census(source, trial, {**changes, "rounds": rounds})
        swarm, sent, most_votes = StepwiseSwarm(scenario), [], np.zeros(len(scenario.robots))
        for _ in play(scenario, swarm, 1):
            sent.append([len(robot.send()) for robot in swarm.robots])
            votes = np.array([robot.rule.voters for robot in swarm.robots])
            most_votes = np.maximum(most_votes, votes)
            lacking += (votes < most_votes).tolist()
        sizes.append([np.max(sent), np.mean(sent[20:])])
    (ever, later), expired = np.max(sizes, axis=0), np.mean(lacking)
    met = ever <= scenario.estimator.packet_bytes and later <= most and expired < 0.001
    return Row(met, (int(ever), round(later), f"{expired:.3%}"))


_BOTH = ("Limit", "Census", "Limit, after a jump", "Census, after a jump")
_SHARES = ("Settled, all hear each other", "Then wrong", "Settled, in a line", "Then wrong")
# The function for a row, the rows, the trials, and the columns.
TABLES: dict[str, tuple[Callable[[str, int], Row], Any, int, tuple[str, ...]]] = {
    "speed": (speed, SPEED, 5, (*_BOTH, "Most rounds behind")),
    "error": (error, TARGETS, 20, ("Target", "Census", "Central median", "Ratio, last 100 rounds")),
    "intel": (intel, ["intel_lab"], 1, ("Mean error, °C",)),
    "windows": (windows, SIGNALS, 5, ("5 noises apart", "1 noise apart", "Equal values")),
    "settled": (settled, TROUBLES, 5, _SHARES),
    "packets": (packets, PACKETS, 3, ("Largest", "Mean from round 20", "A vote has expired")),
}


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("table", choices=list(TABLES))
    parser.add_argument("names", nargs="*", metavar="NAME", help="only these rows")
    parser.add_argument("--trials", type=int, help="default: 1 to 20, by the table")
    options = parser.parse_intermixed_args()
    measure, names, trials, columns = TABLES[options.table]
    if unknown := set(options.names) - set(names):
        parser.error(f"the {options.table} table has no row {min(unknown)}")
    print_heading("Scenario", *columns)
    met = True
    for name in options.names or names:
        row = measure(name, options.trials or trials)
        print_row(name + " (missed)" * (not row.met), *row.cells)
        met &= row.met
    return not met


if __name__ == "__main__":
    sys.exit(main())
