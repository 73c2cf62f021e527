"""Twenty robots without ROS that all hear each other, and have all seen many stationary tags.

    python benchmarks/many_keys.py [--keys 50 500] [--loss 0.1]

Each robot sees a tenth of the tags in a round, with a noise of 2 cm. The exit status is 1 if a new
key takes over 3 s, a robot that joins over 20 s, or the air twice the packets of a single quantity.
"""

import argparse
import gc
import random
import sys
import time
from collections.abc import Callable
from types import FunctionType, ModuleType

from dmed_ros.consensus import MultiRobot, Robot, Settings

ROBOTS, NOISE, REST_ROUNDS = 20, 0.02, 200
MOST_NEW_SECONDS, MOST_JOIN_SECONDS, MOST_PACKETS = 3, 20, 2
CENSUS = Settings(rule="census")


class Fleet:
    """With no `keys`, its robots have one plain quantity."""

    def __init__(self, keys: int, loss: float, robots: int = ROBOTS) -> None:
        self.keys, self.packets, self.rounds = keys, 0, 0
        self._loss, self._random = loss, random.Random(1)
        self.robots = [self.new_robot(n) for n in range(robots)]
        self._looking = robots

    def new_robot(self, number: int) -> MultiRobot | Robot:
        if not self.keys:
            return Robot(f"tb{number}", number, CENSUS)
        robot = MultiRobot(f"tb{number}", number, CENSUS, ["tags"])
        robot.define(
            "tags", CENSUS, fields=2, is_stationary=True, has_keys=True
        ).rule.is_place = True
        return robot

    def see(self, robot: MultiRobot, key: int) -> None:
        place = [self._random.gauss(each, NOISE) for each in divmod(key, 25)]
        robot.quantities["tags"].rule.see(str(key), place, "map")

    def run(self, rounds: int = 1) -> None:
        for _ in range(rounds):
            self.rounds += 1
            for robot in self.robots[: self._looking]:
                for key in range(self.rounds % 10, self.keys, 10):
                    self.see(robot, key)
                if not self.keys:
                    robot.absorb([self._random.gauss(1, NOISE)])
            for robot in self.robots:
                robot.step()
            for packet in filter(None, [robot.send() for robot in self.robots]):
                self.packets += 1
                for robot in self.robots:
                    if self._random.random() >= self._loss:
                        robot.receive(packet)

    def seconds_until(self, condition: Callable[[], bool]) -> float:
        began = self.rounds
        while not condition() and self.rounds - began < 1200:
            self.run()
        return (self.rounds - began) / 10

    def all_have(self, keys: int) -> bool:
        return all(len(x.quantities["tags"].rule.settled()) == keys for x in self.robots[::-1])

    def at_rest(self) -> tuple[float, float]:
        """For a robot: its packets in a second, and the time of its round."""
        self.run(900 - self.rounds)
        self.packets, began = 0, time.process_time()
        self.run(REST_ROUNDS)
        robot_rounds = REST_ROUNDS * len(self.robots)
        return 10 * self.packets / robot_rounds, (time.process_time() - began) / robot_rounds


def measure(keys: int, loss: float) -> tuple[float, ...]:
    """Packets and time at rest, the seconds for a new key and a new robot, and a robot's bytes."""
    fleet = Fleet(keys, loss)
    packets, seconds = fleet.at_rest()
    for robot in fleet.robots[:2]:
        fleet.see(robot, keys)
    new_key = fleet.seconds_until(lambda: fleet.all_have(keys + 1))
    fleet.robots.append(fleet.new_robot(ROBOTS))
    joining = fleet.seconds_until(lambda: fleet.all_have(keys + 1))
    fleet.run(100)
    return packets, seconds, new_key, joining, size_of(fleet.robots[0])


def size_of(robot: MultiRobot) -> int:
    """The bytes of all that it refers to, but for code."""
    seen, waiting, size = set(), [robot], 0
    while waiting:
        each = waiting.pop()
        if id(each) not in seen and not isinstance(each, type | ModuleType | FunctionType):
            seen.add(id(each))
            size += sys.getsizeof(each)
            waiting += gc.get_referents(each)
    return size


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--keys", type=int, nargs="+", default=[50, 500])
    parser.add_argument("--loss", type=float, default=0.0)
    options = parser.parse_args()
    plain_packets, plain_seconds = Fleet(0, options.loss).at_rest()
    print(
        f"A plain quantity: {plain_packets:.2f} packets a second, {1e3 * plain_seconds:.2f} ms.\n"
    )
    print("| Keys | Packets, to that | A round, to that | New key, s | New robot, s | MB |")
    print("|---" * 6 + "|")
    met = True
    for keys in options.keys:
        packets, seconds, new_key, joining, size = measure(keys, options.loss)
        ratios = f"{packets / plain_packets:.2f} | {seconds / plain_seconds:.1f}"
        print(
            f"| {keys} | {ratios} | {new_key:.1f} | {joining:.1f} | {size / 1e6:.1f} |", flush=True
        )
        met &= new_key <= MOST_NEW_SECONDS and joining <= MOST_JOIN_SECONDS
        met &= packets <= MOST_PACKETS * plain_packets
    return not met


if __name__ == "__main__":
    sys.exit(main())
