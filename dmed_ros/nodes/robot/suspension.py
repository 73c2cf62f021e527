"""Noticing that a node has not run for a while, as after SIGSTOP or a closed laptop lid."""

import time

from rclpy.clock import Clock

SUSPENDED_SECONDS = 5.0  # by which a round has to be late
_DRAIN_SECONDS = 0.5  # in which the middleware hands over what it queued before and meanwhile


class Suspension:
    """Time has to have passed on the wall and on the node's clock: a `/clock` may pause or jump."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._due: tuple[float, float] | None = None  # the next round, on both clocks
        self._ended_at = 0.0

    def has_just_ended(self, period: float) -> bool:
        """Call at the start of each round."""
        # `Clock.now` takes four times as long, to wrap the same number.
        wall, own = time.time(), self._clock.handle.get_now().nanoseconds / 1e9
        due, self._due = self._due, (wall + period, own + period)
        if due is None or wall - due[0] < SUSPENDED_SECONDS or own - due[1] < SUSPENDED_SECONDS:
            return False
        self._ended_at = wall
        return True

    @property
    def is_draining(self) -> bool:
        """Whether the messages that arrive may still be old ones."""
        return 0 <= time.time() - self._ended_at < _DRAIN_SECONDS
