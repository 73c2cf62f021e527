"""Noticing that a node has not run for a while, as after SIGSTOP or a closed laptop lid."""

import math
import time

from rclpy.clock import Clock

from dmed_ros.nodes.toolkit.ticker import Ticker

SUSPENDED_SECONDS = 5.0  # by which a round has to be late
_DRAIN_SECONDS = 0.5  # in which the middleware hands over what it queued before and meanwhile


class Suspension:
    """Time has to have passed on the wall and on the node's clock: a `/clock` may pause or jump.

    A `ticker` that runs the rounds saves each of its robots the slow reading of that clock.
    """

    def __init__(self, clock: Clock, ticker: Ticker | None = None) -> None:
        self._clock, self._ticker = clock, ticker
        self._due_on_wall = self._due = math.inf  # the next round
        self._ended_at = 0.0

    def has_just_ended(self, period: float) -> bool:
        """Call at the start of each round."""
        wall = time.time()
        is_late = wall - self._due_on_wall >= SUSPENDED_SECONDS
        ticker = None if is_late else self._ticker  # its tick may have begun before the suspension
        own = ticker.ticked_at if ticker else self._clock.now().nanoseconds / 1e9
        has_ended = is_late and own - self._due >= SUSPENDED_SECONDS
        self._due_on_wall, self._due = wall + period, own + period
        if has_ended:
            self._ended_at = wall
        return has_ended

    @property
    def is_draining(self) -> bool:
        """Whether the messages that arrive may still be old ones."""
        return 0 <= time.time() - self._ended_at < _DRAIN_SECONDS
