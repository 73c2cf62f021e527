"""The robots' `dmed/report` topics: a few at a time, read as views."""

import time
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

from dmed_ros.listening.view import (
    Numbers,
    View,
    node_channel,
    of_rows,
    plain,
    plain_decision,
    row_of,
)
from dmed_ros.nodes.toolkit import wire
from dmed_ros.settings.names import natural_order

SILENT_SECONDS = 3.0  # after which a report is out of date, and another topic gets its turn

_TYPE, _ENDING = "diagnostic_msgs/msg/DiagnosticArray", "/dmed/report"
# At a time, since each costs its robot work and the network bytes.
_MOST_TOPICS, _MOST_FOR_A_NAME = 6, 2


class Reports:
    """Those under `namespaces`, and of one `channel` or `quantity` if that is given."""

    def __init__(
        self, node: Node, namespaces: Sequence[str], channel: str | None = None, quantity: str = ""
    ) -> None:
        self.views: dict[str, View] = {}  # by topic
        self.groups: dict[str, dict[str, str]] = {}  # the values of their first statuses
        self._node, self._channel, self._quantity = node, channel, quantity
        self._prefixes = tuple(f"/{x.strip('/')}/".replace("//", "/") for x in namespaces)
        self._names: set[str] = set()  # of any quantity so far
        self._listening: dict[str, Any] = {}  # subscriptions by topic
        self._active_at: dict[str, float] = {}  # when each was last subscribed to, or heard

    def topics(self) -> list[str]:
        """Of every channel and quantity."""
        return [
            topic
            for topic, types in self._node.get_topic_names_and_types()
            if _TYPE in types and topic.endswith(_ENDING) and f"{topic}/".startswith(self._prefixes)
        ]

    def quantities(self, topics: Iterable[str]) -> set[str]:
        """All that the robots behind some of the `views` have named."""
        return {name for x in topics for name in self.groups[x].get("quantities", "").split()}

    def follow(self) -> None:
        """Call a few times a second."""
        now = time.monotonic()
        for topic in [x for x in self._listening if now - self._active_at[x] > SILENT_SECONDS]:
            self._drop(topic)
        taken = Counter(map(self._name_in, self._listening))
        if not any(self._has_room(name, taken) for name in ("", *self._names)):
            return
        topics = [x for x in self.topics() if x not in self._listening and self._may_be_wanted(x)]
        for topic in sorted(topics, key=lambda x: (self._active_at.get(x, 0), natural_order(x))):
            if self._has_room(name := self._name_in(topic), taken):
                taken[name] += 1
                self._active_at[topic] = now
                self._listening[topic] = self._node.create_subscription(
                    DiagnosticArray, topic, partial(self._on_report, topic), wire.best_effort(1)
                )

    def close(self) -> None:
        for topic in list(self._listening):
            self._drop(topic)

    def _drop(self, topic: str) -> None:
        self._node.destroy_subscription(self._listening.pop(topic))
        self.views.pop(topic, None)
        self.groups.pop(topic, None)

    def _name_in(self, topic: str) -> str:
        """Until a report has told, a quantity's name cannot be told from a namespace."""
        name = topic.removesuffix(_ENDING).rpartition("/")[2]
        return name * (name in self._names)

    def _has_room(self, name: str, taken: Counter[str]) -> bool:
        return taken[name] < (_MOST_FOR_A_NAME if name and not self._quantity else _MOST_TOPICS)

    def _may_be_wanted(self, topic: str) -> bool:
        path = topic.removesuffix(_ENDING)
        if self._quantity and not path.endswith(f"/{self._quantity}"):
            return False
        paths = path, path.rpartition("/")[0]
        return not self._channel or any(each.endswith(f"/{self._channel}") for each in paths)

    def _on_report(self, topic: str, message: DiagnosticArray) -> None:
        try:
            view = read_report(message)
        except (KeyError, ValueError):  # someone else's topic, by the same name
            return
        is_of_channel = self._channel in (None, view["channel"], node_channel(view))
        if is_of_channel and self._quantity in ("", view["quantity"]) and topic in self._listening:
            self.views[topic], self._active_at[topic] = view, time.monotonic()
            self.groups[topic] = _values(message.status[0])
            self._names |= self.quantities([topic])


def read_report(message: DiagnosticArray) -> View:
    """The reports of earlier releases have no quantities and no decisions."""
    (head, group), *members = [(status, _values(status)) for status in message.status]
    rows = [
        row_of(status.name, status.message, _numbers(x["value"]), _numbers(x["age_seconds"]), x)
        for status, x in members
    ]
    decided = _numbers(group.get("decision_value", "none"))
    return {
        "reporter": head.hardware_id,
        "channel": group["channel"],
        "quantity": group.get("quantity", ""),
        "space": group["space"],
        "quantile": float(group["quantile"]),
        "settled": group["settled"] == "true",
        "verdict": head.message,
        **{key: _numbers(group[key]) for key in ("median", "low", "high", "spread", "age_seconds")},
        "decision": plain_decision(int(group.get("decision", 0)), decided),
        "absent": group.get("absent", "").split(),
        **of_rows(rows, has_keys=bool(group.get("key_field"))),
    }


def _values(status: Any) -> dict[str, str]:
    return {entry.key: entry.value for entry in status.values}


def _numbers(text: str) -> Numbers:
    return None if text == "none" else plain([*map(float, text.split())])
