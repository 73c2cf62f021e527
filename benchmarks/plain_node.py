"""Real census nodes beside a plain node that hears every sensor and calls `statistics.median`.

    python benchmarks/plain_node.py [--launch] [--steps 6] [--noise 0.2]

Seven robots with `config/robot.yaml` start 3 s apart. Their thermometers read once a second, each
at a moment of its own, and round to 0.5 °C. The first is stuck at 85. The room then steps up and
down by 3 °C, and in the end all sound drivers stop. The exit status is 1 if a target is missed.
"""

import argparse
import math
import random
import signal
import statistics
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from std_msgs.msg import Bool, Float64

from dmed_ros.bringup.isolation import isolate_this_process
from dmed_ros.nodes.toolkit.remote import Remote
from dmed_ros.nodes.toolkit.wire import LATCHED

SHIPPED = Path(__file__).resolve().parents[1] / "config" / "robot.yaml"
OFFSETS = {"tb1": math.nan, "tb2": -0.6, "tb3": -0.3, "tb4": 0, "tb5": 0, "tb6": 0.3, "tb7": 0.6}
NEAR, STEP_SECONDS = 1.0, 15  # a step is followed once the estimate stays this near
MOST_LAG_SECONDS, MOST_SETTLING_SECONDS = 0.1, 4


class Room(Remote):
    """The sensors, the plain node, and a record of what everyone publishes."""

    def __init__(self, launch: bool, noise: float) -> None:
        super().__init__(timeout=60)
        self.celsius, self.drivers_run = 21.0, True
        self.record: dict[str, list[tuple[float, Any]]] = defaultdict(list)
        self.programs: list[subprocess.Popen[bytes]] = []
        self._launch, self._noise, self._random = launch, noise, random.Random(1)
        self._latest: dict[str, float] = {}

    def pause(self, seconds: float) -> None:
        self.wait(lambda: False, seconds)

    def start(self, robot: str) -> None:
        if self._launch:
            command = ["ros2", "launch", "dmed_ros", "robot.launch.py", f"namespace:=/{robot}"]
            command += ["sensor_topic:=temperature"]
        else:
            command = [sys.executable, "-m", "dmed_ros.executables", "dmed_node", "--ros-args"]
            command += ["--params-file", str(SHIPPED), "-p", "sensor_topic:=temperature"]
            command += ["-r", f"__ns:=/{robot}"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.programs.append(subprocess.Popen(command, **quiet))
        node, reading = self.node, f"/{robot}/temperature"
        node.create_timer(
            1, partial(self._read, robot, node.create_publisher(Float64, reading, 10))
        )
        node.create_subscription(Float64, reading, partial(self._plain_node, robot), 10)
        for topic, kind in ((f"/{robot}/median", Float64), (f"/{robot}/settled", Bool)):
            node.create_subscription(kind, topic, partial(self._note, topic), LATCHED)
        acted_on = f"/{robot}/settled_median"
        node.create_subscription(Float64, acted_on, partial(self._note, acted_on), 10)
        self.pause(3 + self._random.random())

    def _read(self, robot: str, publisher: Any) -> None:
        if math.isnan(OFFSETS[robot]):
            publisher.publish(Float64(data=85.0))
        elif self.drivers_run:
            value = self._random.gauss(self.celsius + OFFSETS[robot], self._noise)
            publisher.publish(Float64(data=round(2 * value) / 2))

    def _plain_node(self, robot: str, message: Float64) -> None:
        self._latest[robot] = message.data
        self._note("plain", Float64(data=statistics.median(self._latest.values())))

    def _note(self, topic: str, message: Any) -> None:
        self.record[topic].append((time.monotonic(), message.data))

    def seconds_until(self, topic: str, since: float, holds: Callable[[Any], bool]) -> float:
        """From `since` to the message from which all that followed have met a condition."""
        first = math.inf
        for at, value in self.record[topic]:
            first = min(first, at) if holds(value) else math.inf
        return max(first - since, 0)


def measure(room: Room, steps: int) -> bool:
    for robot in OFFSETS:
        room.start(robot)
    room.pause(STEP_SECONDS)
    print("| To, °C | Plain node, s | Slowest robot, s | All settled, s | Settled but far off, s |")
    print("|---" * 5 + "|")
    met = True
    for step in range(steps):
        room.record.clear()
        room.celsius, since = 24.0 - 3 * (step % 2), time.monotonic()
        room.pause(STEP_SECONDS + 0.17)

        def is_near(value: float) -> bool:
            return abs(value - room.celsius) <= NEAR

        plain = room.seconds_until("plain", since, is_near)
        ours = max(room.seconds_until(f"/{robot}/median", since, is_near) for robot in OFFSETS)
        settled = max(room.seconds_until(f"/{robot}/settled", since, bool) for robot in OFFSETS)
        far = [at for at, value in room.record["/tb4/settled_median"] if not is_near(value)]
        wrong = max(far, default=since) - since
        print(f"| {room.celsius:g} | {plain:.2f} | {ours:.2f} | {settled:.2f} | {wrong:.1f} |")
        met &= ours <= plain + MOST_LAG_SECONDS and settled <= MOST_SETTLING_SECONDS

    room.drivers_run, since = False, time.monotonic()
    room.pause(STEP_SECONDS)
    last = max(room.seconds_until(f"/{r}/settled", since, lambda flag: not flag) for r in OFFSETS)
    print(f"\nWith only the stuck sensor left, nobody is settled after {last:.1f} s.")
    return met and last < math.inf


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--launch", action="store_true", help="start them by `ros2 launch`")
    parser.add_argument("--steps", type=int, default=6)
    parser.add_argument("--noise", type=float, default=0.2, help="before rounding, in °C")
    options = parser.parse_args()
    isolate_this_process()
    with closing(Room(options.launch, options.noise)) as room:
        try:
            return not measure(room, options.steps)
        finally:
            for program in room.programs:
                program.send_signal(signal.SIGINT)
            for program in room.programs:
                program.wait()


if __name__ == "__main__":
    sys.exit(main())
