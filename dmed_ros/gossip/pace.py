"""How often a robot's heart beats, and what silence means after how long."""

from typing import NamedTuple

from dmed_ros.gossip.heartbeat import HEARTBEAT_BYTES
from dmed_ros.wire.record import entry_bytes

BEAT_ROUNDS = 10
BEAT_GROWTH = 1.5  # heartbeats are most of a large fleet's cost, so they use up the lease's margin

_LEASE_SHARE = 0.8  # of the timeout. The rest is for the news of a loss to travel
_LEAST_LEASE_BEATS = 2.5
_KEPT_PLACES = 2  # in a packet: for the sender's own record, and for what does not fit at its end
_TURN_ROUNDS = 1.35, 8.0  # in which packets carry one heartbeat of each robot; the second with keys
_SURVEY_BEATS = 0.3
_OVERDUE_GAPS, _LOST_GAPS = 2.5, 3.5


def places_in(room: int, signed: bool) -> int:
    """For the heartbeats that a packet passes on."""
    return max(room // entry_bytes(HEARTBEAT_BYTES, signed) - _KEPT_PLACES, 1)


def stretch_for(robots: int, room: int, signed: bool) -> float:
    """By which all times grow, so that heartbeats leave room for their repeats and for news."""
    return max(robots / places_in(room, signed) / _TURN_ROUNDS[signed], 1.0)


class Pace(NamedTuple):
    """All in rounds."""

    beat: int  # between a robot's heartbeats
    lease: int  # for which a heartbeat says that its author is there. Past gaps never stretch it
    timeout: int
    stretch: float = 1.0

    @classmethod
    def of(cls, timeout_rounds: int, round_seconds: float, stretch: float) -> "Pace":
        """`stretch` is above 1 where packets are too small for everyone's heartbeats."""
        # A robot with slow rounds must not look dead to faster ones.
        beat = max(int(stretch**BEAT_GROWTH * min(BEAT_ROUNDS, 1 / round_seconds) + 1e-6), 1)
        lease = int(max(stretch * _LEASE_SHARE * timeout_rounds, _LEAST_LEASE_BEATS * beat))
        return cls(beat, lease, max(int(stretch * timeout_rounds), lease), stretch)

    @property
    def survey(self) -> int:
        """Between two looks at everyone. In a large fleet they would be much of a round's cost."""
        return max(round(_SURVEY_BEATS * self.beat), 1)

    @property
    def batch(self) -> int:
        """For which changes to the roll or to the fleet may wait, to be taken in together."""
        return int(self.stretch**2)

    def overdue_after(self, gap: float, slack: int = 0) -> float:
        """For an author whose heartbeats come with this mean gap."""
        return min(self.lease, _OVERDUE_GAPS * max(gap, self.beat, BEAT_ROUNDS) + slack)

    def lost_after(self, gap: float) -> float:
        return max(self.lease, _LOST_GAPS * gap)
