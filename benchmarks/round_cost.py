"""The CPU time of one robot's round on ROS, beside designs that compute nothing.

    python benchmarks/round_cost.py [--robots 40] [--seconds 6] [--repeats 3]

Each design runs in a process of its own, with all robots, their sensors and the relay, on the same
graph of degree 12 at 10 rounds a second. The designs take turns, and the median is reported. The
exit status is 1 if a target is missed.
"""

import argparse
import json
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_msgs.msg import Bool, Float64, UInt8MultiArray

from dmed_ros.bringup.isolation import isolate_this_process
from dmed_ros.consensus.packet import encoded_size
from dmed_ros.nodes.swarm.host import SwarmHost
from dmed_ros.nodes.swarm.relay import LossyRelay
from dmed_ros.nodes.toolkit import wire
from dmed_ros.nodes.toolkit.process import make_executor
from dmed_ros.scenario import Scenario, load_scenario

RATE, WARM_UP_SECONDS = 10, 4.0
MOST_OF_BARE, MOST_OF_USUAL = 1.5, 0.2

Swarm = tuple[list[Node], Callable[[], float]]  # the nodes, and a count of robots' rounds so far


def ours(scenario: Scenario) -> Swarm:
    given = {"parameter_overrides": [Parameter("scenario", value=scenario.as_text())]}
    host, relay = SwarmHost(**given), LossyRelay(**given)
    robots = [guest.robot for guest in host.guests if hasattr(guest, "robot")]
    return [host, relay, *host.guests], lambda: sum(robot.sequence for robot in robots)


def ignore(_: Any) -> None:
    pass


def publishing(
    node: Node, topics: list[tuple[str, Any, Any]], seconds: float = 1 / RATE
) -> list[int]:
    """Publish each (topic, message, QoS) on a timer. The list that is returned holds the count."""
    outputs = [(node.create_publisher(type(m), topic, qos), m) for topic, m, qos in topics]
    count = [0]

    def publish() -> None:
        count[0] += 1
        for publisher, message in outputs:
            publisher.publish(message)

    node.create_timer(seconds, publish)
    return count


def idle(scenario: Scenario, batched: bool) -> Swarm:
    """Plain rclpy nodes that publish the same ready-made messages again and again."""
    hub, qos = Node("relay"), wire.best_effort()
    nodes, counts, inboxes = [hub], [], []
    heard = {robot: scenario.network.heard_by(robot) for robot in scenario.robots}
    size = {r: int(encoded_size(scenario.estimator.rule, len(r), 1, len(heard[r]))) for r in heard}
    for robot in scenario.robots:
        sensor, node = Node("sensor", namespace=robot), Node("estimator", namespace=robot)
        nodes += [sensor, node]
        publishing(sensor, [("reading", Float64(), 10)])
        node.create_subscription(Float64, "reading", ignore, 10)
        packet = UInt8MultiArray(data=bytes(size[robot]))
        outputs = [("median", Float64(), wire.LATCHED), ("settled", Bool(), wire.LATCHED)]
        if batched:
            outputs += [("outbox", packet, qos)]
            hub.create_subscription(UInt8MultiArray, f"{robot}/outbox", ignore, qos)
            batch = UInt8MultiArray(data=bytes(sum(size[other] for other in heard[robot])))
            inboxes += [(f"{robot}/inbox", batch, qos)]
            node.create_subscription(UInt8MultiArray, "inbox", ignore, qos)
        else:
            outputs += [(f"/{robot}/to/{other}", packet, qos) for other in heard[robot]]
            for other in heard[robot]:
                node.create_subscription(UInt8MultiArray, f"/{other}/to/{robot}", ignore, qos)
        counts.append(publishing(node, outputs))
    publishing(hub, inboxes)
    status = DiagnosticStatus(values=[KeyValue(key="some_key", value="value")] * 10)
    publishing(hub, [("/diagnostics", DiagnosticArray(status=[status] * len(heard)), 10)], 1.0)
    return nodes, lambda: sum(count for (count,) in counts)


def measure(design: str, rule: str, robots: int, seconds: float) -> float:
    """Microseconds of CPU time, of all threads, for one robot's round."""
    network = {"topology": "geometric", "degree": 12}
    keys = {"robots": robots, "seed": 1, "rate": RATE, "sensors": {"noise": 2}}
    scenario = load_scenario({**keys, "network": network, "estimator": {"rule": rule}})
    rclpy.init()
    nodes, rounds = (
        ours(scenario) if design.startswith("ours") else idle(scenario, design == "bare")
    )
    executor = make_executor() if design in ("ours", "bare") else SingleThreadedExecutor()
    for node in nodes:
        executor.add_node(node)
    executor.spin_until_future_complete(rclpy.Future(), timeout_sec=WARM_UP_SECONDS)
    cpu, done = time.process_time(), rounds()
    executor.spin_until_future_complete(rclpy.Future(), timeout_sec=seconds)
    cost = 1e6 * (time.process_time() - cpu) / (rounds() - done)
    executor.shutdown()
    for node in nodes:
        node.destroy_node()
    rclpy.shutdown()
    return cost


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--robots", type=int, default=40)
    parser.add_argument("--seconds", type=float, default=6.0)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--one", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    isolate_this_process()
    if options.one:
        print(measure(*options.one, options.robots, options.seconds))
        return 0

    designs, met = ["ours", "bare", "usual", "ours, default executor"], True
    print(
        "| Rule | Ours, µs | Bare | Usual | Ours ÷ bare | Ours ÷ usual | Ours, default executor |"
    )
    print("|---" * 7 + "|")
    for rule in ("dmed", "tracking"):
        turns = [
            [
                json.loads(
                    subprocess.check_output([sys.executable, *sys.argv, "--one", design, rule])
                )
                for design in designs
            ]
            for _ in range(options.repeats)
        ]
        own, bare, usual, fallback = map(statistics.median, zip(*turns, strict=True))
        costs = f"{own:.0f} | {bare:.0f} | {usual:.0f}"
        print(
            f"| {rule} | {costs} | {own / bare:.2f} | {own / usual:.3f} | {fallback:.0f} |",
            flush=True,
        )
        met &= own <= MOST_OF_BARE * bare and own <= MOST_OF_USUAL * usual
    return not met


if __name__ == "__main__":
    sys.exit(main())
