"""How members agree on one value: single-decree Paxos, with no message but each member's stand.

A member publishes its `Stand`. The others may see it late, or never see some versions of it. A
leader asks for promises by promising its own ballot, and for acceptance by accepting a value.

Invariant: once a quorum has accepted a value in a ballot, every higher ballot has that value, for
as long as one of that quorum lives. A member that restarts has forgotten its stand, and so must
never take the same seat again.
"""

from collections.abc import Mapping, Set
from typing import NamedTuple

from dmed_ros.fleet.quorum import is_quorum

# Once too many members are dead for a quorum, all the living may agree instead. Their ballots
# outrank the others, so that none of them takes up what the dead had begun.
FIRST_RESCUE_ROUND, LAST_ROUND = 0x8000, 0xFFFF


class Ballot(NamedTuple):
    round: int = 0
    leader: int = 0  # its seat


NO_BALLOT = Ballot()
FIRST_BALLOT = Ballot(1, 0)  # it needs no promises, since none lies below it


class Stand(NamedTuple):
    promised: Ballot = NO_BALLOT  # it accepts nothing in a lower one
    accepted: Ballot = NO_BALLOT
    value: bytes = b""  # of that one


class Assembly(NamedTuple):
    """What one member knows. Members go by their seats, from 0."""

    seats: int
    seat: int  # its own
    dead: Set[int]  # proven so

    def carries(self, ballot: Ballot, backers: Set[int]) -> bool:
        everyone = set(range(self.seats))
        if ballot.round >= FIRST_RESCUE_ROUND:
            return everyone - self.dead <= backers
        return is_quorum(backers, everyone)

    def next_ballot(self, own: Stand) -> Ballot:
        is_rescue = not self.carries(NO_BALLOT, set(range(self.seats)) - self.dead)
        round_ = max(own.promised.round + 1, FIRST_RESCUE_ROUND * is_rescue)
        return Ballot(min(round_, LAST_ROUND), self.seat)

    def leads(self, own: Stand) -> bool:
        return own.promised != NO_BALLOT and own.promised.leader == self.seat


def lead(assembly: Assembly, own: Stand) -> Stand:
    """Begin a ballot. Any member may at any time, but two that keep on starve each other."""
    return own._replace(promised=max(own.promised, assembly.next_ballot(own)))


def answer(assembly: Assembly, own: Stand, others: Mapping[int, Stand], wish: bytes) -> Stand:
    """A member's next stand. If it leads, and is free to choose, it proposes `wish`."""
    promised = max([own.promised, *[stand.promised for stand in others.values()]])
    stands = [own, *others.values()]
    latest = max(stands, key=lambda stand: stand.accepted)
    if latest.accepted >= promised:
        return Stand(promised, latest.accepted, latest.value)
    own = own._replace(promised=promised)
    backers = {seat for seat, stand in others.items() if stand.promised == promised}
    may_propose = promised == FIRST_BALLOT or assembly.carries(promised, backers | {assembly.seat})
    if assembly.leads(own) and may_propose:
        return Stand(promised, promised, latest.value or wish)
    return own


def chosen(assembly: Assembly, own: Stand, others: Mapping[int, Stand]) -> bytes:
    """The value that has been agreed on; empty while this member cannot tell."""
    backers = {seat for seat, stand in others.items() if stand[1:] == own[1:]}
    is_current = own.accepted == own.promised
    return own.value * (is_current and assembly.carries(own.accepted, backers | {assembly.seat}))
