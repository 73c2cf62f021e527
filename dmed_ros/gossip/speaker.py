"""When a robot sends: at once for news, again as the loss calls for, and else once a beat."""

import math
from collections.abc import Iterator
from itertools import islice
from operator import attrgetter

from dmed_ros.gossip.budget import Budget
from dmed_ros.gossip.gossip import Gossip
from dmed_ros.gossip.heartbeat import MOST_WANTS, Heartbeat
from dmed_ros.gossip.pace import BEAT_ROUNDS
from dmed_ros.gossip.source import NEVER, Held
from dmed_ros.wire.bulletin import SEQUENCES, Dialect, mark, write_bulletin, write_entry
from dmed_ros.wire.keys import HEARTBEAT, NAME

SIGNED_REPEATS = 10  # nobody signs a packet's sequence, so with keys the loss is not known
SLOW_REPEATS = 4  # on a slow radio
WARM_UP_ROUNDS = 30  # in which it is not known yet, and all is repeated
WANT_ROUNDS = 5  # for which a record that is lacking may still be on its way

_LATE_BEATS = 1.5  # for which a neighbor may be silent, and up to one more on lossy links
_BEAT_SLACK = 0.3
_FIRST_BEATS = 3  # come in a row: with keys, a robot counts from its second
_LOSSLESS_REPEATS = 2
_MOST_WARM_UP_ROBOTS = 50  # by when either the loss is known, or a record has many ways
_REPEAT_LEASE_SHARE = 0.8  # within which a heartbeat's repeats have to lie
_CALM_AGE, _HURRIED_AGE = 0.45, 0.85  # of the lease: between them, packets go from rarely to always
_NAME_BEATS = 4  # once in so many, for whoever has only just begun to listen
_ROBOTS_A_SPARE = 16
_MOST_EARLY_PACKETS = 2  # between two rounds


class Speaker:
    """After a round's `Gossip.start_round` and its records, call `end_round`."""

    def __init__(self, gossip: Gossip, dialect: Dialect) -> None:
        self.summary = 0  # for the packets' header
        self.clock = self.stretch_code = 0  # for the heartbeats
        self.slowest_code = 0  # among those of the others
        self.budget: Budget | None = None
        self.repeats = self._calm_repeats = 1
        self._gossip, self._dialect = gossip, dialect
        self._sequence = self._sent_summary = self._early_packets = 0
        self._sent_at = self._beat_at = self._hearsay_at = self._slowed_at = NEVER
        self._interval = 1  # the most rounds between packets
        self._has_lost_way = False
        self._spares: list[Held] = []
        self._large_spares: dict[Held, None] = {}  # that fit beside no heartbeat, in order
        self._large_at = NEVER

    @property
    def beats_now(self) -> bool:
        """Whether this round's packet has a new heartbeat, on which small changes may ride."""
        gossip = self._gossip
        is_first = gossip.trust is not None and gossip.now <= _FIRST_BEATS
        late = gossip.now - self._beat_at - gossip.pace.beat
        # It may wait a little for a packet that is due anyway.
        wait = self._sent_at + self._interval - gossip.now
        return is_first or (late >= 0 and not 0 < wait <= _BEAT_SLACK * gossip.pace.beat - late)

    def end_round(self) -> bytes:
        """The round's packet; empty if there is nothing to say."""
        gossip = self._gossip
        now, has_hurried, self._early_packets = gossip.now, self._early_packets, 0
        is_news = gossip.is_surveyed and self._plan()
        if beats := self.beats_now or is_news or self._beats_early():
            self._beat(is_news)
        is_pressing = gossip.outbox.has_news if has_hurried else gossip.outbox.is_pressing
        is_withdrawn = self._sent_summary and not self.summary
        is_due = beats or is_pressing or is_withdrawn or now - self._sent_at >= self._interval
        if not self._may_send:
            return b""
        return self._packet() if is_due else self._large_spare()

    def _beats_early(self) -> bool:
        """On a slow radio a beat is long. It must not be waited for while the air is free."""
        gossip = self._gossip
        if not (self.budget and gossip.is_frugal and self._may_send) or gossip.relays_news:
            return False
        is_time = gossip.now - self._beat_at >= self.budget.interval
        # A piece of a list that is wanted fits beside no heartbeat, and would never have its turn.
        return is_time and not (gossip.outbox.is_pressing or gossip.outbox.has_unsent)

    @property
    def _may_send(self) -> bool:
        return self.budget is None or self.budget.allows_packet

    def hurry(self) -> bytes:
        """Between rounds: a packet if there is news."""
        if not (self._gossip.outbox.has_news and self._gossip.now and self._may_send):
            return b""
        self._early_packets += 1
        return self._packet() if self._early_packets <= _MOST_EARLY_PACKETS else b""

    def goodbye(self) -> bytes:
        self._beat(is_news=True, is_goodbye=True)
        return self._packet(self._gossip.own.held[HEARTBEAT])

    def _plan(self) -> bool:
        """Return whether the others have to be told at once that this robot needs more of them."""
        gossip = self._gossip
        now, pace, links, here = gossip.now, gossip.pace, gossip.links, gossip.roll.here
        links.forget(now - pace.timeout)
        late = (
            now - _LATE_BEATS * max(pace.beat, BEAT_ROUNDS) - min(links.repeats_in() - 1, pace.beat)
        )
        silent = [sender for sender, link in links.neighbors.items() if link.heard_at < late]
        if len(links.neighbors) - len(silent) < len(here) - 1:
            self._hearsay_at = now
        self._has_lost_way = any(sender.heard_at < late for sender in silent)
        heartbeats = list(map(attrgetter("heartbeat"), here))
        needs_relay = any(map(attrgetter("needs_relay"), heartbeats))
        is_hurried = any(map(attrgetter("has_lost_way"), heartbeats))
        self.slowest_code = max(map(attrgetter("stretch"), heartbeats))
        is_news = self._needs_relay > gossip.relays_news or self._has_lost_way > is_hurried

        gossip.outbox.is_air_full = pace.stretch > 1
        self._calm_repeats, self.repeats = self._count_repeats()
        is_lossy = self.repeats > _LOSSLESS_REPEATS and not gossip.is_frugal
        gossip.relays_news = needs_relay or self._needs_relay or is_lossy
        self._choose_interval(is_hurried or self._has_lost_way)
        return is_news

    def _choose_interval(self, is_hurried: bool) -> None:
        """Heartbeats wait at each hop for a packet. The older they arrive, the sooner one goes."""
        now, pace, age = self._gossip.now, self._gossip.pace, self._gossip.roll.age
        leisure = min((_HURRIED_AGE - age / pace.lease) / (_HURRIED_AGE - _CALM_AGE), 1)
        for_loss = _REPEAT_LEASE_SHARE * pace.lease / max(self._calm_repeats, self.repeats / 2)
        wanted = pace.batch if is_hurried else max(round(min(leisure * pace.beat, for_loss)), 1)
        if self.budget and self._gossip.is_frugal:
            wanted = min(wanted, self.budget.interval)
        # If all along a way slowed down at once, its far end would take that for silence.
        if wanted <= self._interval or not self._gossip.relays_news:
            self._interval, self._slowed_at = wanted, now
        elif now - self._slowed_at >= age - pace.beat:
            self._interval, self._slowed_at = min(self._interval + pace.batch, wanted), now

    def _count_repeats(self) -> tuple[int, int]:
        gossip, stretch = self._gossip, self._gossip.pace.stretch
        if gossip.trust:
            return SIGNED_REPEATS, SIGNED_REPEATS
        of_most, of_news = gossip.links.repeats_out(is_air_full=stretch > 1)
        if gossip.is_frugal:  # few packets tell the loss poorly, and nobody else may pass them on
            return (SLOW_REPEATS, SLOW_REPEATS) if not gossip.relays_news else (2, 2)
        is_small = stretch == 1 and len(gossip.roll.current) <= _MOST_WARM_UP_ROBOTS
        if gossip.now < WARM_UP_ROUNDS and is_small:
            return max(of_most, WARM_UP_ROUNDS // 4), max(of_news, WARM_UP_ROUNDS)
        # Where the air is full, a repeat takes the place of something new.
        return of_most, max(math.ceil(of_news / stretch**3), of_most)

    @property
    def _needs_relay(self) -> bool:
        return self._gossip.now - self._hearsay_at <= self._gossip.pace.timeout

    def _beat(self, is_news: bool, is_goodbye: bool = False) -> None:
        gossip = self._gossip
        lacking = [
            (at, x.author) for x, at in gossip.lacking.items() if gossip.now - at >= WANT_ROUNDS
        ]
        wants = tuple([author for _, author in sorted(lacking, reverse=True)[:MOST_WANTS]])
        even, odd = gossip.own.sums
        flags = is_goodbye, self._needs_relay, gossip.links.are_few, self._has_lost_way
        repeats = gossip.links.repeats_in()
        heartbeat = Heartbeat(*flags, repeats, (even, odd), wants, self.clock, self.stretch_code)
        gossip.publish(HEARTBEAT, heartbeat.packed(), is_news)
        gossip.own.heartbeat = Heartbeat(clock=self.clock)
        self._beat_at = gossip.now

    def _packet(self, first: Held | None = None) -> bytes:
        gossip, own = self._gossip, self._gossip.own.held
        first = first or gossip.outbox.first_of(own.values()) or own[HEARTBEAT]
        repeats = self._calm_repeats, self.repeats
        count = (
            1 + len(gossip.roll.current) // _ROBOTS_A_SPARE if self._beat_at == gossip.now else 0
        )
        spares = [own[HEARTBEAT], *islice(self._in_turn(), count)]
        entries = gossip.outbox.fill(first, spares, gossip.now, repeats)
        self._sequence += first in entries
        sequence = 1 + self._sequence % SEQUENCES if first in entries else 0
        if sequence:
            self._sent_at, self._sent_summary = gossip.now, self.summary
        packet = write_bulletin(self._dialect, sequence, self.summary, entries.values())
        if self.budget:
            self.budget.spend(packet)
        return packet

    def _in_turn(self) -> Iterator[Held]:
        """Each record is sent again now and then, for robots whose wants nobody hears."""
        gossip = self._gossip
        if gossip.own.held[HEARTBEAT].record.version % _NAME_BEATS == 0:
            yield gossip.own.held[NAME]
        if not self._spares:
            # Each robot begins with its own, so that neighbors seldom send the same.
            own = gossip.own.author
            here = sorted(gossip.roll.here, key=lambda x: (own - x.author - 1) % 2**32)
            # On a slow radio others' heartbeats get no ride. Without any, nobody would learn that
            # there are robots beyond its neighbors, and ask for a relay.
            self._spares = [
                held
                for source in here
                for key, held in source.held.items()
                if key != HEARTBEAT or (gossip.is_frugal and source is not gossip.own)
            ]
        room = gossip.outbox.room - len(self._entry(gossip.own.held[HEARTBEAT]))
        while self._spares:
            if len(self._entry(held := self._spares.pop())) <= room:
                yield held
            else:
                self._large_spares[held] = None

    def _entry(self, held: Held) -> bytes:
        return write_entry(held.data, mark(self._gossip.now - held.written_at, held.is_news))

    def _large_spare(self) -> bytes:
        """In a packet of its own, once a beat. Else a listener would never learn a list."""
        gossip = self._gossip
        if not self._large_spares or gossip.now - self._large_at < gossip.pace.beat:
            return b""
        del self._large_spares[held := next(iter(self._large_spares))]
        if len(entry := self._entry(held)) > gossip.outbox.room:
            return b""
        self._large_at, packet = gossip.now, write_bulletin(self._dialect, 0, 0, [entry])
        if self.budget:
            self.budget.spend(packet)
        return packet
