"""The Ethernet frames that nine hosts send with DDS: `dmed_node` against a plain median node.

    sudo python benchmarks/frames.py [--seconds 30]

Needs iproute2. Each host is a network namespace with two processes: a noisy thermometer that reads
a still value once a second, and a node. That is first `dmed_node` with `config/robot.yaml`, and
then a plain node that hears all nine sensors and publishes `statistics.median`. The exit status is
1 if `dmed_node` sends over 1.3 times the frames, or if a node lacks a sensor or is not settled.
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

import rclpy
from namespaces import OWN_SHARED_MEMORY, frames_and_bytes_sent, network, on
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Bool, Float64, UInt32

SCRIPT = Path(__file__).resolve()
CHECKOUT = SCRIPT.parents[1]
HOSTS = range(1, 10)
CASES = ("dmed_node", "plain_node")
MOST_RATIO = 1.3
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
def running(command: list[str], patience_seconds: float, **options: object) -> Iterator[None]:
    # Apart from the terminal, it gets one signal, from here, and no Ctrl-C in its clean-up.
    with subprocess.Popen(command, start_new_session=True, **options) as process:
        try:
            yield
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


def run_plain_node(host: int, log: Path) -> None:
    node = Node("plain_node", namespace=f"/tb{host}")
    median = node.create_publisher(Float64, "median", 10)
    latest: dict[int, float] = {}
    heard_at: dict[int, float] = {}

    def on_reading(sensor: int, message: Float64) -> None:
        now = time.monotonic()
        latest[sensor], heard_at[sensor] = message.data, now
        median.publish(Float64(data=statistics.median(latest.values())))
        note_sensors(log, sum(now - at <= STALE_SECONDS for at in heard_at.values()))

    for each in HOSTS:
        node.create_subscription(Float64, f"/tb{each}/temperature", partial(on_reading, each), 10)
    rclpy.spin(node)


def run_host(case: str, host: int, log: Path) -> None:
    """Be the thermometer, and start the node as a child so that the two share a /dev/shm."""
    node, noise = Node("thermometer", namespace=f"/tb{host}"), random.Random(host)
    reading = node.create_publisher(Float64, "temperature", 10)
    node.create_timer(1, lambda: reading.publish(Float64(data=noise.gauss(CELSIUS, NOISE_CELSIUS))))
    if case == "dmed_node":
        watch_dmed_node(node, log)
        command = [sys.executable, "-m", "dmed_ros.executables", "dmed_node", "--ros-args"]
        command += ["--params-file", str(CHECKOUT / "config" / "robot.yaml")]
        command += ["-p", "sensor_topic:=temperature", "-r", f"__ns:=/tb{host}"]
    else:
        command = as_part("plain_node", case, host, log)
    clean_up_on_signals()
    with running(command, ENDING_SECONDS):
        rclpy.spin(node)


def as_part(part: str, case: str, host: int, log: Path) -> list[str]:
    return [sys.executable, str(SCRIPT), "--part", part, case, str(host), str(log)]


def measure(case: str, seconds: float) -> tuple[float, float]:
    """Return the frames and the bytes that all hosts together send in a second."""
    environment = {
        name: value
        for name, value in os.environ.items()
        if name == "ROS_DISTRO" or not name.startswith(DDS_VARIABLES)
    }
    with contextlib.ExitStack() as undo:
        folder = Path(undo.enter_context(tempfile.TemporaryDirectory()))
        undo.enter_context(network(HOSTS))
        output = undo.enter_context((folder / "output").open("w"))
        logs = {host: folder / str(host) for host in HOSTS}
        for host, log in logs.items():
            log.touch()
            command = on(host, *OWN_SHARED_MEMORY, *as_part("host", case, host, log))
            # `python -m` looks in the working directory before any installed dmed_ros.
            options = {"cwd": CHECKOUT, "env": environment, "stdout": output, "stderr": output}
            undo.enter_context(running(command, 2 * ENDING_SECONDS, **options))

        def lacking(since: float) -> dict[int, int]:
            counts = {host: fewest_sensors(log, since) for host, log in logs.items()}
            return {host: count for host, count in counts.items() if count != len(HOSTS)}

        def require_all_sensors(since: float, when: str) -> None:
            if counts := lacking(since):
                sys.exit(
                    f"{(folder / 'output').read_text()}\n{case}, {when}: expected {len(HOSTS)} "
                    f"sensors on each host, found {counts} (0 is unsettled or silent)"
                )

        deadline = time.monotonic() + START_UP_SECONDS
        while lacking(time.monotonic()):
            if time.monotonic() > deadline:
                require_all_sensors(deadline, f"{START_UP_SECONDS} s after the start")
            time.sleep(0.5)
        time.sleep(DISCOVERY_SECONDS)

        began, before = time.monotonic(), frames_and_bytes_sent(HOSTS)
        time.sleep(seconds)
        ended, after = time.monotonic(), frames_and_bytes_sent(HOSTS)
        require_all_sensors(began, "while frames were counted")
    return (after[0] - before[0]) / (ended - began), (after[1] - before[1]) / (ended - began)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    # Fast DDS announces itself and sends heartbeats every 3 s, so a multiple of that is fairest.
    parser.add_argument("--seconds", type=float, default=30, help="for which each case is counted")
    parser.add_argument("--part", nargs=4, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.seconds < STALE_SECONDS:
        parser.error(f"--seconds: expected at least {STALE_SECONDS}, found {options.seconds:g}")

    if options.part:
        part, case, host, log = options.part
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        run = partial(run_host, case) if part == "host" else run_plain_node
        run(int(host), Path(log))
        return 0

    clean_up_on_signals()
    print("| On each of nine hosts | Frames a second, in all | kB a second |\n|---|---|---|")
    frames = {}
    for case in CASES:
        frames[case], sent_bytes = measure(case, options.seconds)
        print(f"| {case} | {frames[case]:.0f} | {sent_bytes / 1000:.1f} |", flush=True)
    ratio = frames["dmed_node"] / frames["plain_node"]
    print("\nThroughout, every node had nine sensors and every dmed_node was settled.")
    print(f"dmed_node sends {ratio:.2f} times the frames; the target is at most {MOST_RATIO}.")
    return ratio > MOST_RATIO


if __name__ == "__main__":
    sys.exit(main())
