"""The relay's part for `network.topics`: users' own messages, over the links of the packets."""

import itertools
import time
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from dmed_ros.errors import SettingsError, some
from dmed_ros.network.model import Network
from dmed_ros.nodes.toolkit.base import BaseNode
from dmed_ros.nodes.toolkit.diagnostics import ERROR, Problem
from dmed_ros.nodes.toolkit.subscriber import message_class
from dmed_ros.scenario import Scenario
from dmed_ros.scenario.roster import Roster

_DEPTH = 1000  # of the queues in ROS, so that a burst is not cut short
_MOST_WAITING_MIB = 64  # of one robot on one topic: no round takes them while the clock is paused
_SEARCH_SECONDS = 0.1
_MOST_SEARCHES = 10  # at a time, because each walks the whole ROS graph
_START_UP_SECONDS = 10.0  # in which a missing publisher is not logged


class _Outlets:
    """One topic's `dmed/heard/…` at every robot. Its first publisher settles the type."""

    def __init__(self, node: BaseNode, scenario: Scenario, name: str) -> None:
        self.type_name = ""
        self.publishers: list[Any] = []
        self._node = node
        self._topics = [scenario.topic(robot, f"dmed/heard/{name}") for robot in scenario.robots]

    def open(self, type_name: str, durability: DurabilityPolicy) -> None:
        message = message_class(type_name)
        # A latched publisher holds on to its whole queue, and the messages may be maps.
        is_latched = durability == DurabilityPolicy.TRANSIENT_LOCAL
        depth = max(10, len(self._topics)) if is_latched else _DEPTH
        qos = QoSProfile(depth=depth, durability=durability)
        self.publishers = [self._node.create_publisher(message, each, qos) for each in self._topics]
        self.type_name = type_name


class _Inlet:
    """One robot's topic. Its messages stay serialized, so they cannot change on the way."""

    def __init__(self, node: BaseNode, topic: str, robot: int, outlets: _Outlets) -> None:
        self.robot, self.outlets = robot, outlets
        self.resolved = node.resolve_topic_name(topic)
        self.fault = ""  # why the topic cannot be carried
        self.overflowed = 0
        self._node, self._topic = node, topic
        self._subscription: Any = None
        self._waiting: list[bytes] = []
        self._waiting_bytes = 0

    def follow(self) -> None:
        """Subscribe as the topic is published: best effort, reliable or latched."""
        self.fault = ""
        if publishers := self._node.get_publishers_info_by_topic(self.resolved):
            try:
                self._subscribe(publishers)
            except SettingsError as error:
                self.fault = str(error)

    def take(self) -> list[bytes]:
        """What was published since the last call."""
        taken, self._waiting, self._waiting_bytes = self._waiting, [], 0
        return taken

    def _subscribe(self, publishers: list[Any]) -> None:
        types = sorted({publisher.topic_type for publisher in publishers})
        type_name = self.outlets.type_name or types[0]
        if type_name not in types:
            raise SettingsError(f"it has {some(types)}, where the relay first found {type_name}")
        offers = [each.qos_profile for each in publishers if each.topic_type == type_name]
        qos = QoSProfile(depth=_DEPTH)
        if any(offer.reliability != ReliabilityPolicy.RELIABLE for offer in offers):
            qos.reliability = ReliabilityPolicy.BEST_EFFORT
        if all(offer.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers):
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        if not self.outlets.type_name:
            self.outlets.open(type_name, qos.durability)
        if self._subscription is not None:
            # One that still suits stays: a new one would get a latched message a second time.
            if _suits(self._subscription.qos_profile, qos):
                return
            self._node.destroy_subscription(self._subscription)
        self._subscription = self._node.create_subscription(
            message_class(type_name), self._topic, self._on_message, qos, raw=True
        )

    def _on_message(self, data: bytes) -> None:
        if self._waiting_bytes >= _MOST_WAITING_MIB << 20:
            self.overflowed += 1
        else:
            self._waiting.append(data)
            self._waiting_bytes += len(data)


def _suits(asked: QoSProfile, offered: QoSProfile) -> bool:
    suitable_reliability = (offered.reliability, ReliabilityPolicy.BEST_EFFORT)
    suitable_durability = (offered.durability, DurabilityPolicy.VOLATILE)
    return asked.reliability in suitable_reliability and asked.durability in suitable_durability


class _Sent(NamedTuple):
    """One round's messages."""

    messages: list[tuple[_Inlet, list[bytes]]]
    open_links: NDArray[np.bool_]


class UserTopics:
    """A message shares the luck of its round's packet on each link."""

    def __init__(self, node: BaseNode, scenario: Scenario, network: Network) -> None:
        self.offered = 0  # one for each message and each link that it could have taken
        self.delivered = 0
        self._network = network
        self._roster, self._round = Roster(scenario), 0
        self._born = time.monotonic()
        self._under_way: deque[_Sent] = deque()
        self._outlets = {
            name: _Outlets(node, scenario, name) for name in scenario.file.network.topics
        }
        self._inlets = [
            _Inlet(node, f"{namespace}/{name}", robot, outlets)
            for name, outlets in self._outlets.items()
            for robot, namespace in enumerate(scenario.namespaces.values())
        ]
        self._to_search = itertools.cycle(self._inlets)
        node.wall_ticker.every(_SEARCH_SECONDS, self._search)

    def carry(self, round_: int, open_links: NDArray[np.bool_], working: NDArray[np.bool_]) -> None:
        """Run a round, in which the `working` links deliver.

        A link has to be open when a message sets out too, so that none outwaits a partition.
        """
        network = self._network
        while self._round < round_:
            self._round += 1
            self._roster.enter(self._round)
        present = self._roster.present
        open_links = open_links & present[network.senders] & present[network.receivers]
        messages = [(inlet, taken) for inlet in self._inlets if (taken := inlet.take())]
        self._under_way.append(_Sent(messages, open_links))
        if len(self._under_way) <= network.losses.delay_rounds:
            return
        arriving = self._under_way.popleft()
        working = working & open_links & arriving.open_links
        for inlet, taken in arriving.messages:
            own = network.senders == inlet.robot
            receivers = network.receivers[own & working].tolist()
            for data, receiver in itertools.product(taken, receivers):
                inlet.outlets.publishers[receiver].publish(data)
            self.offered += len(taken) * int(own.sum())
            self.delivered += len(taken) * len(receivers)

    def details(self) -> dict[str, object]:
        return {"messages_offered": self.offered, "messages_delivered": self.delivered}

    def check(self) -> list[Problem]:
        problems = []
        if faulty := [inlet for inlet in self._inlets if inlet.fault]:
            causes = some((f"{inlet.resolved} ({inlet.fault})" for inlet in faulty), 2)
            problems.append(Problem("topic fault", f"Cannot carry {causes}.", ERROR))
        unused = [name for name, outlets in self._outlets.items() if not outlets.type_name]
        if unused and not faulty:
            text = f"No robot publishes {some(unused)} in its namespace."
            overdue = time.monotonic() - self._born > _START_UP_SECONDS
            problems.append(Problem("no topic", text, log=overdue))
        if full := [f"{i.overflowed} on {i.resolved}" for i in self._inlets if i.overflowed]:
            text = f"Dropped messages beyond {_MOST_WAITING_MIB} MiB in a round: {some(full, 4)}."
            problems.append(Problem("overflow", text))
        return problems

    def _search(self) -> None:
        for inlet in itertools.islice(self._to_search, min(_MOST_SEARCHES, len(self._inlets))):
            inlet.follow()
