"""One robot's part of the fleet: those whom it hears, and who hear it."""

from collections.abc import Iterable, Mapping, Set
from typing import NamedTuple

from dmed_ros.fleet.agreement import NO_BALLOT, Assembly, Stand
from dmed_ros.fleet.members import Members, Status, read_status
from dmed_ros.fleet.quorum import is_quorum
from dmed_ros.gossip.roll import Roll
from dmed_ros.gossip.source import ENDED, Source
from dmed_ros.wire.keys import FLEET_KEYS, STATUS


class Part(NamedTuple):
    members: Members
    statuses: Mapping[Source, Status]  # of the robots in it, the own one too, by rising author
    restarted: Set[int]  # the seats whose holders are proven dead by a new start
    left: Set[int]  # and by a goodbye
    unbound: Set[int]  # those of `left` that had accepted no next list
    unclear: Set[int]  # those whose holders are heard, but not their newest status

    @property
    def present(self) -> set[int]:
        return self.members.seats_of(self.statuses)

    @property
    def absent(self) -> Set[int]:
        return self.members.everyone - self.present - self.restarted - self.left

    def has_quorum(self, next_lists: Iterable[Members]) -> bool:
        """Whether no other part can be going on, by this list or by a later one.

        A member that has restarted may have agreed to a later list first, by which others now go
        on. So it leaves the count only when no member at all is unaccounted for.
        """
        members, present = self.members, self.present
        if members.is_invitation:  # those who follow it would found another if they lost it
            return False
        is_whole = bool(present) and members.everyone <= present | self.restarted | self.left
        if not (is_whole or is_quorum(present, members.everyone - self.unbound)):
            return False
        return all(is_quorum(x.seats_of(self.statuses), x.everyone) for x in next_lists)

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


def find_dead(
    members: Members, statuses: Mapping[Source, Status], seats: Iterable[int], roll: Roll
) -> tuple[set[int], set[int], set[int]]:
    """Among these seats: the restarted, those that have left, and the unbound ones of those."""
    restarted, left, unbound = set(), set(), set()
    for seat in seats:
        holder = roll.sources.get(members.seats[seat])
        latest = roll.current.get(members.seats[seat][0])
        # Starts have no order. But one that knows this list has lived after those on it began.
        if latest and latest is not holder and statuses.get(latest, Status()).list_id == members.id:
            restarted.add(seat)
        if holder and holder.presence is ENDED:
            left.add(seat)
            last, is_last = read_status(holder.body(STATUS)), not holder.lacks(FLEET_KEYS)
            if is_last and last.list_id == members.id and not last.stand.value:
                unbound.add(seat)
    return restarted, left, unbound
