"""A subscription that takes its type and QoS from whoever publishes the topic."""

import importlib
import pkgutil
from collections.abc import Callable
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from dmed_ros.errors import SettingsError, some, suggest
from dmed_ros.nodes.toolkit.base import BaseNode
from dmed_ros.nodes.toolkit.decoding import Decoder
from dmed_ros.nodes.toolkit.diagnostics import ERROR, Problem
from dmed_ros.sensing.pace import Pace

DISCOVERY_SECONDS = 3.0  # from a node's start, in which a publisher may just not have been found

_SEARCH_SECONDS = 0.2
_DEPTH = 200  # a round's worth of a 1 kHz sensor, twice over
_PLUMBING = (
    "/rosout",
    "/parameter_events",
    "/diagnostics",
    "/clock",
    "/dmed/outbox",
    "/dmed/inbox",
    "/dmed/report",
)


def message_class(type_name: str) -> Any:
    package, _, name = type_name.split("/")
    try:
        messages = importlib.import_module(f"{package}.msg")
    except ImportError:
        found = (module.name for module in pkgutil.iter_modules() if module.name.endswith("_msgs"))
        raise SettingsError(
            f"the type {type_name} needs the package {package}, which is not installed or sourced; "
            f"{suggest(package, sorted(found))}"
        ) from None
    if not hasattr(messages, name):
        names = [name for name in dir(messages) if name[0].isupper()]
        raise SettingsError(f"there is no type {type_name}; {package} has: {some(names, 40)}")
    return getattr(messages, name)


class FollowingSubscriber:
    """Waits for a publisher, then subscribes as it publishes: best effort, reliable or latched.

    `prepare(type_name, sample_message)` returns the callback, or raises SettingsError.
    """

    def __init__(
        self,
        node: BaseNode,
        topic: str,
        type_name: str,
        prepare: Callable[[str, Any], Callable[[Any], None]],
    ) -> None:
        self.topic = node.resolve_topic_name(topic)
        self.pace = Pace()  # which the owner advances
        self.published = False
        self.fault = ""  # why the topic cannot be read
        self._readings_at_check = 0
        self._node = node
        self._unresolved_topic = topic
        self._wanted_type = type_name
        self._prepare = prepare
        self._subscription: Any = None
        self._decoder: Decoder | None = None
        self._is_durable = False
        self._followed: tuple[str, bool, bool] | None = None
        self._search = node.wall_ticker.every(_SEARCH_SECONDS, self.follow)

    @property
    def latched(self) -> bool:
        """Whether the last message is a state, which holds, and not a sample of a stream.

        Some drivers stream as transient local too, as PX4's do, so the QoS alone cannot tell.
        """
        has_died = self.pace.arrivals > 1 and not self.published
        return self._is_durable and not (has_died or self.pace.is_stream)

    def count_publishers(self) -> int:
        """Only Humble has to ask the graph, which is slow in a large one."""
        matched = getattr(self._subscription, "get_publisher_count", None)
        return int(matched() if matched else self._node.count_publishers(self.topic))

    @property
    def skipped(self) -> int:
        """The messages for whose decoding there was no time."""
        return self._decoder.skipped if self._decoder else 0

    @property
    def why_silent(self) -> str:
        return self.fault or ("it is silent" if self.published else "nobody publishes it")

    def hand(self, message: Any) -> bool:
        """Take a message from this process as if it had arrived, if its type is subscribed to."""
        if self._decoder is None or type(message) is not self._decoder.message_type:
            return False
        self._decoder.callback(message)
        return True

    def check(self, readings: int) -> list[Problem]:
        """Call once a second, with the count so far: follow a driver that has changed."""
        if readings == self._readings_at_check:
            self.follow()
        self._readings_at_check = readings
        text = f"Cannot read {self.topic}: {self.fault}."
        return [Problem("sensor fault", text, ERROR)] if self.fault else []

    def follow(self) -> None:
        """Look at the graph again. That is slow in a large one, so call it only after a silence."""
        publishers = self._node.get_publishers_info_by_topic(self.topic)
        self.published = bool(publishers)
        try:
            if publishers:
                self._subscribe(publishers)
            elif self._wanted_type:
                self._prepare(self._wanted_type, message_class(self._wanted_type)())
        except SettingsError as error:
            self.fault = str(error)
        else:
            is_failing = self._decoder is not None and self._decoder.is_failing
            self.fault = "its messages do not fit this ROS's definition of their type" * is_failing
        if self.published or self.fault:
            self._search.cancel()

    def alternatives(self) -> list[str]:
        """The published topics that might have been meant, those of this namespace first."""
        node = self._node
        own = {publisher.topic_name for publisher in node.publishers}
        topics = [
            (not topic.startswith(node.get_namespace().rstrip("/") + "/"), topic, types[0])
            for topic, types in node.get_topic_names_and_types()
            if not topic.endswith(_PLUMBING) and topic not in own and topic != self.topic
        ]
        return [f"{topic} ({type_name})" for _, topic, type_name in sorted(topics)]

    def _subscribe(self, publishers: list[Any]) -> None:
        types = sorted({publisher.topic_type for publisher in publishers})
        type_name = self._wanted_type or types[0]
        if type_name not in types:
            raise SettingsError(f"sensor_type is {type_name}, but the topic carries {some(types)}")
        offers = [p.qos_profile for p in publishers if p.topic_type == type_name]
        reliable = all(qos.reliability == ReliabilityPolicy.RELIABLE for qos in offers)
        latched = all(qos.durability == DurabilityPolicy.TRANSIENT_LOCAL for qos in offers)
        if (type_name, reliable, latched) == self._followed:
            return
        message = message_class(type_name)
        callback = self._prepare(type_name, message())
        qos = QoSProfile(
            depth=_DEPTH,
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
        )
        if self._decoder is not None:
            self._node.destroy_subscription(self._subscription)
            self._decoder.discard()
        self._decoder = Decoder(message, callback, self._node.wall_ticker)
        self._subscription = self._node.create_subscription(
            message, self._unresolved_topic, self._decoder.receive, qos, raw=True
        )
        self._followed, self._is_durable = (type_name, reliable, latched), latched
        self.pace = Pace(self.pace.given_timeout)
