"""The tracking rule beside DMED and a central median, on the field scenarios and harder ones.

    python benchmarks/field.py field [NAME ...]    the field scenarios
    python benchmarks/field.py hard [NAME ...]     bottlenecks, long rings, gossip and outages
    python benchmarks/field.py still [NAME ...]    a new median, after equal readings with no noise
    python benchmarks/field.py intel [--plot FILE] the Intel lab's temperatures

The exit status is 1 if the tracking rule misses a target.
"""

import argparse
import itertools
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

import numpy as np  # noqa: E402

from dmed_ros.errors import SettingsError  # noqa: E402
from dmed_ros.results.metrics import arrival  # noqa: E402
from dmed_ros.results.result import Result  # noqa: E402
from dmed_ros.scenario import Scenario, load_scenario, shipped  # noqa: E402
from dmed_ros.simulation.arrays.tracking import TrackingSwarm  # noqa: E402
from dmed_ros.simulation.run import run  # noqa: E402
from dmed_ros.simulation.segments import Flags, Floats  # noqa: E402

SCENARIOS = shipped("scenarios")
TARGETS = {
    **dict.fromkeys(["even", "unequal", "one_way", "pascal", "tesla"], 0.12),
    **dict.fromkeys(["gradient", "line", "star", "leave", "join"], 0.12),
    **{"broken": 0.15, "crowd": 0.15, "two_rooms": 0.001, "weak": 0.2, "ring": 0.7},
}
SPACING = {"pascal": 100.0, "tesla": 1e-7}
INTEL_TARGET, INTEL_FROM_ROUND, FAILING_MOTE = 0.10, 300, "robot_18"

_GEOMETRIC = {"topology": "geometric", "connectivity": 1.0}
_CLUSTERS = [
    *itertools.combinations(range(1, 20), 2),
    *itertools.pairwise(range(19, 24)),
    *itertools.combinations(range(23, 42), 2),
]
# Robots, rounds and network.
HARD: dict[str, tuple[int, int, dict[str, Any]]] = {
    "two_clusters": (41, 1000, {"edges": _CLUSTERS, "dropout": 0.3}),
    "ring_101": (101, 4000, {"topology": "ring", "dropout": 0.3}),
    "line_101": (101, 4000, {"topology": "line", "dropout": 0.3}),
    "gossip_11": (11, 4000, {**_GEOMETRIC, "gossip": True}),
    "gossip_41": (41, 12000, {**_GEOMETRIC, "gossip": True}),
    "delay_5": (41, 1000, {**_GEOMETRIC, "dropout": 0.3, "delay_rounds": 5}),
    "outages_20": (41, 1000, {**_GEOMETRIC, "dropout": 0.3, "burst_rounds": 20}),
    "outages_100": (41, 1000, {**_GEOMETRIC, "dropout": 0.3, "burst_rounds": 100}),
    "robots_501": (501, 1000, {"topology": "geometric", "degree": 12, "dropout": 0.3}),
}
_COMPLETE = {"topology": "complete", "dropout": 0.3}
# The reading of all robots at first, each one's from round STILL_ROUNDS on, the network and rounds.
STILL: dict[str, tuple[int, list[int], dict[str, Any], int]] = {
    "all_41": (1, list(range(2, 43)), {**_GEOMETRIC, "dropout": 0.3}, 1000),
    "two_of_3": (1, [1, 2, 3], _COMPLETE, 1000),
    "two_of_3_from_0": (0, [0, 2, 3], _COMPLETE, 1000),
    "two_of_3_delay_5": (1, [1, 2, 3], {**_COMPLETE, "delay_rounds": 5}, 3000),
    "six_of_11": (1, [1] * 5 + [2] * 6, _COMPLETE, 3000),
    "21_of_41": (1, [2, 1] * 20 + [2], {**_GEOMETRIC, "dropout": 0.3}, 12000),
}
STILL_ROUNDS = 100


class CentralMedian(TrackingSwarm):
    """A computer that has every robot's θ̄ at once: the best that the tracking rule could do."""

    def step(self, present: Flags, delivered: Flags, readings: Floats) -> Floats:
        self.absorb(np.nan_to_num(readings), ~np.isnan(readings))
        averages = np.where(present & (self.readings > 0), self.average, np.nan)
        return np.broadcast_to(np.nanmedian(averages, axis=0), readings.shape)


class CentralMean(TrackingSwarm):
    def step(self, present: Flags, delivered: Flags, readings: Floats) -> Floats:
        return np.broadcast_to(np.nanmean(readings, axis=0), readings.shape)


def compare(scenario: Scenario, trials: int) -> dict[str, Result]:
    return {
        "tracking": run(scenario, trials),
        "central median": run(scenario, trials, CentralMedian),
        "DMED": run(load_scenario(scenario, {"rule": "dmed"}), trials),
    }


def print_row(*cells: object) -> None:
    texts = [f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells]
    print("|", " | ".join(texts), "|", flush=True)


def print_heading(*cells: str) -> None:
    print_row(*cells)
    print("|---" * len(cells) + "|")


def field_table(folder: Path, names: Sequence[str], trials: int) -> bool:
    print_heading("Scenario", "Target", "Tracking", "Central median", "DMED")
    met = True
    for name in names or TARGETS:
        results = compare(load_scenario(folder / "field" / f"{name}.yaml"), trials)
        errors = [result.error["worst"][-1] / SPACING.get(name, 1) for result in results.values()]
        print_row(name, TARGETS[name], *errors)
        met &= errors[0] <= TARGETS[name]
    return met


def hard_table(names: Sequence[str], trials: int) -> bool:
    print_heading("Scenario", "Rounds", "Tracking", "Central median", "DMED", "Within 1 from round")
    for name in names or HARD:
        robots, rounds, network = HARD[name]
        document = {
            "robots": robots,
            "seed": 101,
            "rounds": rounds,
            "network": network,
            "sensors": {"noise": 2, "bias": 10},
            "estimator": {"rule": "tracking", "memory_readings": 100_000},
        }
        results = compare(load_scenario(document), trials)
        first = arrival(results["tracking"].error["worst"], 1)
        errors = [result.error["worst"][-1] for result in results.values()]
        print_row(name, rounds, *errors, first or "never")
    return True


def rounds_after_stillness(name: str, trials: int, rounds: int | None = None) -> float:
    """Until the worst robot is within 2% of the change; infinite if the run ends before."""
    before, after, network, usual_rounds = STILL[name]
    document = {
        "robots": len(after),
        "seed": 101,
        "rounds": rounds or usual_rounds,
        "network": network,
        "sensors": {"values": [before] * len(after)},
        "events": [{"round": STILL_ROUNDS, "stuck": dict(enumerate(after, 1))}],
        "estimator": {"rule": "tracking"},
    }
    errors = run(load_scenario(document), trials).error["worst"]
    first = arrival(errors, 0.02 * (np.median(after) - before))
    return first - STILL_ROUNDS if first else np.inf


def still_table(names: Sequence[str], trials: int) -> bool:
    print_heading("Scenario", "Rounds until within 2% of the change")
    for name in names or STILL:
        print_row(name, rounds_after_stillness(name, trials))
    return True


def intel_table(folder: Path, trials: int, picture: Path | None) -> bool:
    scenario = load_scenario(folder / "intel_lab.yaml")
    results = {**compare(scenario, trials), "mean of the readings": run(scenario, 1, CentralMean)}
    errors = {
        name: result.error["mean"][result.round >= INTEL_FROM_ROUND].mean()
        for name, result in results.items()
    }
    print_heading("Method", "Mean error, °C")
    for name, error in errors.items():
        print_row(name, error)
    if picture:
        plot_intel(scenario, results, picture)
    return errors["tracking"] <= INTEL_TARGET


def plot_intel(scenario: Scenario, results: Mapping[str, Result], picture: Path) -> None:
    from matplotlib.figure import Figure

    # Okabe and Ito's colors, which stay apart under color blindness.
    blue, orange, vermilion, green = "#0072B2", "#E69F00", "#D55E00", "#009E73"
    rounds = results["tracking"].round
    hours = rounds * scenario.seconds_per_round / 3600
    readings = np.array([scenario.truth.at(round_ - 1)[:, 0] for round_ in rounds])
    mote = scenario.robots.index(FAILING_MOTE)
    figure = Figure(figsize=(8, 6.4), constrained_layout=True)
    above, below = figure.subplots(2, sharex=True)

    above.plot(hours, np.delete(readings, mote, axis=1), color="0.75", linewidth=0.5)
    above.plot([], [], color="0.75", label="the other motes' readings")
    above.plot(hours, readings[:, mote], color=vermilion, label="mote 18's reading")
    above.plot(hours, results["tracking"].history[:, mote, 0], blue, label="mote 18's estimate")
    above.set(ylabel="Temperature, °C", title="Intel Berkeley Research Lab, 8 March 2004")
    above.legend(frameon=False, loc="upper left")

    styles = {"mean of the readings": (green, ":"), "DMED": (orange, "--"), "tracking": (blue, "-")}
    for name, (color, dashes) in styles.items():
        below.plot(hours, results[name].error["mean"], dashes, color=color, label=name)
    below.set(xlabel="Hours into the log", ylabel="Mean distance from the median, °C")
    below.set(xlim=(0, hours[-1]), ylim=(0, None))
    below.legend(frameon=False, loc="upper left")
    picture.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(picture, dpi=110)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    rows = {"field": TARGETS, "hard": HARD, "still": STILL, "intel": {}}
    parser.add_argument("table", choices=list(rows), nargs="?", default="field")
    parser.add_argument("names", nargs="*", metavar="NAME", help="only these rows")
    parser.add_argument("--trials", type=int, help="default: 20 for field, else 5")
    parser.add_argument(
        "--scenarios", type=Path, help="another folder with field/*.yaml, or intel_lab.yaml"
    )
    parser.add_argument("--plot", type=Path, metavar="FILE", help="where to save intel's figure")
    options = parser.parse_args()
    if unknown := set(options.names) - set(rows[options.table]):
        parser.error(f"the {options.table} table has no row {min(unknown)}")
    if options.table == "hard":
        return not hard_table(options.names, options.trials or 5)
    if options.table == "still":
        return not still_table(options.names, options.trials or 5)
    try:
        if options.table == "intel":
            folder = options.scenarios or ROOT / "benchmarks"
            return not intel_table(folder, options.trials or 5, options.plot)
        return not field_table(options.scenarios or SCENARIOS, options.names, options.trials or 20)
    except SettingsError as error:
        parser.error(str(error))


if __name__ == "__main__":
    sys.exit(main())
