"""One robot's membership: the list that it goes by, and its share in changing that list."""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence

from dmed_ros.fleet import agreement
from dmed_ros.fleet.agreement import Stand
from dmed_ros.fleet.lineage import best_list
from dmed_ros.fleet.members import NO_LIST, STATUS, Members, Seat, Status, read_status
from dmed_ros.fleet.part import Part
from dmed_ros.fleet.shelf import Shelf
from dmed_ros.gossip.gossip import Gossip
from dmed_ros.gossip.heartbeat import FLEET_KEYS
from dmed_ros.gossip.source import NEVER, Presence, Source

FOUNDING_ROUNDS = 8  # in company, after which the lowest of robots with no list founds a fleet
NEXT_FOUNDER_ROUNDS = 30  # more for the next lowest, since the lowest may be deaf
DROP_TIMEOUTS = 2  # for which a member may be out of the part
STEADY_ROUNDS, MOST_WAITING_ROUNDS = 4, 60  # before a change is proposed, so that one serves many
FOLLOWING_ROUNDS = 15  # likewise, while some have not followed a founder
RETRY_ROUNDS, STALLED_ROUNDS = 20, 200  # before a leader tries again: once outbid, and in any case
STATUS_ROUNDS = 10  # for which the word that fewer are missed may wait
LACKING_ROUNDS = 10  # for which a member counts whose newest status has not come

_MOST_LINEAGES = 16


class Fleet:
    """`first` is the list to begin with. With `is_fixed` it is also the last."""

    def __init__(self, gossip: Gossip, first: Members | None, is_fixed: bool) -> None:
        self.members, self.is_fixed = first, is_fixed
        self.goes_on = False  # this robot is a member, and its part has a quorum
        self.hears_quorum = False  # it would have, if those heard were known to hear it
        self.absent: list[int] = []  # the authors of the members that are neither here nor dead
        self._gossip, self._shelf = gossip, Shelf(gossip)
        self._previous: Members | None = None
        self._stand = Stand()
        self._left: dict[tuple[int, int], tuple[Members, Stand]] = {}  # other fleets, by lineage
        self._restarted: frozenset[int] = frozenset()
        self._out_since: dict[int, int] = {}  # by seat
        self._known: dict[Source, Status] = {}
        self._wish: tuple[Seat, ...] = ()
        self._went_on_at = self._published_at = self._led_at = NEVER
        self._alone_at = self._content_at = self._wished_at = self._foundings = 0
        self._roll_changes, self._is_calm = -1, False
        if first:
            self._shelf.add(first)

    @property
    def is_member(self) -> bool:
        return self.members is not None and self.members.seat_of(self._gossip.own) is not None

    @property
    def is_changing(self) -> bool:
        """Whether this member has joined a ballot on the next list."""
        return self._stand != Stand()

    def step(self) -> None:
        gossip, updated = self._gossip, self._gossip.updated[FLEET_KEYS]
        if self.goes_on:
            self._went_on_at = gossip.now
        has_changed = updated or self._roll_changes != gossip.roll.changes
        is_due = has_changed and (gossip.is_surveyed or gossip.pace.batch == 1)
        if not (is_due or (gossip.is_surveyed and not self._is_undisturbed())):
            return
        self._roll_changes = gossip.roll.changes
        heard = self._statuses(there := self._there())
        if not self.is_fixed:
            self._follow(heard)
        if self.is_member and not self.is_fixed:
            self._agree(self._part(heard), there, heard)
        self._judge(there, heard)

    def forget(self) -> None:
        """Found a fleet. The robots here follow, because theirs cannot go on."""
        self._found(number=1)
        self._went_on_at, self._roll_changes = self._gossip.now, -1

    def _is_undisturbed(self) -> bool:
        """A short cut for a fleet at rest, where the full check would be most of a round's cost."""
        gossip = self._gossip
        is_recent = gossip.roll.age <= gossip.pace.lease - gossip.pace.survey
        return self._is_calm and is_recent and not gossip.lacks(FLEET_KEYS, LACKING_ROUNDS)

    def _there(self) -> list[Source]:
        """The robots that are heard, by rising author."""
        oldest = self._gossip.now - self._gossip.pace.lease
        return [
            source
            for _, source in sorted(self._gossip.roll.current.items())
            if source.presence is Presence.HERE or (source.is_alive and source.lived_at >= oldest)
        ]

    def _statuses(self, there: Iterable[Source]) -> dict[Source, Status]:
        """But for those that are known to be out of date."""
        gossip, updated = self._gossip, self._gossip.updated[FLEET_KEYS]
        known = self._known | {source: read_status(source.body(STATUS)) for source in updated}
        updated.clear()
        self._known = {x: known.get(x) or read_status(x.body(STATUS)) for x in there}
        unclear = gossip.lacks(FLEET_KEYS, LACKING_ROUNDS)
        return (
            {x: status for x, status in self._known.items() if x not in unclear}
            if unclear
            else self._known
        )

    def _follow(self, heard: Mapping[Source, Status]) -> None:
        gossip, by_id = self._gossip, defaultdict[bytes, list[Source]](list)
        for source, status in heard.items():
            if source is not gossip.own:
                by_id[status.list_id].append(source)
        by_id[self.members.id if self.members else NO_LIST].append(gossip.own)
        listless = by_id.pop(NO_LIST, [])
        if self.members:
            self._shelf.add(self.members)
        found = {self._shelf.find(each, sources): sources for each, sources in by_id.items()}
        went_on = gossip.now - self._went_on_at <= gossip.pace.timeout
        best = best_list(
            {x: who for x, who in found.items() if x}, self.members if went_on else None
        )
        if best != self.members:
            self._go_by(best)
        if by_id or len(listless) < 2 or any(each.lacks(FLEET_KEYS) for each in listless):
            self._alone_at = gossip.now
            return
        lower = sum(each.author < gossip.own.author for each in listless)
        if gossip.now - self._alone_at >= gossip.pace.stretch * (
            FOUNDING_ROUNDS + NEXT_FOUNDER_ROUNDS * lower
        ):
            self._found(number=0)

    def _found(self, number: int) -> None:
        own = self._gossip.own
        self._foundings += 1
        lineage = own.author, (own.start + self._foundings) % 2**16
        self._go_by(self._shelf.add(Members(lineage, number, ((own.author, own.start),))))

    def _go_by(self, members: Members | None) -> None:
        """A robot that comes back to a fleet must not have forgotten what it has promised there."""
        old, stand = self.members, Stand()
        if old and not (members and members.lineage == old.lineage):
            self._left[old.lineage], self._went_on_at = (old, self._stand), NEVER
            if len(self._left) > _MOST_LINEAGES:
                del self._left[next(iter(self._left))]
        if members and members.lineage in self._left:
            last, kept = self._left.pop(members.lineage)
            if last.number > members.number or last == members:
                members, stand = self._shelf.add(last), kept
        self.members, self._previous, self._stand = members, old, stand
        self._restarted, self._out_since = frozenset(), {}
        self._content_at = self._led_at = self._gossip.now

    def _part(self, heard: Mapping[Source, Status]) -> Part:
        """Links may work one way. A robot that says it misses this one is not in its part."""
        gossip, members = self._gossip, self.members
        assert members is not None
        own_bits = {members.id: 0}
        for each in filter(None, (self._previous, members)):
            if each.lineage == members.lineage and (seat := each.seat_of(gossip.own)) is not None:
                own_bits[each.id] = 1 << seat
        statuses = {
            source: status
            for source, status in heard.items()
            if (status.list_id in own_bits and not status.missed & own_bits[status.list_id])
            # Rosters differ while a fleet takes a robot in.
            or (self.is_fixed and status.list_id not in (NO_LIST, members.id))
            or source is gossip.own
        }
        statuses[gossip.own] = Status(members.id, self._stand)
        left, unbound = set(), set()
        for seat in () if members.by_name else members.everyone - members.seats_of(heard):
            author, start = members.seats[seat]
            holder, latest = (
                gossip.roll.sources.get((author, start)),
                gossip.roll.current.get(author),
            )
            # Starts have no order. But one that knows this list has lived after those on it began.
            if (
                latest
                and latest is not holder
                and statuses.get(latest, Status()).list_id == members.id
            ):
                self._restarted |= {seat}
            if holder and holder.presence is Presence.ENDED:
                left.add(seat)
                last = read_status(holder.body(STATUS))
                if last.list_id == members.id and not (
                    last.stand.value or holder.lacks(FLEET_KEYS)
                ):
                    unbound.add(seat)
        return Part(members, statuses, self._restarted, frozenset(left), frozenset(unbound))

    def _agree(self, part: Part, there: Sequence[Source], heard: Container[Source]) -> None:
        gossip, members = self._gossip, part.members
        if (seat := members.seat_of(gossip.own)) is None:
            return
        assembly, others = part.assembly(seat), part.stands(besides=gossip.own)
        present = members.seats_of(part.statuses)
        wish = self._wished_seats(part, [source for source in there if source not in heard])
        now, stand = gossip.now, self._stand
        is_begun = stand.value or any(each.value for each in others.values())
        # A first list should have all who are there, and not just the quickest to follow.
        is_early = members.is_invitation and len(wish) < len(there)
        steady = FOLLOWING_ROUNDS * gossip.pace.stretch if is_early else STEADY_ROUNDS
        steady += gossip.delay or 0
        if wish != self._wish:
            self._wish, self._wished_at = wish, now
        if wish == members.seats and not members.by_name:
            self._content_at = now
        elif (
            now - self._wished_at >= steady
            or now - self._content_at >= MOST_WAITING_ROUNDS * gossip.pace.stretch
        ):
            is_begun = True
        ballot = assembly.next_ballot(stand)
        if is_begun and seat == min(present) and assembly.carries(ballot, present):
            is_outdated = not (assembly.leads(stand) and assembly.carries(stand.promised, present))
            wait = RETRY_ROUNDS if is_outdated else STALLED_ROUNDS
            if now - self._led_at >= wait * gossip.pace.stretch or not stand.promised.round:
                stand, self._led_at = agreement.lead(assembly, stand), now
        proposal = Members(members.lineage, members.number + 1, wish)
        new = agreement.answer(
            assembly, stand, others, proposal.id if assembly.leads(stand) else b""
        )
        if assembly.leads(new) and new.value == proposal.id:
            self._shelf.add(proposal)
        # A list that is accepted has to outlive its proposer.
        is_known = not new.value or self._shelf.find(new.value, part.statuses)
        self._stand = new if is_known else stand._replace(promised=new.promised)
        if decided := self._shelf.get(agreement.chosen(assembly, self._stand, others)):
            self._go_by(decided)

    def _wished_seats(self, part: Part, unclear: Iterable[Source]) -> tuple[Seat, ...]:
        """All who are in the part, and the members that have not been out of it for long.

        The `unclear` are there, but their newest status has not come.
        """
        now, members = self._gossip.now, part.members
        out = members.everyone - members.seats_of(part.statuses) - part.restarted - part.left
        back = members.seats_of(unclear)
        self._out_since = {x: now if x in back else self._out_since.get(x, now) for x in out}
        since = now - DROP_TIMEOUTS * self._gossip.pace.timeout
        starts = {source.author: source.start for source in part.statuses}
        if not members.by_name:
            starts |= dict(members.seats[x] for x in out if self._out_since[x] > since)
        return tuple(sorted(starts.items()))

    def _judge(self, there: Sequence[Source], heard: Mapping[Source, Status]) -> None:
        gossip, members = self._gossip, self.members
        if members is None:
            self.goes_on = self.hears_quorum = self._is_calm = False
            self.absent = []
            self._publish(Status())
            return
        part, oldest = self._part(heard), gossip.now - gossip.pace.lease
        named = {x.stand.value for x in part.statuses.values() if x.list_id == members.id} - {b""}
        next_lists = {each: found for each in named if (found := self._shelf.get(each))}
        if self.is_fixed:
            named, next_lists = set(), {}
        # Heartbeats that keep coming may still be from before a split, if their way is long.
        recent = {
            source: status
            for source, status in part.statuses.items()
            if source.lived_at >= oldest
            if status.list_id != members.id or status.stand.value not in named - next_lists.keys()
        }
        self.goes_on = self.is_member and part._replace(statuses=recent).has_quorum(next_lists)
        self.hears_quorum = self.goes_on or part._replace(
            statuses={
                source: status for source, status in heard.items() if source.lived_at >= oldest
            }
        ).has_quorum(next_lists)
        absent = members.everyone - members.seats_of(part.statuses) - part.restarted - part.left
        self.absent = [members.seats[seat][0] for seat in sorted(absent)]
        is_whole = len(part.statuses) == len(there) == len(members.seats) and not absent
        missed = sum(1 << seat for seat in members.everyone - members.seats_of(there))
        status = Status(members.id, self._stand, missed)
        self._is_calm = self._publish(status) and self.goes_on and is_whole and not named
        self._is_calm &= all(source.presence is Presence.HERE for source in heard)
        self._is_calm &= self.is_fixed or (self._wish == members.seats and not members.by_name)
        if not self.is_fixed:
            self._show_lists(part, heard)

    def _show_lists(self, part: Part, heard: Iterable[Source]) -> None:
        """Each list that is named is shown: by its proposer, or else by the lowest to name it."""
        own, stand, members = self._gossip.own, self._stand, part.members
        following = [x for x, status in part.statuses.items() if status.list_id == members.id]
        if following[0] is own:
            self._shelf.show(members, heard)
        if next_list := self._shelf.get(stand.value):
            first = next(x for x in following if part.statuses[x].stand.value == stand.value)
            if first is own or stand.accepted.leader == members.seat_of(own):
                self._shelf.show(next_list, heard)

    def _publish(self, status: Status) -> bool:
        """Return whether the others have been told."""
        gossip = self._gossip
        last = read_status(gossip.own.body(STATUS))
        if status == last:
            return True
        is_better = status._replace(missed=status.missed | last.missed) == last
        is_first = last.list_id == NO_LIST and status.missed and gossip.now < STATUS_ROUNDS
        if is_first or (is_better and gossip.now - self._published_at < STATUS_ROUNDS):
            return False
        gossip.publish(STATUS, status.packed(), is_news=True)
        self._published_at = gossip.now
        return True
