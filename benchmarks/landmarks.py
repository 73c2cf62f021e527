"""Five robots in a line agree on 15 landmarks, from the sightings of the UTIAS MRCLAM data, set 6.

    python benchmarks/landmarks.py FOLDER [--picture docs/images/landmarks.png]

FOLDER has `sightings.csv.gz`, with the columns time, robot, landmark, x and y in the map's frame,
and the truth in `landmarks.csv`. The robots run without ROS; a test does the same with real nodes.
"""

import argparse
import csv
import gzip
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from dmed_ros.consensus import MultiRobot, Settings

Map = Mapping[str, Sequence[float]]


def replay(rows: Sequence[Mapping[str, str]]) -> list[Map]:
    """Each robot's settled landmarks, half a minute after the last sighting."""
    settings, names = Settings(rule="census"), sorted({row["robot"] for row in rows})
    robots = [MultiRobot(name, 1, settings, ["tags"]) for name in names]
    tags = [x.define("tags", settings, fields=2, is_stationary=True, has_keys=True) for x in robots]
    by_round = defaultdict(list)
    for row in rows:
        by_round[int(10 * float(row["time"]))].append(row)
    for each in tags:
        each.rule.is_place = True
    for round_ in range(max(by_round) + 300):
        for row in by_round[round_]:
            place = float(row["x"]), float(row["y"])
            tags[names.index(row["robot"])].rule.see(row["landmark"], place)
        for robot in robots:
            robot.step()
        for one, other in pairwise(robots):
            one.receive(other.send())
            other.receive(one.send())
    return [each.rule.settled() for each in tags]


def draw(rows: Sequence[Mapping[str, str]], found: Map, truth: Map) -> Figure:
    figure = Figure(figsize=(9, 4.4), layout="constrained")
    axes = figure.subplots()
    seen = np.array([(float(row["y"]), float(row["x"])) for row in rows])
    axes.scatter(*seen.T, s=5, color="#8aa5c2", alpha=0.4, linewidths=0, label="One sighting")
    true, settled = (np.array([*each.values()])[:, ::-1].T for each in (truth, found))
    axes.scatter(*true, s=110, facecolors="none", edgecolors="black", label="The true place")
    axes.scatter(*settled, s=14, color="#d1495b", label="The settled median")
    axes.set(xlabel="y, m", ylabel="x, m", aspect="equal", xlim=(-5.4, 5.4), ylim=(0, 4))
    axes.set_title("Sightings from the UTIAS MRCLAM data, by Keith Leung", fontsize=10)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--picture", type=Path)
    options = parser.parse_args()
    with gzip.open(options.folder / "sightings.csv.gz", "rt") as file:
        rows = list(csv.DictReader(file))
    with (options.folder / "landmarks.csv").open() as file:
        truth = {
            row["landmark"]: (float(row["x"]), float(row["y"])) for row in csv.DictReader(file)
        }
    found, *others = replay(rows)
    rms = math.sqrt(np.mean([math.dist(place, truth[key]) ** 2 for key, place in found.items()]))
    same = "the same" if all(each == found for each in others) else "not the same"
    print(
        f"{len(found)} of {len(truth)} are settled, {same} on every robot, {rms:.3f} m off (RMS)."
    )
    if options.picture:
        draw(rows, found, truth).savefig(options.picture, dpi=100)


if __name__ == "__main__":
    main()
