"""Noticing that a node has not run for a while, as after SIGSTOP or a closed laptop lid."""

import math
import time

from dmed_ros.nodes.toolkit.even_time import EvenTime

SUSPENDED_SECONDS = 5.0  # by which a round has to be late
_DRAIN_SECONDS = 0.5  # in which the middleware hands over what it queued before and meanwhile
_LATE_SECONDS = 0.1
_WALL = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)  # it counts sleep, and is never set


class Suspension:
    """In a simulation its time has to have passed too, since a `/clock` may pause."""

    def __init__(self, even_time: EvenTime) -> None:
        self._time = even_time
        self._due_on_wall = self._due = math.inf  # the next round
        self._ended_at = -math.inf

    def has_just_ended(self, period: float) -> bool:
        """Call at the start of each round."""
        wall = time.clock_gettime(_WALL)
        own = self._time.seconds() if self._time.is_simulated else wall
        has_ended = min(wall - self._due_on_wall, own - self._due) >= SUSPENDED_SECONDS
        self._due_on_wall, self._due = wall + period, own + period
        if has_ended:
            self._ended_at = wall
        return has_ended

    @property
    def keeps_time(self) -> bool:
        """Whether the next round is not yet late, so that what arrives is new."""
        wall = time.clock_gettime(_WALL)
        return wall < self._due_on_wall + _LATE_SECONDS < math.inf and not self.is_draining

    @property
    def is_draining(self) -> bool:
        """Whether the messages that arrive may still be old ones."""
        return time.clock_gettime(_WALL) - self._ended_at < _DRAIN_SECONDS
