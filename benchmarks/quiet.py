"""What a census robot sends in a second, while noisy sensors read a value that stands still.

    python benchmarks/quiet.py [NAME ...]

The nodes' own robots run for a minute, after half a minute. Their sensors have a noise of 0.2, and
true values that are all alike or 0.1 apart; a row has the larger figures. The exit status is 1 if
a target is missed.
"""

import itertools
import sys
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np
from census import Disturbed
from field import print_heading, print_row

from dmed_ros.scenario import load_scenario
from dmed_ros.simulation.segments import Floats

RATE, FIRST_ROUND = 10, 300
_MESH = {"topology": "geometric", "degree": 7, "dropout": 0.2}
_GRID = {"topology": "grid", "dropout": 0.2}
# The robots, the network, readings in a second, and the most packets and bytes.
ROWS: dict[str, tuple[int, dict[str, Any], int, float, float]] = {
    "twelve_at_1_hz": (12, {"topology": "complete"}, 1, 1.5, 200),
    "twelve_at_10_hz": (12, {"topology": "complete"}, 10, 3, 400),
    "mesh_at_1_hz": (35, _MESH, 1, 4, 2000),
    "mesh_at_10_hz": (35, _MESH, 10, 4, 2000),
    "grid_at_1_hz": (35, _GRID, 1, 4, 2000),
    "grid_at_10_hz": (35, _GRID, 10, 4, 2000),
}


def measure(name: str, spacing: float, rounds: int = 600) -> tuple[float, float, float]:
    """Packets and bytes in a second, and the share of the time that a robot is not settled."""
    robots, network, hertz, *_ = ROWS[name]
    sensors = {"values": [21 + spacing * n for n in range(robots)], "noise": 0.2}
    document = {"robots": robots, "rounds": FIRST_ROUND + rounds, "network": network}
    scenario = load_scenario(document | {"sensors": sensors}, {"rule": "census", "seed": 1})
    clock = itertools.count()

    def in_turn(readings: Floats, _: object) -> Floats:
        """Each sensor reads at a moment of its own."""
        is_due = (np.arange(robots) + next(clock)) % (RATE // hertz) == 0
        return np.where(is_due[:, None, None], readings, np.nan)

    swarm, sizes, settled = Disturbed(scenario, lambda _: 0.0, in_turn), [], []
    for _ in itertools.islice(swarm.errors(), FIRST_ROUND, None):
        sizes += [len(robot.send()) for robot in swarm.robots]
        settled.append(swarm.settled)
    return RATE * np.count_nonzero(sizes) / len(sizes), RATE * np.mean(sizes), 1 - np.mean(settled)


def main(names: list[str]) -> int:
    print_heading("Scenario", "Packets", "Bytes", "Not settled")
    met = True
    for name in names or ROWS:
        packets, size, unsettled = np.max([measure(name, spacing) for spacing in (0, 0.1)], axis=0)
        holds = packets <= ROWS[name][3] and size <= ROWS[name][4]
        print_row(name + " (missed)" * (not holds), packets, f"{size:.0f}", f"{unsettled:.1%}")
        met &= holds
    return not met


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
