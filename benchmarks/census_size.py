"""What the census rule costs as the group grows, beside tracking.

    python benchmarks/census_size.py [ROBOTS ...]

The nodes' own robots read 1, 2, 3, … with no noise, on a geometric graph of degree 12 that loses
10% of its packets. Once they have the median, the tenth with the highest values falls silent.
"""

import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np
from field import print_heading, print_row

from dmed_ros.scenario import load_scenario
from dmed_ros.simulation.run import play
from dmed_ros.simulation.segments import Flags, Floats
from dmed_ros.simulation.stepwise import StepwiseSwarm

MOST_ROUNDS, FORMING_ROUNDS, STEADY_ROUNDS = 5000, 150, 30
MOST_FOR_DEPARTURE = 500  # robots, above which it takes too long to wait for


class Shrinking(StepwiseSwarm):
    staying = sys.maxsize  # robots

    def step(self, present: Flags, delivered: Flags, readings: Floats) -> Floats:
        here = np.arange(len(present))[:, None, None] < self.staying
        return super().step(here, delivered, readings)


def measure(rule: str, robots: int) -> tuple[int, int | str, float, float]:
    """Rounds for the start and for the departure, and a round's seconds and bytes."""
    network = {"topology": "geometric", "degree": 12, "dropout": 0.1}
    document = {"robots": robots, "rounds": MOST_ROUNDS, "network": network}
    scenario = load_scenario(document, {"rule": rule})
    swarm = Shrinking(scenario)
    played = play(scenario, swarm, 1)

    def rounds_until_right(count: int) -> int:
        """Until 95% of the robots stay within one place of the median."""
        swarm.staying, last_wrong = count, 0
        for round_, (estimates, _) in enumerate(played, 1):
            if np.mean(np.abs(estimates[:count] - (count + 1) / 2) <= 1) < 0.95:
                last_wrong = round_
            elif round_ - last_wrong == STEADY_ROUNDS:
                return last_wrong + 1
        sys.exit(f"{robots} robots under {rule} were not right within {MOST_ROUNDS} rounds")

    start = rounds_until_right(robots)
    for _ in range(FORMING_ROUNDS):
        next(played)
    began, sent = time.process_time(), 0.0
    for _ in range(STEADY_ROUNDS):
        next(played)
        sent += sum(len(robot.send()) for robot in swarm.robots) / STEADY_ROUNDS / robots
    seconds = (time.process_time() - began) / STEADY_ROUNDS / robots
    departure = rounds_until_right(robots - robots // 10) if robots <= MOST_FOR_DEPARTURE else "-"
    return start, departure, seconds, sent


if __name__ == "__main__":
    costs = ("µs a round", "Times tracking's", "Bytes a round")
    print_heading("Robots", "Rule", "Rounds to start", "Rounds after a departure", *costs)
    for robots in map(int, sys.argv[1:] or (100, 300, 1000)):
        found = {rule: measure(rule, robots) for rule in ("tracking", "census")}
        for rule, (start, departure, seconds, sent) in found.items():
            times = f"{seconds * 1e6:.0f}", f"{seconds / found['tracking'][2]:.1f}"
            print_row(robots, rule, start, departure, *times, f"{sent:.0f}")
