"""Time for a node's timers, which goes on evenly when a clock is set or jumps back and forth.

On the wall that is the steady clock. Under `use_sim_time` it is the progress of `/clock`.
"""

import time
from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType, JumpThreshold, ROSClock
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.time import Time
from rclpy.time_source import TimeSource

_MOST_LAG_NANOSECONDS = 10**9  # for which a `/clock` that is behind gets time to catch up
_MOST_RUNS = 8


class Progress:
    """How far `/clock` has come, in nanoseconds, whether it is reset or has several publishers.

    Each run of it has an offset that turns its readings into progress. The one ahead leads.
    """

    def __init__(self) -> None:
        self.nanoseconds = 0
        self._runs = {0: 0}  # each offset's last reading, the most recent last

    def see(self, reading: int) -> None:
        runs, level = self._runs, self.nanoseconds - reading  # the offset that would add nothing
        run = offset = min(runs, key=lambda each: abs(each - level))
        if abs(offset - level) > _MOST_LAG_NANOSECONDS:  # a run has leapt, fallen behind or begun
            earlier = [each for each, last in runs.items() if last <= reading]
            run = max(earlier, key=runs.__getitem__, default=level)
            offset = max(run, level)
        runs.pop(run, None)
        runs[offset] = reading
        if len(runs) > _MOST_RUNS:
            del runs[next(iter(runs))]
        self.nanoseconds = max(self.nanoseconds, reading + offset)


class EvenTime:
    """It follows `source`, a node's own clock, into simulation time and out of it."""

    def __init__(self, source: Any) -> None:
        self._steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self.is_simulated: bool = source.ros_time_is_active
        self.timers: list[EvenTimer] = []
        self._source, self._progress, self._simulated_clock = source, Progress(), ROSClock()
        driver = TimeSource()
        driver.ros_time_is_active = True
        driver.attach_clock(self._simulated_clock)
        any_change = JumpThreshold(
            min_forward=Duration(nanoseconds=1), min_backward=Duration(nanoseconds=-1)
        )
        self._handle = source.create_jump_callback(any_change, post_callback=self._follow)

    @property
    def clock(self) -> Clock:
        return self._simulated_clock if self.is_simulated else self._steady_clock

    def seconds(self) -> float:
        """Since some moment in the past."""
        return self._progress.nanoseconds / 1e9 if self.is_simulated else time.monotonic()

    def _follow(self, _: object) -> None:
        was_simulated, self.is_simulated = self.is_simulated, self._source.ros_time_is_active
        if self.is_simulated:
            self._progress.see(self._source.now().nanoseconds)
            now = Time(nanoseconds=self._progress.nanoseconds, clock_type=ClockType.ROS_TIME)
            self._simulated_clock.set_ros_time_override(now)
        if self.is_simulated != was_simulated:
            for timer in self.timers:
                timer.restart()


class EvenTimer:
    def __init__(
        self, node: Node, even_time: EvenTime, seconds: float, callback: Callable[[], object]
    ) -> None:
        self._node, self._time = node, even_time
        self._create = lambda: node.create_timer(seconds, callback, clock=even_time.clock)
        self._timer = self._create()
        even_time.timers.append(self)

    def restart(self) -> None:
        self._node.destroy_timer(self._timer)
        self._timer = self._create()

    def cancel(self) -> None:
        self._timer.cancel()
        self._node.destroy_timer(self._timer)
        self._time.timers.remove(self)
