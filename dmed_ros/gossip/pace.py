"""How often a robot's heart beats, and what silence means after how long."""

import math
from typing import NamedTuple

BEAT_ROUNDS = 10

_LEASE_SHARE = 0.8  # of the timeout. The rest is for the news of a loss to travel
_LEAST_LEASE_BEATS = 2.5
_HEARTBEAT_SHARE = 0.4  # of the room in packets that everyone's heartbeats may take
_OVERDUE_GAPS, _LOST_GAPS = 2.5, 3.5


class Pace(NamedTuple):
    """All in rounds."""

    beat: int  # between a robot's heartbeats
    lease: int  # for which a heartbeat says that its author is there. Past gaps never stretch it
    timeout: int

    @classmethod
    def of(cls, timeout_rounds: int, round_seconds: float, turn_rounds: float) -> "Pace":
        """`turn_rounds` is what full packets would take to carry one heartbeat of each robot."""
        slowest = max(BEAT_ROUNDS, math.ceil(turn_rounds / _HEARTBEAT_SHARE))
        # A robot with slow rounds must not look dead to faster ones.
        beat = max(min(slowest, int(slowest / BEAT_ROUNDS / round_seconds + 1e-6)), 1)
        lease = int(max(_LEASE_SHARE * timeout_rounds, _LEAST_LEASE_BEATS * beat))
        return cls(beat, lease, max(timeout_rounds, lease))

    def overdue_after(self, gap: float) -> float:
        """For an author whose heartbeats come with this mean gap."""
        return min(self.lease, _OVERDUE_GAPS * max(gap, self.beat, BEAT_ROUNDS))

    def lost_after(self, gap: float) -> float:
        return max(self.lease, _LOST_GAPS * gap)
