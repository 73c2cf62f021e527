"""Five real nodes on pseudo-terminals that stand in for a slow and lossy serial radio.

    python benchmarks/slow_radio.py [--runs 3] [--first-seed 0]

Each has 60 bytes a packet and 50 bytes a second. A receiver loses 15% of the bursts, and finds one
byte in 1,000 garbled. Bursts take no time and never collide. The exit status is 1 unless all are
settled on the exact median within 30 s of their start and within 20 s of a step in every sensor, or
if one writes more than its share.
"""

import argparse
import contextlib
import math
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from frames import ENDING_SECONDS, clean_up_on_signals, running
from serial_air import SerialAir
from std_msgs.msg import Float64

from dmed_ros.bringup.isolation import isolate_this_process
from dmed_ros.nodes.toolkit.remote import Remote
from dmed_ros.radios.framing import framing_bytes
from dmed_ros.radios.serial_port import SAVED_SECONDS

VALUES = {"tb1": 20.25, "tb2": 21.0, "tb3": 21.5, "tb4": 22.75, "tb5": 85.0}
STEP = 10.0
PACKET_BYTES, SHARE = 60, 50
MOST_START_SECONDS, MOST_STEP_SECONDS = 30, 20
STAGE_SECONDS, FRESH_SECONDS = 50, 0.5


class Fleet(Remote):
    def __init__(self, undo: contextlib.ExitStack, air: SerialAir) -> None:
        super().__init__()
        self.offset = 0.0
        self._last = dict.fromkeys(VALUES, (0.0, math.nan))  # `settled_median`, and when it came
        for name in VALUES:
            sensor = self.node.create_publisher(Float64, f"/{name}/reading", 10)
            self.node.create_timer(1, partial(self._read, name, sensor.publish))
            topic = f"/{name}/settled_median"
            self.node.create_subscription(Float64, topic, partial(self._note, name), 10)
            command = [sys.executable, "-m", "dmed_ros.executables", "dmed_node", "--ros-args"]
            command += ["-r", f"__ns:=/{name}", "-p", f"serial_port:={air.plug(name)}"]
            command += ["-p", f"packet_bytes:={PACKET_BYTES}"]
            command += ["-p", f"serial_bytes_per_second:={SHARE}"]
            undo.enter_context(running(command, ENDING_SECONDS, stderr=subprocess.DEVNULL))

    def _read(self, name: str, publish: Callable[[Float64], None]) -> None:
        publish(Float64(data=VALUES[name] + self.offset))

    def _note(self, name: str, message: Float64) -> None:
        self._last[name] = time.monotonic(), message.data

    def _is_right(self) -> bool:
        median = statistics.median(VALUES.values()) + self.offset
        oldest = time.monotonic() - FRESH_SECONDS
        return all(at > oldest and value == median for at, value in self._last.values())

    def stage(self) -> tuple[float, float]:
        """The seconds until all are right at once, and the share of the time after that."""
        began = time.monotonic()
        if not self.wait(self._is_right, STAGE_SECONDS):
            return math.inf, 0.0
        seconds, samples = time.monotonic() - began, []
        while not samples or time.monotonic() - began < STAGE_SECONDS:
            self.wait(lambda: False, 0.1)
            samples.append(self._is_right())
        return seconds, statistics.mean(samples)


def run(seed: int) -> bool:
    with contextlib.ExitStack() as undo:
        air = SerialAir(Path(undo.enter_context(tempfile.TemporaryDirectory())), 0.15, 0.001, seed)
        undo.callback(air.close)
        fleet = Fleet(undo, air)
        undo.callback(fleet.close)
        began = time.monotonic()
        start, kept = fleet.stage()
        fleet.offset = STEP
        step, kept_again = fleet.stage()
        seconds = time.monotonic() - min(bursts[0][0] for bursts in air.bursts.values())
        loading = max(bursts[0][0] for bursts in air.bursts.values()) - began
        most = max(sum(len(data) for _, data in bursts) for bursts in air.bursts.values())
    cells = f"{start:.1f} ({loading:.1f}) | {step:.1f} | {kept:.0%}, {kept_again:.0%}"
    print(f"| {seed} | {cells} | {most / seconds:.1f} |", flush=True)
    allowed = SHARE * (seconds + SAVED_SECONDS) + PACKET_BYTES + framing_bytes(PACKET_BYTES)
    return start <= MOST_START_SECONDS and step <= MOST_STEP_SECONDS and most <= allowed


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    isolate_this_process()
    clean_up_on_signals()
    print("| Seed | Start (of it, loading), s | Step, s | Right after each | Most bytes a second |")
    print("|---" * 5 + "|")
    results = [run(options.first_seed + n) for n in range(options.runs)]
    return not all(results)


if __name__ == "__main__":
    sys.exit(main())
