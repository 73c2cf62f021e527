"""A node's rounds and memory while junk floods its UDP port, on the loopback interface.

    python benchmarks/junk.py [--seconds 60] [--per-second 10000]

Three robots share one port, and so each gets all the junk: random bytes, the
starts of packets, and whole packets with a wrong checksum. The exit status is 1 if the flood costs
one of them 2% of its rounds or of its settled ones, or adds 2% to its memory.
"""

import argparse
import contextlib
import multiprocessing
import random
import socket
import sys
import time
from collections import Counter
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticArray
from frames import ENDING_SECONDS, clean_up_on_signals, running
from std_msgs.msg import Float64

from dmed_ros.bringup.isolation import isolate_this_process
from dmed_ros.consensus import Robot, Settings
from dmed_ros.nodes.toolkit.remote import Remote

ROBOTS = {"a": 20.0, "b": 21.0, "c": 22.0}
TOLERANCE = 0.02


def flood(port: int, per_second: int) -> None:
    draw, robot = random.Random(1), Robot("stranger", 1, Settings(rule="census"))
    robot.step([0.0])
    packet, began, sent = robot.send(), time.monotonic(), 0
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        while True:
            while sent < (time.monotonic() - began) * per_second:
                kinds = (
                    draw.randbytes(draw.randrange(1200)),
                    packet[: draw.randrange(len(packet))],
                    packet[:-8] + draw.randbytes(8),
                )
                sender.sendto(kinds[sent % 3], ("127.0.0.1", port))
                sent += 1
            time.sleep(0.001)


class Fleet(Remote):
    def __init__(self, undo: contextlib.ExitStack, port: int) -> None:
        super().__init__()
        self.details: dict[str, dict[str, str]] = {}
        self.heard = Counter[tuple[str, str]]()
        self.ids = {name: self._start(undo, name, port) for name in ROBOTS}
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)

    def _start(self, undo: contextlib.ExitStack, name: str, port: int) -> int:
        command = [sys.executable, "-m", "dmed_ros.executables", "dmed_node", "--ros-args"]
        command += ["-r", f"__ns:=/{name}", "-p", f"udp_port:={port}"]
        command += ["-p", "udp_peers:=[127.0.0.1]"]
        sensor = self.node.create_publisher(Float64, f"/{name}/reading", 10)
        self.node.create_timer(1, lambda: sensor.publish(Float64(data=ROBOTS[name])))
        for topic in ("median", "settled_median"):
            self.node.create_subscription(
                Float64,
                f"/{name}/{topic}",
                lambda _, key=(name, topic): self.heard.update([key]),
                100,
            )
        return undo.enter_context(running(command, ENDING_SECONDS)).pid

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        self.details |= {s.hardware_id: {x.key: x.value for x in s.values} for s in message.status}

    def measure(self, seconds: float) -> dict[str, list[float]]:
        """For each robot: rounds, settled rounds and junk in a second, and then its megabytes."""
        self.heard.clear()
        junk = {name: int(self.details[name]["udp.junk"]) for name in ROBOTS}
        self.wait(lambda: False, seconds)
        return {
            name: [
                self.heard[name, "median"] / seconds,
                self.heard[name, "settled_median"] / seconds,
                (int(self.details[name]["udp.junk"]) - junk[name]) / seconds,
                int(Path(f"/proc/{pid}/status").read_text().split("VmRSS:")[1].split()[0]) / 1000,
            ]
            for name, pid in self.ids.items()
        }


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seconds", type=float, default=60, help="of the flood")
    parser.add_argument("--per-second", type=int, default=10_000, help="datagrams")
    options = parser.parse_args()
    isolate_this_process()
    clean_up_on_signals()
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with contextlib.ExitStack() as undo:
        fleet = Fleet(undo, port)
        undo.callback(fleet.close)
        if not fleet.wait(lambda: all(fleet.heard[x, "settled_median"] > 30 for x in ROBOTS)):
            sys.exit("the robots did not settle")
        calm = fleet.measure(20)
        flooder = multiprocessing.get_context("spawn").Process(
            target=flood, args=(port, options.per_second)
        )
        flooder.start()
        undo.callback(flooder.kill)
        if not fleet.wait(lambda: all(x["udp.junk"] != "0" for x in fleet.details.values())):
            sys.exit("no junk arrived")
        flooded = fleet.measure(options.seconds)

    print("| Robot | Junk read, a second | Rounds | Settled rounds | Memory |\n" + "|---" * 5 + "|")
    met = True
    for name in ROBOTS:
        rounds, settled, memory = (flooded[name][n] / calm[name][n] for n in (0, 1, 3))
        print(f"| {name} | {flooded[name][2]:.0f} | {rounds:.3f} | {settled:.3f} | {memory:.3f} |")
        met &= min(rounds, settled) >= 1 - TOLERANCE and memory <= 1 + TOLERANCE
    print("\nThe last three are ratios to the time before the flood.")
    return not met


if __name__ == "__main__":
    sys.exit(main())
