"""The node behind `dmed watch`: it finds the robots' reports, and hands on the fullest."""

import os
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray

from dmed_ros.errors import RunError
from dmed_ros.listening.listener import View, plain
from dmed_ros.nodes.toolkit import wire
from dmed_ros.nodes.toolkit.base import BaseNode
from dmed_ros.settings.names import natural_order
from dmed_ros.settings.parameters import Checked

_TYPE = "diagnostic_msgs/msg/DiagnosticArray"
_MOST_TOPICS = 6  # at a time, since each costs its robot work and the network bytes
_SILENT_SECONDS = 3.0  # after which a report is out of date, and another topic gets its turn
_GATHERING_SECONDS = 1.5  # in which every robot that is there has reported once
_TICK_SECONDS = 0.2


class ReportWatch(BaseNode[Checked]):
    """`show` gets each new view, and once a second a sentence while there is none."""

    def __init__(
        self,
        namespace: str,
        channel: str | None,
        show: Callable[[View | str], None],
        once_within: float | None,
    ) -> None:
        super().__init__(f"_dmed_watch_{os.getpid()}", Checked, start_parameter_services=False)
        self._prefix = f"/{namespace.strip('/')}/".replace("//", "/")
        self._channel, self._show, self._once_within = channel, show, once_within
        self._listening: dict[str, Any] = {}  # subscriptions by topic
        self._active_at: dict[str, float] = {}  # when each was last subscribed to, or heard
        self._views: dict[str, View] = {}
        self._shown: tuple[str, View | None] = ("", None)
        self._born, self._first_at = time.monotonic(), float("inf")
        self.wall_ticker.every(_TICK_SECONDS, self._tick)
        self.wall_ticker.every(1.0, self._explain_silence)

    def _tick(self) -> None:
        self._choose_topics()
        now, once = time.monotonic(), self._once_within is not None
        is_late = self._once_within is not None and now - self._born > self._once_within
        if not self._views:
            if is_late:
                self.finish(RunError(self._silence()))
            return
        if self.finished.done() or (
            once and not is_late and now - self._first_at < _GATHERING_SECONDS
        ):
            return
        # The unnamed channel goes first, then the most votes. Among equals, stay with one robot.
        topic, view = max(
            self._views.items(),
            key=lambda each: (not each[1]["channel"], each[1]["voters"], each[0] == self._shown[0]),
        )
        if view is not self._shown[1]:
            self._shown = (topic, view)
            self._show(view)
            if once:
                self.finish()

    def _choose_topics(self) -> None:
        now = time.monotonic()
        for topic in [t for t in self._listening if now - self._active_at[t] > _SILENT_SECONDS]:
            self.destroy_subscription(self._listening.pop(topic))
            self._views.pop(topic, None)
        if (room := _MOST_TOPICS - len(self._listening)) <= 0:
            return
        ending = "/".join(filter(None, (self._channel, "dmed/report")))
        topics = [
            topic
            for topic, types in self.get_topic_names_and_types()
            if _TYPE in types
            and topic.endswith(f"/{ending}")
            and f"{topic}/".startswith(self._prefix)
        ]
        topics.sort(key=lambda topic: (self._active_at.get(topic, 0), natural_order(topic)))
        for topic in [each for each in topics if each not in self._listening][:room]:
            self._active_at[topic] = now
            self._listening[topic] = self.create_subscription(
                DiagnosticArray, topic, partial(self._on_report, topic), wire.best_effort(1)
            )

    def _on_report(self, topic: str, message: DiagnosticArray) -> None:
        try:
            view = read_report(message)
        except (KeyError, ValueError):  # someone else's topic, by the same name
            return
        if self._channel in (None, view["channel"]):
            self._views[topic], self._active_at[topic] = view, time.monotonic()
            self._first_at = min(self._first_at, time.monotonic())

    def _explain_silence(self) -> None:
        if not self._views and time.monotonic() - self._born > _SILENT_SECONDS:
            self._show(self._silence())

    def _silence(self) -> str:
        where = f" under {self._prefix[:-1]}" * (self._prefix != "/")
        where += f" on the channel {self._channel}" * bool(self._channel)
        return (
            f"no robot reports{where}; they need rule: census, and the same ROS_DOMAIN_ID as here"
        )


def read_report(message: DiagnosticArray) -> View:
    (head, group), *members = [
        (status, {entry.key: entry.value for entry in status.values}) for status in message.status
    ]
    return {
        "reporter": head.hardware_id,
        "channel": group["channel"],
        "space": group["space"],
        "quantile": float(group["quantile"]),
        "settled": group["settled"] == "true",
        "verdict": head.message,
        "voters": int(group["voters"]),
        **{key: _numbers(group[key]) for key in ("median", "low", "high", "spread", "age_seconds")},
        "outliers": [status.name for status, _ in members if status.level == status.WARN],
        "absent": group.get("absent", "").split(),
        "robots": [
            {"name": status.name, "state": status.message}
            | {key: _numbers(values[key]) for key in ("value", "age_seconds")}
            for status, values in members
        ],
    }


def _numbers(text: str) -> float | list[float | None] | None:
    return None if text == "none" else plain([*map(float, text.split())])
