"""One timer with many callbacks."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass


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

    def __init__(self, seconds: float, start_timer: Callable[..., object]) -> None:
        """`start_timer` takes the seconds and a callback."""
        self._seconds = seconds
        self._jobs: list[Job] = []
        self._deferred: deque[Callable[[], object]] = deque()
        self._closing: list[Callable[[], object]] = []
        self._ticks = 0
        start_timer(seconds, self._tick)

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
        self._jobs = [job for job in self._jobs if not job.canceled]
        for job in self._jobs:
            if self._ticks % job.ticks == 0 and not job.canceled:
                job.callback()
        while self._deferred:
            self._deferred.popleft()()
        for callback in self._closing:
            callback()
