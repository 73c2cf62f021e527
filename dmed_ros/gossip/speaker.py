"""When a robot sends: at once for news, again as the loss calls for, and else once a beat."""

import math
from collections.abc import Iterator
from itertools import islice

from dmed_ros.gossip.gossip import Gossip
from dmed_ros.gossip.heartbeat import HEARTBEAT, MOST_WANTS, NAME, Heartbeat
from dmed_ros.gossip.source import NEVER, Held
from dmed_ros.wire.bulletin import SEQUENCES, Dialect, write_bulletin

SIGNED_REPEATS = 8  # nobody signs a packet's sequence, so with keys the loss is not known
WARM_UP_ROUNDS = 30  # in which it is not known yet, and all is repeated
WANT_ROUNDS = 5  # for which a record that is lacking may still be on its way

_BEAT_SLACK = 0.3
_FIRST_BEATS = 3  # come in a row: with keys, a robot counts from its second
_LOSSLESS_REPEATS = 2
_REPEAT_LEASE_SHARE = 0.6  # within which a heartbeat's repeats have to lie
_CALM_AGE, _HURRIED_AGE = 0.3, 0.75  # of the lease: between them, packets go from rarely to always
_NAME_BEATS = 4  # once in so many, for whoever has only just begun to listen
_ROBOTS_A_SPARE = 16
_MOST_EARLY_PACKETS = 2  # between two rounds


class Speaker:
    """After a round's `Gossip.start_round` and its records, call `end_round`."""

    def __init__(self, gossip: Gossip, dialect: Dialect) -> None:
        self.summary = 0  # for the packets' header
        self.repeats = self._calm_repeats = 1
        self._gossip, self._dialect = gossip, dialect
        self._sequence = self._sent_summary = self._early_packets = 0
        self._sent_at = self._beat_at = self._hearsay_at = NEVER
        self._interval = 1  # the most rounds between packets
        self._spares: list[Held] = []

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
        is_deaf = gossip.is_surveyed and self._plan()
        if beats := self.beats_now or is_deaf:
            self._beat(is_news=is_deaf)
        is_pressing = gossip.outbox.has_news if has_hurried else gossip.outbox.is_pressing
        is_withdrawn = self._sent_summary and not self.summary
        is_due = beats or is_pressing or is_withdrawn or now - self._sent_at >= self._interval
        return self._packet() if is_due else b""

    def hurry(self) -> bytes:
        """Between rounds: a packet if there is news."""
        if not (self._gossip.outbox.has_news and self._gossip.now):
            return b""
        self._early_packets += 1
        return self._packet() if self._early_packets <= _MOST_EARLY_PACKETS else b""

    def goodbye(self) -> bytes:
        self._beat(is_news=True, is_goodbye=True)
        return self._packet(self._gossip.own.held[HEARTBEAT])

    def _plan(self) -> bool:
        """Return whether the others have to be told at once that this robot needs a relay."""
        gossip = self._gossip
        now, pace, links = gossip.now, gossip.pace, gossip.links
        links.forget(now - pace.timeout)
        here = gossip.roll.here
        silences = [now - link.heard_at for link in links.neighbors.values()]
        heard_well = sum([silence <= 1.5 * pace.beat for silence in silences])
        was_relayed = gossip.relays_news
        if heard_well < len(here) - 1:
            self._hearsay_at = now

        self._calm_repeats, self.repeats = self._count_repeats()
        is_needed = self._needs_relay or any([x.heartbeat.needs_relay for x in here])  # noqa: C419
        gossip.relays_news = is_needed or self.repeats > _LOSSLESS_REPEATS

        # Heartbeats wait at each hop for a packet. The older they arrive, the sooner one has to go.
        leisure = (_HURRIED_AGE - gossip.roll.age / pace.lease) / (_HURRIED_AGE - _CALM_AGE)
        interval = min(
            min(leisure, 1) * pace.beat,
            _REPEAT_LEASE_SHARE * pace.lease / max(self._calm_repeats, self.repeats / 2),
        )
        is_failing = any([1.5 * pace.beat < silence <= 2.5 * pace.beat for silence in silences])  # noqa: C419
        self._interval = 1 if is_failing else max(round(interval), 1)
        return self._needs_relay and not was_relayed

    def _count_repeats(self) -> tuple[int, int]:
        gossip, stretch = self._gossip, self._gossip.pace.stretch
        if gossip.trust:
            return SIGNED_REPEATS, SIGNED_REPEATS
        of_most, of_news = gossip.links.repeats_out()
        if gossip.now < WARM_UP_ROUNDS and stretch == 1:
            return max(of_most, SIGNED_REPEATS), max(of_news, WARM_UP_ROUNDS)
        # Where the air is full, a repeat takes the place of something new.
        return of_most, max(math.ceil(of_news / stretch), of_most)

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
        repeats = gossip.links.repeats_in()
        heartbeat = Heartbeat(
            is_goodbye, self._needs_relay, gossip.links.are_few, repeats, (even, odd), wants
        )
        gossip.publish(HEARTBEAT, heartbeat.packed(), is_news)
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
        return write_bulletin(self._dialect, sequence, self.summary, entries.values())

    def _in_turn(self) -> Iterator[Held]:
        """Each record is sent again now and then, for robots whose wants nobody hears."""
        gossip = self._gossip
        if gossip.own.held[HEARTBEAT].record.version % _NAME_BEATS == 0:
            yield gossip.own.held[NAME]
        if not self._spares:
            here = gossip.roll.here
            self._spares = [held for x in here for key, held in x.held.items() if key != HEARTBEAT]
        while self._spares:
            yield self._spares.pop()
