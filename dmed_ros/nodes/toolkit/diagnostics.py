"""Saying what is wrong: on /diagnostics once a second, and in the log when it begins."""

import time
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from dmed_ros.nodes.toolkit.base import BaseNode

WARN, ERROR = DiagnosticStatus.WARN, DiagnosticStatus.ERROR

_CLOCK_PATIENCE_SECONDS = 2.5
_LOG_AGAIN_SECONDS = 30.0  # a problem that comes and goes is logged no more often
_MOST_LOGGED = 3  # robots of one process that have the same problem at once


class Problem(NamedTuple):
    kind: str  # stays the same while the text changes
    text: str
    level: bytes = WARN
    log: bool = True


class Health(NamedTuple):
    subject: str
    verdict: str  # for when there is no problem
    problems: list[Problem]
    details: dict[str, object]


class HealthSource(Protocol):
    def health(self) -> Health: ...
    def get_fully_qualified_name(self) -> str: ...
    def get_logger(self) -> Any: ...


class Reporter:
    """Publishes the health of one node, or of all the nodes in a process, in one message."""

    def __init__(self, node: BaseNode, sources: Sequence[HealthSource]) -> None:
        self._node = node
        self._sources = sources
        self._clock = ClockWatch(node)
        self._last_seen: dict[tuple[int, str], float] = {}
        self._logged: Counter[str] = Counter()  # in this report, for each kind
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        node.wall_ticker.every(1.0, self._report)

    def _report(self) -> None:
        clock = self._clock.check()
        healths = [(source, source.health()) for source in self._sources]
        for source, health in healths:
            self._log(source, health.problems)
        if self._publisher.get_subscription_count():
            message = DiagnosticArray(status=[_status(*each, clock) for each in healths])
            message.header.stamp = self._node.get_clock().now().to_msg()
            self._publisher.publish(message)
        for kind, count in self._logged.items():
            if count > _MOST_LOGGED:
                more = count - _MOST_LOGGED
                self._node.get_logger().warning(f"{more} more robots: {kind}; see /diagnostics.")
        self._logged.clear()

    def _log(self, source: HealthSource, problems: list[Problem]) -> None:
        now = time.monotonic()
        for problem in problems:
            key = (id(source), problem.kind)
            if problem.log:
                if now - self._last_seen.get(key, -_LOG_AGAIN_SECONDS) >= _LOG_AGAIN_SECONDS:
                    self._logged[problem.kind] += 1
                    if self._logged[problem.kind] <= _MOST_LOGGED:
                        source.get_logger().warning(problem.text)
                self._last_seen[key] = now


def _status(source: HealthSource, health: Health, clock: list[Problem]) -> DiagnosticStatus:
    problems = clock + health.problems
    return DiagnosticStatus(
        level=max((problem.level for problem in problems), default=DiagnosticStatus.OK),
        name=source.get_fully_qualified_name(),
        hardware_id=health.subject,
        message=" ".join(problem.text for problem in problems) or health.verdict,
        values=[KeyValue(key=key, value=str(value)) for key, value in health.details.items()],
    )


class ClockWatch:
    """Notices that simulation time is not running, which would otherwise look like a hang."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._reading = 0
        self._moved_at = time.monotonic()
        self._logged = False

    def check(self) -> list[Problem]:
        reading = self._node.get_clock().now().nanoseconds
        if reading != self._reading:
            self._reading, self._moved_at, self._logged = reading, time.monotonic(), False
        still = time.monotonic() - self._moved_at
        if still < _CLOCK_PATIENCE_SECONDS:
            return []
        if self._node.count_publishers("/clock"):
            text = f"use_sim_time is set and /clock has stood still for {still:.0f} s; rounds wait."
        else:
            text = "use_sim_time is set but nobody publishes /clock, so no round runs."
        if not self._logged:
            self._node.get_logger().warning(text)
            self._logged = True
        return [Problem("clock", text)]
