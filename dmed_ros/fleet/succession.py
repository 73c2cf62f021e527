"""One member's share in agreeing on the next list: what it wishes, and when it leads."""

from collections.abc import Mapping, Sequence

from dmed_ros.fleet import agreement
from dmed_ros.fleet.agreement import Assembly, Stand
from dmed_ros.fleet.ledger import Entry, with_entries
from dmed_ros.fleet.members import Members, Seat
from dmed_ros.fleet.part import Part
from dmed_ros.fleet.shelf import Shelf
from dmed_ros.gossip.gossip import Gossip
from dmed_ros.gossip.source import Source

DROP_TIMEOUTS = 2  # for which a member may be out of the part
STEADY_ROUNDS, MOST_WAITING_ROUNDS = 4, 60  # before a change is proposed, so that one serves many
FOLLOWING_ROUNDS = 15  # in place of the first, while some have not followed a founder
RETRY_ROUNDS, STALLED_ROUNDS = 20, 200  # before a leader tries again: once outbid, and in any case


class Succession:
    """For one list. It lasts as long as the robot may go by that list again."""

    def __init__(self, members: Members, gossip: Gossip, shelf: Shelf) -> None:
        self.members = members
        self.stand = Stand()
        self.restarted: frozenset[int] = frozenset()  # seats. A proof of that never expires
        self.wish: tuple[Seat, ...] = ()
        self._gossip, self._shelf = gossip, shelf
        self._out_since: dict[int, int] = {}  # by seat
        self._content_at = self._wished_at = self._led_at = gossip.now

    @property
    def is_content(self) -> bool:
        """A list by names has to be replaced, since a restart would keep its seat."""
        return self.wish == self.members.seats and not self.members.by_name

    def step(
        self, part: Part, seat: int, there: Sequence[Source], agenda: Mapping[int, Entry]
    ) -> Members | None:
        """Return the next list, once it is agreed. A leader puts the `agenda` on it."""
        members, assembly = self.members, part.assembly(seat)
        others, stand = part.stands(besides=self._gossip.own), self.stand
        self._update_wish(part)
        is_begun = stand.value or any(each.value for each in others.values())
        ledger = with_entries(members.ledger, agenda)
        has_agenda = ledger != members.ledger and not members.is_invitation
        is_due = is_begun or has_agenda or self._is_wish_ripe(len(there))
        if is_due and self._has_to_lead(assembly, part):
            stand, self._led_at = agreement.lead(assembly, stand), self._gossip.now

        proposal = Members(members.lineage, members.number + 1, self.wish, ledger=ledger)
        wish = proposal.id if assembly.leads(stand) else b""
        new = agreement.answer(assembly, stand, others, wish)
        if wish and new.value == wish:
            self._shelf.add(proposal)
        # A list that is accepted has to outlive its proposer.
        is_known = not new.value or self._shelf.find(new.value, there)
        self.stand = new if is_known else stand._replace(promised=new.promised)
        return self._shelf.get(agreement.chosen(assembly, self.stand, others))

    def _update_wish(self, part: Part) -> None:
        """All who are in the part, and the members that have not been out of it for long."""
        now, members = self._gossip.now, self.members
        self._out_since = {
            seat: now if seat in part.unclear else self._out_since.get(seat, now)
            for seat in part.absent
        }
        since = now - DROP_TIMEOUTS * self._gossip.pace.timeout
        kept = [members.seats[seat] for seat, at in self._out_since.items() if at > since]
        starts = {x.author: x.start for x in part.statuses} | dict(() if members.by_name else kept)
        if (wish := tuple(sorted(starts.items()))) != self.wish:
            self.wish, self._wished_at = wish, now
        if self.is_content:
            self._content_at = now

    def _is_wish_ripe(self, robots_there: int) -> bool:
        gossip, stretch = self._gossip, self._gossip.pace.stretch
        # A first list should have all who are there, and not just the quickest to follow.
        is_early = self.members.is_invitation and len(self.wish) < robots_there
        steady = (FOLLOWING_ROUNDS * stretch if is_early else STEADY_ROUNDS) + (gossip.delay or 0)
        is_steady = gossip.now - self._wished_at >= steady and not self.is_content
        return is_steady or gossip.now - self._content_at >= MOST_WAITING_ROUNDS * stretch

    def _has_to_lead(self, assembly: Assembly, part: Part) -> bool:
        """The lowest member of a part does, if that part can carry a ballot."""
        stand, present = self.stand, part.present
        if assembly.seat != min(present) or not assembly.carries(
            assembly.next_ballot(stand), present
        ):
            return False
        may_carry = assembly.leads(stand) and assembly.carries(stand.promised, present)
        wait = (STALLED_ROUNDS if may_carry else RETRY_ROUNDS) * self._gossip.pace.stretch
        return stand == Stand() or self._gossip.now - self._led_at >= wait
