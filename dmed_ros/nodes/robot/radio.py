"""The topics on which a robot sends and hears packets."""

from collections.abc import Callable

from rclpy.node import Node

from dmed_ros.consensus.settings import NodeSettings
from dmed_ros.errors import some
from dmed_ros.nodes.toolkit import wire
from dmed_ros.nodes.toolkit.diagnostics import Problem
from dmed_ros.wire.envelope import Pieces

_SHARED_DEPTH = 1000  # a packet from each robot in earshot
_DISCOVERY_SECONDS = 3  # in which a relay may not have been found yet
_HOW_TO_CONNECT = "To connect a fleet, give every robot --ros-args -p shared_topic:=/dmed/shared"


class RadioTopics:
    """Always its own outbox and inbox, and the neighbors' outboxes or a shared topic if set."""

    def __init__(
        self, node: Node, settings: NodeSettings, on_packets: Callable[[bytes | Pieces], None]
    ) -> None:
        self._node = node
        qos = wire.LATCHED if settings.lockstep else wire.best_effort()
        inbox, outbox = settings.topic("dmed/inbox"), settings.topic("dmed/outbox")
        self.outbox = wire.bytes_publisher(node, outbox, qos)
        self.inbox, self.on_packets = node.resolve_topic_name(inbox), on_packets
        self._senders = [self.outbox]
        wire.subscribe_bytes(node, inbox, on_packets, qos)
        itself = {settings.robot_name, node.get_namespace().strip("/")}
        others = [f"/{neighbor}/{outbox}" for neighbor in sorted(set(settings.neighbors) - itself)]
        for topic in others:
            wire.subscribe_bytes(node, topic, on_packets, qos)
        if settings.shared_topic:
            shared = "/" + settings.shared_topic.lstrip("/")
            self._senders.append(wire.bytes_publisher(node, shared, qos))
            wire.subscribe_bytes(node, shared, on_packets, wire.best_effort(_SHARED_DEPTH))
            others.insert(0, shared)
        self._others = others
        self._silent_seconds = 0

    def __str__(self) -> str:
        """The topics on which it listens."""
        return some([*map(self._node.resolve_topic_name, self._others), self.inbox])

    def send(self, data: bytes) -> None:
        for send in self._senders if data else ():
            send(data)

    def problems(self) -> list[Problem]:
        """Call once a second, and only while no packet has come: a large graph is slow to ask."""
        self._silent_seconds += 1
        if self._others or self._silent_seconds < _DISCOVERY_SECONDS:
            return []
        if self._node.count_publishers(self.inbox):
            return []
        return [Problem("no inbox", f"Nobody publishes {self.inbox}. {_HOW_TO_CONNECT}")]


class Radios:
    """Each packet goes out on all of them, and what any of them hears goes to `on_packets`."""

    def __init__(
        self, node: Node, settings: NodeSettings, on_packets: Callable[[bytes | Pieces], None]
    ) -> None:
        self.topics = RadioTopics(node, settings, on_packets)
        # Of the slowest radio: its bytes a second, and the bytes that it adds to each packet.
        self.budget: tuple[float, int] | None = None

    def __str__(self) -> str:
        return str(self.topics)

    def send(self, data: bytes) -> None:
        self.topics.send(data)

    def problems(self, is_alone: bool) -> list[Problem]:
        """Call once a second. A robot `is_alone` until its first packet comes."""
        return self.topics.problems() if is_alone else []

    def details(self) -> dict[str, object]:
        return {}

    def close(self) -> None:
        """Send what still waits, and free the ports."""
