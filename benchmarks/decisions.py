"""The rounds from a request until every robot has the decision, with 10% of the packets lost.

    python benchmarks/decisions.py [ROBOTS ...]

The nodes' own robots run without ROS, and each hop takes a round. Up to 41 all hear each other,
and more each hear about twelve. A row has ten requests, each from another robot.
"""

import itertools
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np
from census import Disturbed, as_is
from field import print_heading, print_row

from dmed_ros.scenario import load_scenario

REQUESTS, CALM_ROUNDS, MOST_ROUNDS_OF_SEVEN = 10, 30, 15


def measure(robots: int, signed: bool) -> tuple[list[int], float]:
    """The rounds of each request, and the share of the time that a robot was not settled."""
    graph = {"topology": "complete"} if robots <= 41 else {"topology": "geometric", "degree": 12}
    document = {"robots": robots, "rounds": 10_000, "network": graph | {"dropout": 0.1}}
    given = {"sensors": {"noise": 0.2}, "signed": signed}
    swarm = Disturbed(load_scenario(document | given, {"rule": "census"}), lambda _: 0.0, as_is)
    rounds, taken, settled = swarm.errors(), [], []
    next(itertools.islice(rounds, 150, None))
    for number in range(1, REQUESTS + 1):
        asker = swarm.robots[number * 5 % robots]
        while not asker.settled:  # it would refuse
            next(rounds)
            settled.append(swarm.settled)
        asker.decide()
        for count, _ in enumerate(rounds, 1):
            settled.append(swarm.settled)
            if all((robot.decision or (0,))[0] == number for robot in swarm.robots):
                taken.append(count)
                break
        next(itertools.islice(rounds, CALM_ROUNDS, None))
    return taken, 1 - np.mean(settled)


def main(sizes: list[int]) -> int:
    print_heading("Robots", "Keys", "Mean", "Most", "Not settled meanwhile")
    met = True
    for robots, signed in itertools.product(sizes or (7, 41, 200), (False, True)):
        if robots <= 41 or not signed:
            taken, unsettled = measure(robots, signed)
            keys = "yes" if signed else "no"
            print_row(str(robots), keys, np.mean(taken), str(max(taken)), f"{unsettled:.1%}")
            met &= robots != 7 or max(taken) <= MOST_ROUNDS_OF_SEVEN
    return not met


if __name__ == "__main__":
    sys.exit(main([*map(int, sys.argv[1:])]))
