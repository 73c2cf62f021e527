"""One robot's gossip: records go in by `publish` and `hear`, and packets come out."""

from collections.abc import Callable, Iterable
from itertools import filterfalse

from dmed_ros.gossip.heartbeat import read_heartbeat
from dmed_ros.gossip.links import Links
from dmed_ros.gossip.outbox import Outbox
from dmed_ros.gossip.pace import Pace
from dmed_ros.gossip.roll import Roll
from dmed_ros.gossip.source import ENDED, HERE, LOST, NEVER, OVERDUE, Held, Source
from dmed_ros.gossip.trust import Trust
from dmed_ros.wire.bulletin import Bulletin
from dmed_ros.wire.keys import HEARTBEAT, MOST_KEYS, NAME, is_of_thing
from dmed_ros.wire.record import Record, read_record, write_record

LACKING_ROUNDS = 10

_GAPS_IN_MEAN = 10
_MAX_LEAP, _MAX_VERSIONS_A_ROUND = 1000, 40
_SEEN_ROUNDS = 30
_SLOWEST_TRAVELS = 3  # times as long as the quickest records, which waited for no packet


class Gossip:
    """What is known, and what is still to be passed on. A `Speaker` makes the packets.

    For keys from 2: `vet` raises PacketError for a record whose body no robot would write, and
    `on_record` is told of each new one that is held, the own ones too.
    """

    def __init__(
        self,
        own: Source,
        outbox: Outbox,
        trust: Trust | None,
        vet: Callable[[Record], object],
        on_record: Callable[[Source, int], object],
    ) -> None:
        self.own, self.outbox, self.trust = own, outbox, trust
        self.now = 0
        self.pace = Pace(1, 1, 1)
        self.roll, self.links = Roll(own, are_ordered=trust is not None), Links()
        self.lacking: dict[Source, int] = {}  # since when a record that a heartbeat tells of
        self.is_surveyed = False  # the roll, in this round
        self._surveyed_at = NEVER
        self.relays_news = True  # else news only rides along, since all hear its author
        self.is_frugal = False  # on a slow radio
        self.delay: int | None = None  # of a way there and back, which ages leave out
        self.contradicted_at = NEVER  # when a record in this start's name came that it never wrote
        self.later_start = 0  # with keys: one that the others know of this robot
        self._vet, self._on_record = vet, on_record
        self._seen: set[bytes] = set()  # nearly all that comes has just come by another way
        own.presence = HERE

    def start_round(self, pace: Pace, grace: int) -> None:
        """A lost robot's records count for `grace` rounds more."""
        self.now = now = self.now + 1
        self.pace, self.own.lived_at, self.own.heard_at = pace, now, now
        self.is_surveyed = now - self._surveyed_at >= pace.survey
        if self.is_surveyed:
            self._surveyed_at = now
            slack = pace.lease if self.trust else self.links.repeats_in() // 2
            for source in self.roll.survey(now, pace, slack, grace):
                self.outbox.remove(source.held.values())
            self.lacking = {x: since for x, since in self.lacking.items() if x.is_alive}
        if now % _SEEN_ROUNDS == 0:
            self._seen.clear()
        if self.trust:
            self.trust.start_round()

    def lacks(self, keys: int) -> list[Source]:
        """Those of whose even or odd keys a record is lacking, and should have come by now."""
        latest = self.now - LACKING_ROUNDS * self.pace.stretch
        return [x for x, since in self.lacking.items() if since <= latest and x.lacks(keys)]

    def is_far_and_here(self, source: Source) -> bool:
        """Whether its way explains its age. Last words that have come late are no sign of that."""
        way = min(_SLOWEST_TRAVELS * source.travel, self._longest_way)
        is_explained = self.now - source.lived_at <= way + self.pace.overdue_after(0)
        return source.presence is HERE and is_explained

    @property
    def _longest_way(self) -> int:
        """In rounds, through every robot."""
        return 2 * len(self.roll.current)

    def publish(self, key: int, body: bytes, is_news: bool = False, above: int = 0) -> None:
        """Say something new under a key. The version is higher than the last, and than `above`."""
        own, held = self.own, self.own.held.get(key)
        version = max(held.record.version if held else 0, above) + 1
        record = Record(own.author, own.start, key, version, body)
        data = write_record(record, self.trust is not None)
        if self.trust:
            data = self.trust.signer.sign(self.trust.context, data)
            self.trust.remember(record, data)
        held = own.merge(record, data, self.now)
        assert held is not None
        held.is_news = is_news
        self.outbox.add(held, is_news)
        if key > NAME:
            self._on_record(own, key)

    def hear(self, packet: Bulletin) -> None:
        """Raise PacketError at the first record that no sound robot would have sent."""
        signed, seen = self.trust is not None, self._seen
        author, start, *_ = packet.first
        if self.trust:
            self.trust.admit_packet(author)
        sender = self.roll.sources.get((author, start))
        if sender is self.own and packet.sequence:
            return
        is_new = sender is None or sender.presence is LOST
        take = self._take_signed if signed else self._take
        for data in filterfalse(seen.__contains__, packet.marks):
            age, is_news = divmod(packet.marks[data], 2)
            if take(read_record(data, signed), data, age, is_news == 1):
                seen.add(data)
        if not packet.sequence:  # it had no room for a record of its sender
            return
        if is_new:
            sender = self.roll.sources.get((author, start))
            self._greet(author, sender)
        if sender and sender.is_alive:
            self.links.hear(sender, packet, self.now)

    def _take(self, record: Record, data: bytes, age: int, is_news: bool) -> bool:
        """Return whether the record is done with."""
        author, start, key, version, body = record
        source, now = self.roll.sources.get((author, start)), self.now
        if source is self.own:
            self._hear_echo(record, age)
            return True
        if source and (held := source.held.get(key)):
            rise = version - held.record.version
            if rise <= 0 or (rise > _MAX_LEAP and self._is_absurd(rise, held)):
                return True
        if key == HEARTBEAT:
            heartbeat = read_heartbeat(body)
        elif key >= MOST_KEYS:
            return True
        elif key > NAME:
            self._vet(record)
        source = source or self.roll.enter(author, start, now - age, now)
        is_rise = key in source.held
        if not (held := source.merge(record, data, now - age)):
            return True
        held.is_news = is_news
        if key == HEARTBEAT:
            source.heartbeat = heartbeat
            self._note_beat(source, held)
        elif key > NAME:
            self._on_record(source, key)
        (even, odd), sums = source.heartbeat.sums, source.sums
        if sums[0] < even or sums[1] < odd:
            self.lacking.setdefault(source, now)
        elif self.lacking:
            self.lacking.pop(source, None)
        if key == HEARTBEAT or not self.trust:  # with keys, each old record could be used once
            self._note_life(source, held, age, is_rise)
        if self.relays_news:
            self.outbox.add(held, is_news)
        elif self._is_worth_a_ride(key):
            is_new = now - source.first_at < self.pace.beat
            if is_new or key != HEARTBEAT or version % 2:  # half will do for a robot that listens
                self.outbox.add(held, is_news and is_new)
        return True

    def _is_worth_a_ride(self, key: int) -> bool:
        """Whether to pass on what all have heard from its author. There may be many things."""
        return not (self.is_frugal or is_of_thing(key))

    def _is_absurd(self, rise: int, held: Held) -> bool:
        """Such a version would make all later ones look old. A signed one harms only its author."""
        most = _MAX_LEAP + _MAX_VERSIONS_A_ROUND * (self.now - held.written_at)
        return rise > most and not self.trust

    def _note_beat(self, source: Source, held: Held) -> None:
        now, heartbeat = self.now, source.heartbeat
        gap, source.beat_at = now - source.beat_at, now
        if source.gap:  # one long outage must not stretch the mean far
            source.gap += (
                (gap if gap < 5 * source.gap else 5 * source.gap) - source.gap
            ) / _GAPS_IN_MEAN
        else:
            source.gap = self.pace.beat
        if heartbeat.is_goodbye and source.presence is not ENDED:
            self.roll.mark(source, ENDED)
        for author in heartbeat.wants:
            if wanted := self.roll.current.get(author):
                records = [x for x in self._to_send(wanted) if x.record.key != HEARTBEAT]
                idle = [each for each in records if each.queue is None]
                # While some are on their way, more would add to a jam. But a liar can make one.
                for each in idle * (len(idle) == len(records) or self.trust is not None):
                    self.outbox.add(each, False)

    def _note_life(self, source: Source, held: Held, age: int, is_rise: bool) -> None:
        now, is_first = self.now, source.heard_at == NEVER
        if held.written_at < source.lived_at and held.record.key != HEARTBEAT:
            return  # an old one, which has come late
        if held.written_at > source.lived_at:
            source.lived_at = held.written_at
        source.travel = age if is_first or age <= source.travel else source.travel + 1
        # A record may be old because its way was long. But robots that join one after the other
        # must not keep a dead one alive, by each taking its last words for new.
        silence = 0 if is_rise else max(age - self._longest_way, 0)
        if now - silence > source.heard_at:
            source.heard_at = now - silence
        if source.replaced_at is not None:
            self.roll.note_life(source, self.delay or 0, now)
        if source.presence is OVERDUE:
            self.roll.mark(source, HERE)
        elif source.presence is LOST and self._has_returned(source, held, is_first):
            self.roll.mark(source, HERE)
            held.is_news = held.is_news or not is_first
            self._send_again(source, is_pressing=not is_first)

    def _has_returned(self, source: Source, held: Held, is_first: bool) -> bool:
        if is_first and self.trust:  # a single old heartbeat never counts
            return False
        if source.returns_at_beat:
            return held.record.key == HEARTBEAT and held.record.version >= source.returns_at_beat
        return self.now - source.heard_at < self.pace.overdue_after(0)

    def _hear_echo(self, record: Record, age: int) -> None:
        held = self.own.held.get(record.key)
        if held and held.record == record:
            if age < self.pace.timeout:
                self.delay = max(self.now - held.written_at - age, 0)
        elif held is None or record.version >= held.record.version:
            self.contradicted_at = self.now
            if held:  # or the others would take the true one for old
                self.publish(record.key, held.record.body, True, above=record.version)

    def _take_signed(self, record: Record, data: bytes, _: int, is_news: bool) -> bool:
        """Nobody signs an age, so a record counts as written when it comes."""
        trust, source = self.trust, self.roll.current.get(record.author)
        assert trust is not None
        if not trust.may_check(record):
            return False
        rival = b""
        if source and record.start <= source.start:
            held = source.held.get(record.key)
            if record.start < source.start:
                return True
            is_old = held and record.version <= held.record.version
            if is_old and (source.two_faces or not (rival := trust.rival_of(record, data))):
                return True
        trust.check(record, data)
        if source is self.own and record.start > source.start:
            self.later_start = max(self.later_start, record.start)
            return True
        if source is self.own or not rival:
            trust.remember(record, data)
            if source and record.start > source.start:
                self.outbox.remove([*source.held.values(), *source.two_faces])
            if source is self.own and rival:
                self.contradicted_at = self.now
            return self._take(record, data, 0, is_news)
        assert source is not None
        source.two_faces = tuple(Held(record, each, self.now) for each in (rival, data))
        self.roll.changes += 1
        self._send_again(source, is_pressing=True)
        return True

    def _greet(self, author: int, sender: Source | None) -> None:
        """A neighbor that is new, or back, may know nothing. Each of its own starts elsewhere."""
        if sender is None:  # with keys: its start is too low, and it has to learn that
            if known := self.roll.current.get(author):
                self._send_again(known, is_pressing=True)
            return
        sources = sorted(self.roll.current.values(), key=lambda x: x.author ^ self.own.author)
        for source in sources:
            # With keys, the last words of the dead keep their older ones out.
            if source.presence is HERE or self.trust:
                self._send_again(source, is_pressing=True)

    def _send_again(self, source: Source, is_pressing: bool) -> None:
        for held in (*self._to_send(source), *source.two_faces):
            self.outbox.add(held, is_pressing and held.is_news)

    def _to_send(self, source: Source) -> Iterable[Held]:
        if self.relays_news or source is self.own:
            return source.held.values()
        return [held for key, held in source.held.items() if self._is_worth_a_ride(key)]
