"""The node behind `dmed watch`: it hands on the fullest report of each quantity."""

import os
import time
from collections.abc import Callable

from dmed_ros.errors import RunError, some
from dmed_ros.listening.view import View, node_channel
from dmed_ros.nodes.toolkit.base import BaseNode
from dmed_ros.nodes.toolkit.reports import SILENT_SECONDS, Reports
from dmed_ros.settings.names import natural_order
from dmed_ros.settings.parameters import Checked

_GATHERING_SECONDS = 1.5  # in which every robot that is there has reported once
_TICK_SECONDS = 0.2


class ReportWatch(BaseNode[Checked]):
    """`show` gets the views when one is new, and each second a sentence while there is none."""

    def __init__(
        self,
        namespace: str,
        channel: str | None,
        quantity: str,
        show: Callable[[list[View] | str], None],
        once_within: float | None,
    ) -> None:
        super().__init__(f"_dmed_watch_{os.getpid()}", Checked, start_parameter_services=False)
        self._namespace, self._channel, self._quantity = namespace.strip("/"), channel, quantity
        self._show, self._once_within = show, once_within
        self._reports = Reports(self, [namespace], channel, quantity)
        self._shown: dict[str, View] = {}  # by topic
        self._born = self._grown_at = time.monotonic()  # when the last new quantity was heard
        self._heard: set[str] = set()
        self.wall_ticker.every(_TICK_SECONDS, self._tick)
        self.wall_ticker.every(1.0, self._explain_silence)

    def _tick(self) -> None:
        self._reports.follow()
        now, once, views = time.monotonic(), self._once_within is not None, self._fullest()
        is_late = self._once_within is not None and now - self._born > self._once_within
        if not views:
            if is_late:
                self.finish(RunError(self._silence()))
            return
        if names := {view["quantity"] for view in views.values()} - self._heard:
            self._heard, self._grown_at = self._heard | names, now
        is_early = now - self._grown_at < _GATHERING_SECONDS or self._lacks_a_quantity(views)
        if self.finished.done() or (once and is_early and not is_late):
            return
        if any(view is not self._shown.get(topic) for topic, view in views.items()):
            self._shown = views
            self._show(list(views.values()))
            if once:
                self.finish()

    def _fullest(self) -> dict[str, View]:
        """The unnamed channel goes first, then the most votes. Among equals, a robot stays."""
        views = self._reports.views
        ranked = sorted(
            views,
            key=lambda x: (not node_channel(views[x]), views[x]["voters"], x in self._shown),
            reverse=True,
        )
        topics: dict[str, str] = {}  # by quantity
        for topic in ranked:
            if _group_of(views[topic]) == _group_of(views[ranked[0]]):
                topics.setdefault(views[topic]["quantity"], topic)
        return {topic: views[topic] for _, topic in sorted(topics.items())}

    def _lacks_a_quantity(self, views: dict[str, View]) -> bool:
        """Among those that its robots have named. An option may have picked one."""
        if self._quantity or any(self._channel == view["channel"] for view in views.values()):
            return False
        return bool(self._reports.quantities(views) - self._heard)

    def _explain_silence(self) -> None:
        if not self._reports.views and time.monotonic() - self._born > SILENT_SECONDS:
            self._show(self._silence())

    def _silence(self) -> str:
        where = f" under /{self._namespace}" * bool(self._namespace)
        where += f" on the channel {self._channel}" * bool(self._channel)
        where += f" on the quantity {self._quantity}" * bool(self._quantity)
        if (self._channel or self._quantity) and (others := self._reports.topics()):
            return f"no robot reports{where}; there are {some(sorted(others, key=natural_order))}"
        return (
            f"no robot reports{where}; they need rule: census, and the same ROS_DOMAIN_ID as here"
        )


def _group_of(view: View) -> tuple[str, bool]:
    return node_channel(view), bool(view["quantity"])
