"""A round's packets between a host and the relay, as one message each way and not one per robot.

Both keep every robot's own topics, for other programs and for a counterpart that knows no bundles.
A receiver offers to take some of those topics in bundles. A sender then bundles each message whose
topic has no other subscriber, and publishes the rest as usual. So none arrives twice.
"""

import re
import secrets
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import accumulate, chain, pairwise

import numpy as np
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from dmed_ros.limits import MAX_PROCESSES
from dmed_ros.nodes.toolkit import wire
from dmed_ros.scenario import Scenario
from dmed_ros.wire.envelope import Pieces, cut

_OFFERS = QoSProfile(depth=MAX_PROCESSES + 1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_NUMBER = np.dtype("<u4")


def pack(entries: Sequence[tuple[int, bytes]]) -> bytes:
    """A packet is in a dozen inboxes, but in the bundle only once, which often fits a datagram.

    An entry is a topic's place in the offer, and the data of one message. The bundle is the count
    of entries and of different pieces; each entry's topic; each entry's count of pieces; each
    piece's size; the pieces of each entry, by number; and the pieces.
    """
    split = [cut(data) for _, data in entries]
    used = list(chain.from_iterable(split))
    pieces = {piece: number for number, piece in enumerate(dict.fromkeys(used))}
    numbers = [len(entries), len(pieces), *[topic for topic, _ in entries]]
    numbers += [*map(len, split), *map(len, pieces), *map(pieces.__getitem__, used)]
    return b"".join([np.array(numbers, _NUMBER).tobytes(), *pieces])


def unpack(bundle: bytes) -> list[tuple[int, Pieces]]:
    """Raise ValueError or IndexError for bytes that are no bundle."""
    offset = 0

    def read(count: int) -> list[int]:
        nonlocal offset
        numbers = np.frombuffer(bundle, _NUMBER, count, offset)
        offset += numbers.nbytes
        return numbers.tolist()

    entries, different = read(2)
    topics, counts, sizes = read(entries), read(entries), read(different)
    numbers = read(sum(counts))
    if offset + sum(sizes) != len(bundle):
        raise ValueError("a length that does not match its contents")
    pieces = [bundle[start:end] for start, end in pairwise(accumulate(sizes, initial=offset))]
    used = [pieces[number] for number in numbers]
    spans = pairwise(accumulate(counts, initial=0))
    return list(zip(topics, [used[start:end] for start, end in spans], strict=True))


def accept_bundles(
    node: Node, scenario: Scenario, callbacks: Mapping[str, Callable[[Pieces], None]], depth: int
) -> None:
    """Offer to take these topics in bundles. They have full names, and subscriptions already."""
    token, in_order = secrets.token_hex(8), list(callbacks.values())

    def on_bundle(bundle: bytes) -> None:
        try:
            calls = [(in_order[topic], data) for topic, data in unpack(bundle)]
        except (ValueError, IndexError):
            node.get_logger().warning("Dropped a message that is no bundle.", once=True)
            return
        for callback, data in calls:
            callback(data)

    wire.subscribe_bytes(node, _topic(scenario, token), on_bundle, wire.best_effort(depth))
    offers = node.create_publisher(String, _topic(scenario, "offers"), _OFFERS)
    offers.publish(String(data=" ".join([token, *callbacks])))


class Bundler:
    """Takes up the offers for these outlets. What it has bundled waits for `flush`."""

    def __init__(
        self, node: Node, scenario: Scenario, outlets: Iterable[wire.Outlet[bytes]]
    ) -> None:
        self._node, self._scenario = node, scenario
        self._outlets = {outlet.topic: outlet for outlet in outlets}
        self._bundles: list[_Bundle] = []
        node.create_subscription(String, _topic(scenario, "offers"), self._on_offer, _OFFERS)

    def flush(self) -> None:
        for bundle in self._bundles:
            bundle.flush()

    def close(self) -> None:
        """Bundle no more, since no `flush` will follow a robot's goodbye."""
        self.flush()
        for outlet in self._outlets.values():
            outlet.shortcut = None

    def _on_offer(self, offer: String) -> None:
        token, *topics = offer.data.split(" ")
        if not re.fullmatch("[0-9a-f]{16}", token) or self._outlets.keys().isdisjoint(topics):
            return
        self._bundles.append(bundle := _Bundle(self._node, _topic(self._scenario, token)))
        for place, topic in enumerate(topics):
            if topic in self._outlets:
                self._outlets[topic].shortcut = partial(bundle.add, place)


class _Bundle:
    """What waits for one receiver."""

    def __init__(self, node: Node, topic: str) -> None:
        self._publish = wire.bytes_publisher(node, topic, wire.best_effort(1))
        self._entries: list[tuple[int, bytes]] = []

    def add(self, topic: int, data: bytes) -> bool:
        """Refuse if the receiver has not been found yet, or has left."""
        if not (self._entries or self._publish.count_subscribers()):
            return False
        self._entries.append((topic, data))
        return True

    def flush(self) -> None:
        if self._entries:
            self._publish(pack(self._entries))
            self._entries = []


def _topic(scenario: Scenario, name: str) -> str:
    """With the underscore, ROS's tools neither list nor record it."""
    return scenario.estimator.topic(f"dmed/bundles/_{name}")
