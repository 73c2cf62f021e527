"""The robots that have been heard of: which start of each name counts, and which are alive."""

from dmed_ros.errors import PacketError
from dmed_ros.gossip.pace import Pace
from dmed_ros.gossip.source import HERE, LOST, NEVER, OVERDUE, Presence, Source
from dmed_ros.limits import MAX_VOTES
from dmed_ros.wire.keys import HEARTBEAT

FORGET_TIMEOUTS = 20  # for which a lost robot is kept, so that its last records stay out
OVERLAP_ROUNDS = 3  # by which two starts' lives may seem to overlap, besides the links' delay

_RETURN_BEATS = 2  # a dead robot's last heartbeat may still be under way
_MOST_SOURCES = 2 * MAX_VOTES


class Roll:
    """With `are_ordered`, a later start has a higher number, and no author is ever forgotten."""

    def __init__(self, own: Source, are_ordered: bool) -> None:
        self.own = own
        self.sources = {(own.author, own.start): own}
        self.current = {own.author: own}  # the start that counts
        self.changes = 0  # to `current`, or to anyone's presence
        self.twins: dict[int, int] = {}  # names that two robots have, and when that last showed
        self.full_at = NEVER  # when a robot last found no room
        # As of the last survey:
        self.here = [own]
        self.age = 0  # within which three in four of them have written a record
        self._are_ordered = are_ordered

    def enter(self, author: int, start: int, written_at: int, now: int) -> Source:
        """For a start's first record. Without an order, the start with the younger record wins."""
        rival = self.current.get(author)
        if len(self.sources) >= _MOST_SOURCES or (not rival and len(self.current) >= MAX_VOTES):
            self._make_room(now)
            rival = self.current.get(author)
        source = Source(author, start, now)
        self.sources[source.id] = source
        if rival is None:
            self.current[author] = source
        elif rival is not self.own and (self._are_ordered or written_at >= rival.lived_at):
            self._replace(rival, source, written_at)
        else:
            source.replaced_at = max(rival.first_at, written_at)
        self.changes += 1
        return source

    def note_life(self, replaced: Source, delay: int, now: int) -> None:
        """After a restart the old start writes nothing more. One that does is a second robot."""
        assert replaced.replaced_at is not None
        if replaced.lived_at > replaced.replaced_at + OVERLAP_ROUNDS + delay:
            self.twins[replaced.author] = now
            rival = self.current[replaced.author]
            if rival.presence is not HERE:
                self._replace(rival, replaced, replaced.lived_at)

    def mark(self, source: Source, presence: Presence) -> None:
        source.presence = presence
        self.changes += 1
        if presence is LOST and (beat := source.held.get(HEARTBEAT)):
            source.returns_at_beat = beat.record.version + _RETURN_BEATS

    def survey(self, now: int, pace: Pace, slack: int, grace: int) -> list[Source]:
        """Return the sources that are now forgotten.

        It takes `slack` rounds more to be overdue, within the lease, and `grace` more to be lost.
        """
        forgotten, soonest = [], now - pace.overdue_after(0, slack)
        for source in [each for each in self.sources.values() if each.heard_at < soonest]:
            silence = now - source.heard_at
            if not source.is_alive:
                is_needed = self._are_ordered and source.replaced_at is None
                if now - max(source.heard_at, source.first_at) > FORGET_TIMEOUTS * pace.timeout:
                    forgotten += [source] * (not is_needed)
            elif (
                silence > pace.lost_after(source.gap) + grace
                and now - source.lived_at > pace.timeout + grace
                and silence > source.travel  # a long way makes long gaps
            ):
                self.mark(source, LOST)
            elif source.presence is HERE and silence > pace.overdue_after(source.gap, slack):
                self.mark(source, OVERDUE)
        for source in forgotten:
            self._forget(source)
        if self.twins:
            self.twins = {name: at for name, at in self.twins.items() if now - at <= pace.timeout}
        self.here = [x for x in self.current.values() if x.presence is HERE]
        self.age = now - sorted([source.lived_at for source in self.here])[len(self.here) // 4]
        return forgotten

    def _replace(self, old: Source, new: Source, at: int) -> None:
        old.replaced_at, new.replaced_at = at, None
        self.current[new.author] = new
        self.changes += 1
        if self._are_ordered:  # its number keeps the old one out, and the name's life goes on
            del self.sources[old.author, old.start]
            new.presence, new.heard_at, new.lived_at = LOST, old.heard_at, old.lived_at

    def _make_room(self, now: int) -> None:
        spent = [x for x in self.sources.values() if not x.is_alive or x.replaced_at is not None]
        if not spent:
            self.full_at = now
            raise PacketError(f"more than {MAX_VOTES:,} robots")
        for source in spent:
            self._forget(source)

    def _forget(self, source: Source) -> None:
        del self.sources[source.author, source.start]
        self.changes += 1
        if self.current.get(source.author) is source:
            del self.current[source.author]
            for other in [each for each in self.sources.values() if each.author == source.author]:
                del self.sources[other.author, other.start]
