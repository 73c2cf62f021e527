"""One timer with many callbacks."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rclpy.node import Node


@dataclass(slots=True)
class Job:
    ticks: int
    callback: Callable[[], object]
    canceled: bool = False

    def cancel(self) -> None:
        self.canceled = True


class Ticker:
    """EventsExecutor keeps a thread for each clock, and scans all its timers at each firing.

    A process with many nodes therefore does better with a few timers that they share.
    """

    def __init__(self, node: Node, seconds: float, clock: Any = None) -> None:
        self.ticked_at = 0.0  # in seconds, on its clock
        self._seconds, self._clock = seconds, clock or node.get_clock()
        self._jobs: list[Job] = []
        self._deferred: deque[Callable[[], object]] = deque()
        self._closing: list[Callable[[], object]] = []
        self._ticks = 0
        node.create_timer(seconds, self._tick, clock=self._clock)

    def every(self, seconds: float, callback: Callable[[], object]) -> Job:
        """Call back after each whole number of ticks that is nearest to `seconds`."""
        self._jobs.append(Job(max(1, round(seconds / self._seconds)), callback))
        return self._jobs[-1]

    def defer(self, callback: Callable[[], object]) -> None:
        """During a tick: call back once, after its jobs and what has been deferred so far."""
        self._deferred.append(callback)

    def after_each_tick(self, callback: Callable[[], object]) -> None:
        self._closing.append(callback)

    def _tick(self) -> None:
        self._ticks += 1
        self.ticked_at = self._clock.now().nanoseconds / 1e9
        self._jobs = [job for job in self._jobs if not job.canceled]
        for job in self._jobs:
            if self._ticks % job.ticks == 0 and not job.canceled:
                job.callback()
        while self._deferred:
            self._deferred.popleft()()
        for callback in self._closing:
            callback()
