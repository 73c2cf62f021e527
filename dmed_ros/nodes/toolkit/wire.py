"""The standard messages and QoS profiles that the nodes exchange."""

import struct
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.publisher import Publisher, PublisherEventCallbacks
from rclpy.qos import DurabilityPolicy, LivelinessPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Float64, Float64MultiArray, MultiArrayDimension, UInt8MultiArray

Content = TypeVar("Content")

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# An event handler takes memory, and its executor would hold on to a destroyed topic's type.
# A subscriber whose QoS does not match still gets its own warning.
_NO_EVENTS = PublisherEventCallbacks(use_default_callbacks=False)

# Converting messages field by field is a third of a round's cost, so the busy topics handle CDR
# themselves. A message's last field is its data, and all that comes before it never changes.
_LENGTH = struct.Struct("=I")
_BYTES_PREFIX = serialize_message(UInt8MultiArray())[: -_LENGTH.size]
_BYTES_START = len(_BYTES_PREFIX) + _LENGTH.size


class Outlet(Generic[Content]):
    """Call it to publish.

    `shortcut` is a cheaper way to one known subscriber, and returns whether it took the content.
    It is tried only while the topic has no other subscriber.
    """

    def __init__(self, publisher: Publisher, serialize: Callable[[Content], bytes]) -> None:
        self.publisher = publisher
        self.topic: str = publisher.topic_name
        self.count_subscribers = publisher.get_subscription_count
        self.shortcut: Callable[[Content], bool] | None = None
        self._publish, self._serialize = publisher.publish, serialize

    def __call__(self, content: Content) -> None:
        if not (self.shortcut and self.count_subscribers() == 1 and self.shortcut(content)):
            self._publish(self._serialize(content))


def best_effort(depth: int = 10) -> QoSProfile:
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def latched_within(seconds: float) -> QoSProfile:
    """With a deadline and a lease, which a subscriber that asks for neither still matches."""
    return QoSProfile(
        depth=1,
        durability=DurabilityPolicy.TRANSIENT_LOCAL,
        deadline=Duration(seconds=seconds),
        liveliness=LivelinessPolicy.MANUAL_BY_TOPIC,  # or DDS would vouch for a node that hangs
        liveliness_lease_duration=Duration(seconds=seconds),
    )


def decoded(data: bytes, message_type: Any) -> Any:
    """None if the bytes are no such message."""
    try:
        return deserialize_message(data, message_type)
    except (RuntimeError, ValueError, MemoryError):
        return None


def bytes_publisher(node: Node, topic: str, qos: QoSProfile) -> Outlet[bytes]:
    """Return a function that publishes bytes as a `UInt8MultiArray`."""
    publisher = node.create_publisher(UInt8MultiArray, topic, qos, event_callbacks=_NO_EVENTS)
    return Outlet(publisher, lambda data: _BYTES_PREFIX + _LENGTH.pack(len(data)) + data)


def subscribe_bytes(
    node: Node, topic: str, callback: Callable[[bytes], None], qos: QoSProfile
) -> None:
    """Hand the data of each `UInt8MultiArray` on a topic to `callback`, or a damaged one whole."""

    def on_message(message: bytes) -> None:
        if message.startswith(_BYTES_PREFIX) and len(message) >= _BYTES_START:
            (length,) = _LENGTH.unpack_from(message, len(_BYTES_PREFIX))
            callback(message[_BYTES_START : _BYTES_START + length])
        else:  # it has a layout, or another byte order
            whole = decoded(message, UInt8MultiArray)
            callback(message if whole is None else whole.data.tobytes())

    node.create_subscription(UInt8MultiArray, topic, on_message, qos, raw=True)


def values_message(labels: Sequence[str]) -> Any:
    """A `Float64` or, with labels, a `Float64MultiArray`."""
    if not labels:
        return Float64()
    message = Float64MultiArray(data=[0.0] * len(labels))
    message.layout.dim = [MultiArrayDimension(label=text, size=1, stride=1) for text in labels]
    return message


def values_publisher(
    node: Node, topic: str, labels: Sequence[str], qos: QoSProfile
) -> Outlet[Sequence[float]]:
    """Return a function that publishes numbers as a `values_message`."""
    message = values_message(labels)
    numbers = struct.Struct(f"={len(labels) or 1}d")
    prefix = serialize_message(message)[: -numbers.size]
    publisher = node.create_publisher(type(message), topic, qos, event_callbacks=_NO_EVENTS)
    return Outlet(publisher, lambda values: prefix + numbers.pack(*values))


def subscribe_values(
    node: Node,
    topic: str,
    labeled: bool,
    callback: Callable[[Sequence[float]], None],
    depth: int = 10,
) -> None:
    """Hand over the numbers that a `values_publisher` sends from now on."""

    def on_message(message: Any) -> None:
        callback(message.data if labeled else (message.data,))

    node.create_subscription(
        Float64MultiArray if labeled else Float64, topic, on_message, best_effort(depth)
    )
