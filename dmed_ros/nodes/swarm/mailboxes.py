"""The relay's ends of the robots' outboxes and inboxes."""

from collections import deque
from collections.abc import Sequence
from functools import partial

from rclpy.node import Node

from dmed_ros.limits import MAX_PACKET_BYTES, MAX_PROCESSES
from dmed_ros.nodes.swarm.bundles import Bundler, accept_bundles
from dmed_ros.nodes.toolkit import wire
from dmed_ros.scenario import Scenario
from dmed_ros.wire.envelope import Pieces

_QUEUE = 16  # messages of one robot that wait for the next round


class Mailboxes:
    """Both methods have an entry for each of the scenario's robots, in its order."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._outboxes: list[deque[bytes]] = [deque(maxlen=_QUEUE) for _ in scenario.robots]
        self._inboxes = []
        callbacks = {}
        for robot, outbox in zip(scenario.robots, self._outboxes, strict=True):
            qos, topic = wire.best_effort(_QUEUE), scenario.topic(robot, "dmed/outbox")
            wire.subscribe_bytes(node, topic, outbox.append, qos)
            callbacks[node.resolve_topic_name(topic)] = partial(_append_joined, outbox)
            self._inboxes.append(
                wire.bytes_publisher(node, scenario.topic(robot, "dmed/inbox"), qos)
            )
        self._bundler = Bundler(node, scenario, self._inboxes)
        if scenario.is_large:  # else each robot has a timer of its own, and sends when it is done
            accept_bundles(node, scenario, callbacks, depth=_QUEUE * MAX_PROCESSES)

    def collect(self) -> list[bytes]:
        """What was sent since the last call."""
        sent = [b"".join([m for m in box if len(m) <= MAX_PACKET_BYTES]) for box in self._outboxes]
        for outbox in self._outboxes:
            outbox.clear()
        return sent

    def deliver(self, received: Sequence[bytes]) -> None:
        for publish, data in zip(self._inboxes, received, strict=True):
            publish(data)
        self._bundler.flush()


def _append_joined(outbox: deque[bytes], pieces: Pieces) -> None:
    outbox.append(b"".join(pieces))
