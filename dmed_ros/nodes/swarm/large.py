"""What a large swarm's hosts do for all their robots at once.

ROS's start-up grows with the square of the nodes and topics, and each message between processes
costs as much as a round's arithmetic. So the robots are still nodes, but their sensors are not, and
the relay and the monitor hear from each host rather than from each robot.
"""

import math
from array import array
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np
from rclpy.qos import QoSProfile

from dmed_ros.network.draws import Draws, Stream
from dmed_ros.nodes.robot.estimator import DmedNode
from dmed_ros.nodes.swarm.bundles import Bundler
from dmed_ros.nodes.swarm.scenario_node import RoundClock
from dmed_ros.nodes.toolkit import wire
from dmed_ros.nodes.toolkit.base import BaseNode
from dmed_ros.nodes.toolkit.subscriber import FollowingSubscriber
from dmed_ros.scenario import Scenario


def publish_readings(
    host: BaseNode,
    scenario: Scenario,
    robots: Sequence[str],
    start_topic: str,
    nodes: Mapping[str, DmedNode] | None = None,
) -> None:
    """Stand in for these robots' `sim_sensor`. The host's own `nodes` are served directly."""
    places = [scenario.robots.index(robot) for robot in robots]
    draws = Draws(scenario.seed, Stream.NOISE, member=1 + places[0])
    rounds = RoundClock(host, scenario.rate, start_topic)
    publishers = [
        wire.values_publisher(
            host, scenario.topic(robot, "reading"), scenario.labels, QoSProfile(depth=10)
        )
        for robot in robots
    ]
    for robot, outlet in zip(robots, publishers, strict=True):
        if nodes and robot in nodes and nodes[robot].sensor_subscriber.topic == outlet.topic:
            outlet.shortcut = _handing_to(nodes[robot].sensor_subscriber, scenario.labels)
            nodes[robot].sensor_subscriber.follow()  # else they would all hold up the first round

    def measure() -> None:
        if rounds.started:
            round_ = rounds.round()
            truth = scenario.truth.on_ros(round_)[places]
            readings = scenario.sensors.readings(truth, round_, draws)
            for publish, reading in zip(publishers, readings[..., 0].tolist(), strict=True):
                if not any(map(math.isnan, reading)):  # a recorded sensor may be silent
                    publish(reading)

    host.shared_ticker(scenario.rate).every(1 / scenario.rate, measure)


def _handing_to(
    subscriber: FollowingSubscriber, labels: Sequence[str]
) -> Callable[[Sequence[float]], bool]:
    message = wire.values_message(labels)

    def hand(values: Sequence[float]) -> bool:
        message.data = array("d", values) if labels else values[0]
        return subscriber.hand(message)

    return hand


def bundle_outboxes(host: BaseNode, scenario: Scenario, nodes: Collection[DmedNode]) -> Bundler:
    """Send these robots' packets to the relay together, right after each of their rounds."""
    bundler = Bundler(host, scenario, [node.radio.outbox for node in nodes])
    for rate in {node.settings.rate for node in nodes}:
        host.shared_ticker(rate).after_each_tick(bundler.flush)
    return bundler


def publish_digest(host: BaseNode, scenario: Scenario, nodes: Mapping[str, DmedNode]) -> None:
    """Once a round, for each robot: its place, its count of medians, `settled`, its median."""
    publish = wire.bytes_publisher(host, _digest_topic(scenario), wire.best_effort())
    places = [(scenario.robots.index(robot), node) for robot, node in nodes.items()]

    def report() -> None:
        rows = [
            (place, n.published, n.is_settled, *x) for place, n in places if (x := n.robot.estimate)
        ]
        if rows:
            publish(np.array(rows, "<f8").tobytes())

    host.shared_ticker(scenario.rate).every(1 / scenario.rate, report)


def subscribe_digests(
    node: BaseNode, scenario: Scenario, callback: Callable[[int, Sequence[float], int, bool], None]
) -> None:
    """Call back with a robot's place, its estimate, how many are new, and `settled`."""
    published: dict[float, float] = {}
    width, places = 3 + scenario.fields, np.arange(len(scenario.robots))

    def on_digest(data: Any) -> None:
        if len(data) % (8 * width):
            return
        rows = np.frombuffer(data, "<f8").reshape(-1, width)
        is_sound = np.isin(rows[:, 0], places) & (np.abs(rows[:, 1]) < 2**53)
        for place, count, settled, *estimate in rows[is_sound].tolist():
            if new := count - published.get(place, count - 1):
                callback(int(place), estimate, max(1, int(new)), bool(settled))
            published[place] = count

    wire.subscribe_bytes(node, _digest_topic(scenario), on_digest, wire.best_effort(100))


def _digest_topic(scenario: Scenario) -> str:
    return scenario.estimator.topic("dmed/digest")
