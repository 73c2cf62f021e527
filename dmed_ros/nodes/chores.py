"""Housekeeping on the wall clock, which goes on while simulation time stands still."""

from collections.abc import Callable
from dataclasses import dataclass

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

_TICK_SECONDS = 0.1


@dataclass
class Chore:
    ticks: int
    callback: Callable[[], object]
    canceled: bool = False

    def cancel(self) -> None:
        self.canceled = True


class Chores:
    """One timer for all chores of a process: EventsExecutor scans all of a clock's at each firing."""

    def __init__(self, node: Node) -> None:
        self._chores: list[Chore] = []
        self._ticks = 0
        node.create_timer(_TICK_SECONDS, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def every(self, seconds: float, callback: Callable[[], object]) -> Chore:
        self._chores.append(Chore(max(1, round(seconds / _TICK_SECONDS)), callback))
        return self._chores[-1]

    def _tick(self) -> None:
        self._ticks += 1
        self._chores = [chore for chore in self._chores if not chore.canceled]
        for chore in self._chores:
            if self._ticks % chore.ticks == 0 and not chore.canceled:
                chore.callback()
