"""The Ethernet frames that a fleet sends: `dmed_node` on UDP and on DDS, and a plain median node.

    sudo python benchmarks/frames.py [--robots 5 10 20] [--cases multicast peers] [--seconds 30]

Needs iproute2. Each host is a network namespace with two processes: a noisy thermometer that reads
a still value once a second, and a node. On UDP each host has a ROS domain of its own, with
discovery kept to localhost, and `udp_peers` also lists three hosts that are absent. The plain node
hears all sensors and publishes `statistics.median`. The exit status is 1 if a node lacks a sensor
or is not settled, if a robot sends over 2 frames a second by multicast, or if nine robots on DDS
send over 1.3 times the frames of plain nodes.
"""

import argparse
import contextlib
import os
import random
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import rclpy
from namespaces import OWN_SHARED_MEMORY, frames_and_bytes_sent, network, on
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Bool, Float64, UInt32

SCRIPT = Path(__file__).resolve()
CHECKOUT = SCRIPT.parents[1]
CASES = ("multicast", "peers", "dds", "plain")
MOST_RATIO, MOST_MULTICAST_FRAMES = 1.3, 2
ABSENT_PEERS = 3
CELSIUS, NOISE_CELSIUS = 21.0, 0.2
START_UP_SECONDS = 90  # at most
DISCOVERY_SECONDS = 12  # DDS goes on acknowledging what it discovered after data has begun to flow
STALE_SECONDS = 3
ENDING_SECONDS = 5  # for a node; its host gets twice that, so as not to leave it behind
# A user's profile or discovery range would change what is counted.
DDS_VARIABLES = ("ROS_", "FASTRTPS_", "FASTDDS_", "CYCLONEDDS_")


def clean_up_on_signals() -> None:
    """Not for a node without a timer: while `spin` waits, Python runs no signal handler."""
    for ending in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, lambda number, _: sys.exit(128 + number))


@contextlib.contextmanager
def running(
    command: list[str], patience_seconds: float, **options: object
) -> Iterator[subprocess.Popen]:
    # Apart from the terminal, it gets one signal, from here, and no Ctrl-C in its clean-up.
    with subprocess.Popen(command, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(patience_seconds)
            except subprocess.TimeoutExpired:
                process.kill()


def note_sensors(log: Path, count: int) -> None:
    """Tell the benchmark by a file, which costs no frame, how many sensors a median rests on."""
    with log.open("a") as file:
        file.write(f"{time.monotonic()} {count}\n")


def fewest_sensors(log: Path, since: float) -> int:
    """0 if the host has fallen silent."""
    notes = [line.split() for line in log.read_text().split("\n")[:-1]]
    if not notes or time.monotonic() - float(notes[-1][0]) > STALE_SECONDS:
        return 0
    return min(int(count) for at, count in notes if float(at) >= min(since, float(notes[-1][0])))


def watch_dmed_node(node: Node, log: Path) -> None:
    """From its own host, so that these topics travel through shared memory alone."""
    voters = 0

    def on_voters(message: UInt32) -> None:
        nonlocal voters
        voters = message.data

    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    node.create_subscription(UInt32, "voters", on_voters, latched)
    node.create_subscription(
        Bool, "settled", lambda settled: note_sensors(log, voters if settled.data else 0), latched
    )


def run_plain_node(robots: int, host: int, log: Path) -> None:
    node = Node("plain_node", namespace=f"/tb{host}")
    median = node.create_publisher(Float64, "median", 10)
    latest: dict[int, float] = {}
    heard_at: dict[int, float] = {}

    def on_reading(sensor: int, message: Float64) -> None:
        now = time.monotonic()
        latest[sensor], heard_at[sensor] = message.data, now
        median.publish(Float64(data=statistics.median(latest.values())))
        note_sensors(log, sum(now - at <= STALE_SECONDS for at in heard_at.values()))

    for each in range(1, robots + 1):
        node.create_subscription(Float64, f"/tb{each}/temperature", partial(on_reading, each), 10)
    rclpy.spin(node)


def run_host(case: str, robots: int, host: int, log: Path) -> None:
    """Be the thermometer, and start the node as a child so that the two share a /dev/shm."""
    node, noise = Node("thermometer", namespace=f"/tb{host}"), random.Random(host)
    reading = node.create_publisher(Float64, "temperature", 10)
    node.create_timer(1, lambda: reading.publish(Float64(data=noise.gauss(CELSIUS, NOISE_CELSIUS))))
    if case != "plain":
        watch_dmed_node(node, log)
        command = [sys.executable, "-m", "dmed_ros.executables", "dmed_node", "--ros-args"]
        command += ["--params-file", str(CHECKOUT / "config" / "robot.yaml")]
        command += ["-p", "sensor_topic:=temperature", "-r", f"__ns:=/tb{host}"]
        if case != "dds":
            command += ["-p", "udp_port:=7500"]
        if case == "peers":
            peers = ", ".join(f"10.77.0.{n + 1}" for n in range(robots + ABSENT_PEERS))
            command += ["-p", f"udp_peers:=[{peers}]"]
    else:
        command = as_part("plain_node", case, robots, host, log)
    clean_up_on_signals()
    with running(command, ENDING_SECONDS):
        rclpy.spin(node)


def as_part(part: str, case: str, robots: int, host: int, log: Path) -> list[str]:
    return [sys.executable, str(SCRIPT), "--part", part, case, str(robots), str(host), str(log)]


def environment_of(host: int, is_apart: bool) -> dict[str, str]:
    environment = {
        name: value
        for name, value in os.environ.items()
        if name == "ROS_DISTRO" or not name.startswith(DDS_VARIABLES)
    }
    if is_apart:
        environment |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_DOMAIN_ID": str(host)}
        if environment.get("ROS_DISTRO") == "humble":
            environment["ROS_LOCALHOST_ONLY"] = "1"
    return environment


def measure(case: str, robots: int, seconds: float) -> list[list[float]]:
    """Return the frames and the bytes that each host sends in a second."""
    hosts = range(1, robots + 1)
    with contextlib.ExitStack() as undo:
        folder = Path(undo.enter_context(tempfile.TemporaryDirectory()))
        undo.enter_context(network(hosts))
        output = undo.enter_context((folder / "output").open("w"))
        logs = {host: folder / str(host) for host in hosts}
        for host, log in logs.items():
            log.touch()
            command = on(host, *OWN_SHARED_MEMORY, *as_part("host", case, robots, host, log))
            environment = environment_of(host, is_apart=case in ("multicast", "peers"))
            # `python -m` looks in the working directory before any installed dmed_ros.
            options = {"cwd": CHECKOUT, "env": environment, "stdout": output, "stderr": output}
            undo.enter_context(running(command, 2 * ENDING_SECONDS, **options))

        def lacking(since: float) -> dict[int, int]:
            counts = {host: fewest_sensors(log, since) for host, log in logs.items()}
            return {host: count for host, count in counts.items() if count != robots}

        def require_all_sensors(since: float, when: str) -> None:
            if counts := lacking(since):
                sys.exit(
                    f"{(folder / 'output').read_text()}\n{case}, {when}: expected {robots} "
                    f"sensors on each host, found {counts} (0 is unsettled or silent)"
                )

        deadline = time.monotonic() + START_UP_SECONDS
        while lacking(time.monotonic()):
            if time.monotonic() > deadline:
                require_all_sensors(deadline, f"{START_UP_SECONDS} s after the start")
            time.sleep(0.5)
        time.sleep(DISCOVERY_SECONDS)

        began, before = time.monotonic(), [frames_and_bytes_sent([x]) for x in hosts]
        time.sleep(seconds)
        ended, after = time.monotonic(), [frames_and_bytes_sent([x]) for x in hosts]
        require_all_sensors(began, "while frames were counted")
    return ((np.array(after) - before) / (ended - began)).tolist()


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--robots", type=int, nargs="+", default=[9], choices=range(3, 101), metavar="N"
    )
    parser.add_argument("--cases", nargs="+", default=CASES, choices=CASES)
    # Fast DDS announces itself and sends heartbeats every 3 s, so a multiple of that is fairest.
    parser.add_argument("--seconds", type=float, default=30, help="for which each case is counted")
    parser.add_argument("--part", nargs=5, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.seconds < STALE_SECONDS:
        parser.error(f"--seconds: expected at least {STALE_SECONDS}, found {options.seconds:g}")

    if options.part:
        part, case, robots, host, log = options.part
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        run = partial(run_host, case) if part == "host" else run_plain_node
        run(int(robots), int(host), Path(log))
        return 0

    clean_up_on_signals()
    print("| Robots | Case | Frames a second, each | Bytes a second, each | Most frames of one |")
    print("|---" * 5 + "|")
    met = True
    for robots in options.robots:
        frames = {}
        for case in options.cases:
            each, sizes = zip(*measure(case, robots, options.seconds), strict=True)
            frames[case] = statistics.mean(each)
            cells = f"{frames[case]:.2f} | {statistics.mean(sizes):.0f} | {max(each):.2f}"
            print(f"| {robots} | {case} | {cells} |", flush=True)
            met &= case != "multicast" or max(each) <= MOST_MULTICAST_FRAMES
        if robots == 9 and {"dds", "plain"} <= frames.keys():
            met &= frames["dds"] <= MOST_RATIO * frames["plain"]
    print("\nThroughout, every node had every sensor and every dmed_node was settled.")
    return not met


if __name__ == "__main__":
    sys.exit(main())
