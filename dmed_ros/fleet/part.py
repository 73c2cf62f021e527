"""One robot's part of the fleet: those whom it hears, and who hear it."""

from collections.abc import Mapping
from typing import NamedTuple

from dmed_ros.fleet.agreement import NO_BALLOT, Assembly, Stand
from dmed_ros.fleet.members import Members, Status
from dmed_ros.fleet.quorum import is_quorum
from dmed_ros.gossip.source import Source


class Part(NamedTuple):
    members: Members
    statuses: Mapping[Source, Status]  # of the robots in it, the own one too, by rising author
    restarted: frozenset[int]  # seats whose holders are proven dead by a new start
    left: frozenset[int]  # and by a goodbye
    unbound: frozenset[int]  # those of `left` that had accepted no next list

    def has_quorum(self, next_lists: Mapping[bytes, Members]) -> bool:
        """Whether no other part can be going on, by this list or by a later one.

        A member that has restarted may have agreed to a later list first, by which others now go
        on. So it leaves the count only when no member at all is unaccounted for.
        """
        members, present = self.members, self.members.seats_of(self.statuses)
        if members.is_invitation:  # those who follow it would found another if they lost it
            return False
        is_whole = bool(present) and members.everyone <= present | self.restarted | self.left
        if not (is_whole or is_quorum(present, members.everyone - self.unbound)):
            return False
        return all(is_quorum(x.seats_of(self.statuses), x.everyone) for x in next_lists.values())

    def stands(self, besides: Source) -> dict[int, Stand]:
        """Those of the other members, by their seats."""
        members = self.members
        return {
            seat: status.stand
            for source, status in self.statuses.items()
            if status.list_id == members.id and status.stand.promised != NO_BALLOT
            if source is not besides and (seat := members.seat_of(source)) is not None
        }

    def assembly(self, seat: int) -> Assembly:
        return Assembly(len(self.members.seats), seat, self.restarted | self.left)
