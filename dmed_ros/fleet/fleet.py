"""One robot's membership: the list that it goes by, and whether its part may go on."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from dmed_ros.fleet.agreement import Stand
from dmed_ros.fleet.ledger import Entry
from dmed_ros.fleet.lineage import best_list
from dmed_ros.fleet.members import NO_LIST, Members, Status, read_status
from dmed_ros.fleet.part import Part, find_dead
from dmed_ros.fleet.shelf import Shelf
from dmed_ros.fleet.succession import Succession
from dmed_ros.gossip.gossip import Gossip
from dmed_ros.gossip.source import HERE, NEVER, Source
from dmed_ros.wire.keys import FLEET_KEYS, ROSTER_STATUS, STATUS

FOUNDING_ROUNDS = 8  # in company, after which the lowest of robots with no list founds a fleet
NEXT_FOUNDER_ROUNDS = 30  # more for the next lowest, since the lowest may be deaf
STATUS_ROUNDS = 10  # for which the word that fewer are missed may wait

_MOST_LINEAGES = 16

Statuses = Mapping[Source, Status]


class Fleet:
    """`first` is the list to begin with. With `is_fixed` it is also the last."""

    def __init__(self, gossip: Gossip, first: Members | None, is_fixed: bool) -> None:
        self.is_fixed = is_fixed
        self.updated: list[Source] = []  # whose records of this fleet have changed since the step
        self.goes_on = False  # this robot is a member, and its part has a quorum
        self.hears_quorum = False  # it would have, if those heard were known to hear it
        self.absent: list[int] = []  # the authors of the members that are neither here nor dead
        self._gossip, self._shelf = gossip, Shelf(gossip)
        self._term = Succession(self._shelf.add(first), gossip, self._shelf) if first else None
        self._key = ROSTER_STATUS if is_fixed else STATUS
        self._agenda: Mapping[int, Entry] = {}
        self._previous: Members | None = None
        self._left: dict[tuple[int, int], Succession] = {}  # other fleets, by lineage
        self._statuses: dict[Source, Status] = {}
        self._went_on_at = self._published_at = NEVER
        self._alone_at = self._foundings = 0
        self._roll_changes, self._is_calm = -1, False

    @property
    def members(self) -> Members | None:
        return self._term.members if self._term else None

    @property
    def seat(self) -> int | None:
        """None for a newcomer."""
        return self.members.seat_of(self._gossip.own) if self.members else None

    @property
    def stand(self) -> Stand:
        return self._term.stand if self._term else Stand()

    def step(self) -> None:
        gossip = self._gossip
        if self.goes_on:
            self._went_on_at = gossip.now
        if not self._is_due():
            return
        self._roll_changes = gossip.roll.changes
        there, heard = self._listen()
        if not self.is_fixed:
            self._follow(heard)
            self._agree(there, heard)
        if self._term:
            self._judge(self._term, there, heard)
        else:
            self.goes_on = self.hears_quorum = self._is_calm = False
            self.absent = []
            self._publish(Status())

    def propose(self, agenda: Mapping[int, Entry]) -> None:
        """The decisions for the next list, by their subjects."""
        if agenda != self._agenda:
            self._agenda, self._is_calm = agenda, False
            self.updated.append(self._gossip.own)

    def forget(self) -> None:
        """Found a fleet. The robots here follow, because theirs cannot go on."""
        self._found(number=1)
        self._went_on_at, self._roll_changes = self._gossip.now, -1

    def _is_due(self) -> bool:
        """In a large fleet, a look at everyone in each round would be most of its cost.

        On a slow radio the pace is long too, but there only the air is scarce.
        """
        gossip, pace = self._gossip, self._gossip.pace
        if self.updated or self._roll_changes != gossip.roll.changes:
            return gossip.is_surveyed or pace.batch == 1 or gossip.is_frugal
        if not gossip.is_surveyed:
            return False
        is_recent = gossip.roll.age <= pace.lease - pace.survey
        return not (self._is_calm and is_recent) or bool(self._lacking())

    def _lacking(self) -> list[Source]:
        """A liar could hold up the pieces of lists, of which a fixed fleet has no need."""
        return [] if self.is_fixed else self._gossip.lacks(FLEET_KEYS)

    def _listen(self) -> tuple[list[Source], Statuses]:
        """The robots that are there, by rising author, and those statuses that may be current."""
        gossip, updated, key = self._gossip, self.updated, self._key
        oldest = gossip.now - gossip.pace.lease
        there = [
            source
            for _, source in sorted(gossip.roll.current.items())
            if source.is_alive and (source.lived_at >= oldest or gossip.is_far_and_here(source))
        ]
        known = self._statuses | {source: read_status(source.body(key)) for source in updated}
        updated.clear()
        self._statuses = {x: known.get(x) or read_status(x.body(key)) for x in there}
        for source in self._lacking():
            self._statuses.pop(source, None)
        return there, self._statuses

    def _follow(self, heard: Statuses) -> None:
        gossip, members = self._gossip, self.members
        by_id = defaultdict[bytes, list[Source]](list)
        own_id = self._shelf.add(members).id if members else NO_LIST
        for source, status in heard.items():
            by_id[own_id if source is gossip.own else status.list_id].append(source)
        listless = by_id.pop(NO_LIST, [])
        followers = {x: who for each, who in by_id.items() if (x := self._shelf.find(each, who))}
        went_on = gossip.now - self._went_on_at <= gossip.pace.timeout
        if (best := best_list(followers, members if went_on else None)) != members:
            self._go_by(best)
        if by_id or len(listless) < 2 or any(each.lacks(FLEET_KEYS) for each in listless):
            self._alone_at = gossip.now
            return
        wait = FOUNDING_ROUNDS + NEXT_FOUNDER_ROUNDS * listless.index(gossip.own)
        if gossip.now - self._alone_at >= wait * gossip.pace.stretch:
            self._found(number=0)

    def _found(self, number: int) -> None:
        own = self._gossip.own
        self._foundings += 1
        lineage = own.author, (own.start + self._foundings) % 2**16
        ledger = self.members.ledger if self.members else ()
        self._go_by(Members(lineage, number, (own.id,), ledger=ledger))

    def _go_by(self, members: Members | None) -> None:
        """A robot that comes back to a fleet must not have forgotten what it has promised there."""
        old, self._previous = self._term, self.members
        if old and not (members and members.lineage == old.members.lineage):
            self._left[old.members.lineage], self._went_on_at = old, NEVER
            if len(self._left) > _MOST_LINEAGES:
                del self._left[next(iter(self._left))]
        self._term = Succession(members, self._gossip, self._shelf) if members else None
        last = members and self._left.pop(members.lineage, None)
        if members and last and (last.members.number > members.number or last.members == members):
            self._term = last
        if self._term:
            self._shelf.add(self._term.members)

    def _agree(self, there: Sequence[Source], heard: Statuses) -> None:
        if (term := self._term) is None or (seat := self.seat) is None:
            return
        part = self._part(term, there, heard)
        if not self._awaits_more(part) and (agreed := term.step(part, seat, there, self._agenda)):
            self._go_by(agreed)

    def _awaits_more(self, part: Part) -> bool:
        """At a cold start, half of the first list is not enough."""
        is_first = part.members.by_name and not self.is_fixed
        return is_first and 2 * len(part.present) <= len(part.members.seats)

    def _part(self, term: Succession, there: Sequence[Source], heard: Statuses) -> Part:
        """Links may work one way. A robot that says it misses this one is not in its part."""
        members, own = term.members, self._gossip.own
        own_bits = {members.id: 0}  # by the lists that a robot of this part may go by
        for each in filter(None, (self._previous, members)):
            if each.lineage == members.lineage and (seat := each.seat_of(own)) is not None:
                own_bits[each.id] = 1 << seat
        statuses = {
            source: status
            for source, status in heard.items()
            if (status.list_id in own_bits and not status.missed & own_bits[status.list_id])
            # Rosters differ while a fleet takes a robot in.
            or (self.is_fixed and status.list_id not in (NO_LIST, members.id))
            or source is own
        }
        statuses[own] = Status(members.id, term.stand)
        unheard = members.everyone - members.seats_of(heard)
        mortal = () if members.by_name else unheard
        restarted, left, unbound = find_dead(members, statuses, mortal, self._gossip.roll)
        term.restarted |= restarted
        unclear = members.seats_of(there) & unheard if unheard else set()
        return Part(members, statuses, term.restarted, left, unbound, unclear)

    def _judge(self, term: Succession, there: Sequence[Source], heard: Statuses) -> None:
        members, part = term.members, self._part(term, there, heard)
        following = {
            x: status for x, status in part.statuses.items() if status.list_id == members.id
        }
        named = set() if self.is_fixed else {x.stand.value for x in following.values()} - {b""}
        next_lists = [found for each in named if (found := self._shelf.get(each))]
        unknown = named - {each.id for each in next_lists}
        # Heartbeats that keep coming may still be from before a split, if their way is long.
        oldest = self._gossip.now - self._gossip.pace.lease

        def has_quorum(statuses: Statuses) -> bool:
            counted = {
                source: status
                for source, status in statuses.items()
                if source.lived_at >= oldest and status.stand.value not in unknown
            }
            recent = part._replace(statuses=counted)
            return recent.has_quorum(next_lists) and not self._awaits_more(recent)

        self.goes_on = self.seat is not None and has_quorum(part.statuses)
        self.hears_quorum = self.goes_on or has_quorum(heard)
        self.absent = [members.seats[seat][0] for seat in sorted(part.absent)]
        missed = sum(1 << seat for seat in members.everyone - members.seats_of(there))
        self._is_calm = (
            self._publish(Status(members.id, term.stand, missed))
            and self.goes_on
            and len(following) == len(there) == len(members.seats)
            and all(source.presence is HERE for source in there)
            and (self.is_fixed or (term.is_content and not named and not self._agenda))
        )
        if not self.is_fixed:
            self._show_lists(term, following, there)

    def _show_lists(self, term: Succession, following: Statuses, there: Sequence[Source]) -> None:
        """Each list that is named is shown: by its proposer, or else by the lowest to name it."""
        own, stand = self._gossip.own, term.stand
        if next(iter(following)) is own:
            self._shelf.show(term.members, there)
        if next_list := self._shelf.get(stand.value):
            first = next(x for x, status in following.items() if status.stand.value == stand.value)
            if first is own or stand.accepted.leader == self.seat:
                self._shelf.show(next_list, there)

    def _publish(self, status: Status) -> bool:
        """Return whether the others have been told."""
        gossip = self._gossip
        last = read_status(gossip.own.body(self._key))
        if status == last:
            return True
        is_better = status._replace(missed=status.missed | last.missed) == last
        is_first = last.list_id == NO_LIST and status.missed and gossip.now < STATUS_ROUNDS
        if is_first or (is_better and gossip.now - self._published_at < STATUS_ROUNDS):
            return False
        gossip.publish(self._key, status.packed(), is_news=True)
        self._published_at = gossip.now
        return True
