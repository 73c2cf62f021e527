"""Whom one robot hears: links that appear, work one way or both, restart and expire."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from dmed_ros.errors import PacketError
from dmed_ros.limits import MAX_NEIGHBORS
from dmed_ros.wire.frame import Frame

TIMEOUT_INTERVALS = 10  # a link lasts for this many of its mean gaps; chance rarely exceeds that
INTERVAL_PACKETS = 20  # in that mean
TRUSTED_GAPS = 3  # a link's first gaps count in full, since it has no timeout of its own yet
FORGET_TIMEOUTS = 20  # an expired link's mean gap is kept this long, for links that deliver rarely
_NAMESAKE_PACKETS = 10  # new packets in which an earlier start proves to be a robot of its own
_MAX_RATE_RATIO = 10  # between two robots, when judging whether a restart is plausible
_MAX_LEAP = 10  # in sequence, that one packet alone may claim beyond that
_CONFIRMING_STRIDE = 10_000  # the most by which a second packet may follow such a leap
_LOSS_WEIGHT = 0.02


@dataclass(slots=True)
class Link:
    """The last packet from one start of one neighbor, and what follows from it."""

    packet: Frame
    heard_at: int  # in this robot's rounds
    timeout: float
    # The rule's own. It passes to the neighbor's next start, and is None once the link expires.
    state: Any = None
    age: int = 0  # of the packet, in the round that ended last
    place: int = -1  # of this robot in `packet.heard`; -1 while the neighbor does not hear it
    gaps: int = 0  # between packets, so far
    interval: float = 0.0  # the mean one
    stride: float = 1.0  # mean packets sent for each one received
    one_way_since: int = 0
    leap: int | None = None  # a sequence number that waits for a second packet to confirm it

    @property
    def two_way(self) -> bool:
        """Whether the neighbor hears this robot too."""
        return self.place >= 0

    @property
    def delivery(self) -> float:
        """The share of this robot's rounds that bring a packet."""
        return 1 / self.interval if self.interval > 1 else 1.0


class Neighborhood:
    """One robot's links. It counts time in that robot's rounds, so no clock can mislead it."""

    def __init__(
        self, start_id: int, timeout_rounds: int, on_packet: Callable[[Link, Frame | None], None]
    ) -> None:
        self.timeout_rounds = timeout_rounds
        self.now = 0
        self.stale_packets = 0  # repeated, out of order or from before a restart
        self._start_id = start_id
        self._on_packet = on_packet  # gets the link, and its packet before the new one
        self._links: dict[int, Link] = {}  # by start id
        self._starts: dict[str, int] = {}  # the current start id of each name
        # Starts under a name that another start holds: their last sequence, and their new packets.
        self._ignored: dict[int, tuple[int, int]] = {}

    def hear(self, packet: Frame) -> None:
        """Raise PacketError if there is no room for a new neighbor."""
        link = self._links.get(packet.start_id)
        previous = None if link is None else link.packet
        if link is None:
            link = self._admit(packet)
        elif not self._renew(link, packet):
            link = None
        if link is None:
            self.stale_packets += 1
            return
        heard, place = packet.heard, link.place
        if not (0 <= place < len(heard) and heard[place] == self._start_id):  # it rarely moves
            link.place = heard.index(self._start_id) if self._start_id in heard else -1
        if link.place >= 0:
            link.one_way_since = self.now
        self._on_packet(link, previous)

    def end_round(self) -> list[Link]:
        """Return the links that are alive in this round, and start the next."""
        now = self.now
        self.now += 1
        alive = []
        for link in list(self._links.values()):
            link.age = age = now - link.heard_at
            if age < link.timeout:
                alive.append(link)
            elif age + 1 >= FORGET_TIMEOUTS * link.timeout:
                self._forget(link)
            else:
                link.state = None
        return alive

    def _renew(self, link: Link, packet: Frame) -> bool:
        stride, silence = packet.sequence - link.packet.sequence, self.now - link.heard_at
        if stride != 1:
            if not _is_plausible(link, packet.sequence, silence):
                return False
            stride = max(stride, 1)
        # This runs for every packet, and min() and max() would double its cost.
        # A gap counts only up to the timeout, so that one long outage cannot stretch it far.
        gap = silence if silence < link.timeout else link.timeout
        link.gaps = gaps = link.gaps + 1
        link.interval += ((gap if gaps > TRUSTED_GAPS else silence) - link.interval) / (
            gaps if gaps < INTERVAL_PACKETS else INTERVAL_PACKETS
        )
        timeout = TIMEOUT_INTERVALS * link.interval
        link.timeout = timeout = timeout if timeout > self.timeout_rounds else self.timeout_rounds
        link.stride += _LOSS_WEIGHT * ((stride if stride < timeout else timeout) - link.stride)
        link.packet, link.heard_at, link.leap = packet, self.now, None
        return True

    def _admit(self, packet: Frame) -> Link | None:
        """Start a link, unless the packet may be a leftover of its sender's earlier start."""
        state = None
        holder = self._links.get(self._starts.get(packet.name, -1))
        if holder is not None:
            silence = self.now - holder.heard_at
            just_started = packet.sequence <= _MAX_RATE_RATIO * (silence + 1)
            if packet.start_id not in self._ignored and (just_started or silence >= holder.timeout):
                self._ignore(holder.packet, 0)
                self._forget(holder)
                state = holder.state
            elif not self._proves_namesake(packet):
                return None
        if len(self._links) >= MAX_NEIGHBORS:
            quietest = min(self._links.values(), key=lambda link: link.heard_at)
            if self.now - quietest.heard_at < quietest.timeout:
                raise PacketError(f"{packet.name} is beyond the limit of {MAX_NEIGHBORS} neighbors")
            self._forget(quietest)
        link = Link(packet, self.now, self.timeout_rounds, state, one_way_since=self.now)
        self._links[packet.start_id] = link
        self._starts.setdefault(packet.name, packet.start_id)
        return link

    def _proves_namesake(self, packet: Frame) -> bool:
        """A start that keeps sending new packets is no leftover but a second robot of that name."""
        sequence, count = self._ignored.get(packet.start_id, (-1, 0))
        if packet.sequence > sequence:
            self._ignore(packet, count + 1)
        return packet.sequence > sequence and count >= _NAMESAKE_PACKETS

    def _ignore(self, packet: Frame, count: int) -> None:
        self._ignored[packet.start_id] = (packet.sequence, count)
        if len(self._ignored) > MAX_NEIGHBORS:
            del self._ignored[next(iter(self._ignored))]

    def _forget(self, link: Link) -> None:
        del self._links[link.packet.start_id]
        if self._starts.get(link.packet.name) == link.packet.start_id:
            del self._starts[link.packet.name]


def _is_plausible(link: Link, sequence: int, silence: int) -> bool:
    """Whether a packet is new. Believing one absurd number would make all later ones look old."""
    stride = sequence - link.packet.sequence
    if abs(stride) <= _MAX_LEAP + _MAX_RATE_RATIO * silence:
        return stride > 0
    if stride < 0 and link.gaps:  # else the link's only packet may have been the absurd one
        return False
    confirmed = link.leap is not None and 0 < sequence - link.leap <= _CONFIRMING_STRIDE
    link.leap = sequence
    return confirmed
