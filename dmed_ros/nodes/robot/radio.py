"""Where a robot sends and hears packets: on topics, and on radios of its own."""

from collections.abc import Callable

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from dmed_ros.consensus.settings import NodeSettings
from dmed_ros.errors import SettingsError, some
from dmed_ros.listening.station import Station, open_stations
from dmed_ros.nodes.toolkit import wire
from dmed_ros.nodes.toolkit.diagnostics import ERROR, Problem
from dmed_ros.radios.framing import framing_bytes
from dmed_ros.wire.envelope import Pieces

_SHARED_DEPTH = 1000  # a packet from each robot in earshot
_DISCOVERY_SECONDS = 3  # in which a relay may not have been found yet
_GATHERING_SECONDS = 0.002  # in which more packets may come, to be read together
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
        if settings.lockstep and settings.has_radio:
            raise SettingsError(
                "lockstep: rounds go by the inbox, so there is no UDP or serial port"
            )
        self.topics = RadioTopics(node, settings, on_packets)
        # Of a slow radio: its bytes a second, and the most that it adds to a packet.
        added = framing_bytes(getattr(settings.of_rule, "packet_bytes", 0))
        self.budget = (settings.serial_share, added) if settings.serial_port else None
        self._on_packets = on_packets
        self._stations: list[Station] = []
        if settings.has_radio:
            # The radios' threads wake the executor by this timer. EventsExecutor takes no guard
            # condition, and a task would run outside the node's callback group.
            steady = Clock(clock_type=ClockType.STEADY_TIME)
            self._alarm = node.create_timer(_GATHERING_SECONDS, self._deliver, clock=steady)
            self._is_alarm_set = True
            self._stations = open_stations(settings, self._set_alarm)

    def __str__(self) -> str:
        return ", ".join([*(str(each.radio) for each in self._stations), str(self.topics)])

    def send(self, data: bytes) -> None:
        self.topics.send(data)
        for station in self._stations if data else ():
            station.radio.send(data)

    def problems(self, is_alone: bool) -> list[Problem]:
        """Call once a second. A robot `is_alone` until its first packet comes."""
        problems = self.topics.problems() if is_alone and not self._stations else []
        for station in self._stations:
            if text := station.fault:
                problems.append(Problem(f"{station.radio.kind} fault", text, ERROR))
            if text := station.silence:
                problems.append(Problem(f"{station.radio.kind} silence", text))
        return problems

    def details(self) -> dict[str, object]:
        return {key: value for each in self._stations for key, value in each.details().items()}

    def close(self) -> None:
        """Send what still waits, and free the ports."""
        self._is_alarm_set = True  # the timer is about to be destroyed
        while self._stations:
            self._stations.pop().radio.close()

    def _set_alarm(self) -> None:
        if not self._is_alarm_set:  # each reset would put it off
            self._is_alarm_set = True
            self._alarm.reset()

    def _deliver(self) -> None:
        self._alarm.cancel()
        self._is_alarm_set = False
        if packets := [packet for station in self._stations for packet in station.take()]:
            self._on_packets(packets)
