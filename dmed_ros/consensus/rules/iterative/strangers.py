"""Neighbors whose estimate is far off, and which side gives way (docs/rules.md#dmed).

Both rules average their neighbors' estimates, so two parts that are far apart would meet in the
middle, where nobody's reading is. Instead each part counts its robots, and the smaller one moves.
"""

from collections.abc import Callable, Sequence
from math import dist

from dmed_ros.consensus.neighborhood import Link
from dmed_ros.consensus.rules.iterative.message import MOST_HOPS, Count
from dmed_ros.wire.frame import Frame

PATIENCE_PACKETS = 60  # from a stranger, after which it is averaged in all the same
COUNTING_PACKETS = 20  # of those, in which both parts are counted
MAJORITY = 1.2  # times the own count, to which a robot gives way
MOST_MOVES = 3  # of one robot while there are strangers, so that it cannot swing for ever


class Strangers:
    """For one robot. `is_apart` says whether a packet is from another part."""

    def __init__(self, is_apart: Callable[[Frame], bool]) -> None:
        self.links: Sequence[Link] = []  # those that are apart, and have not merely leapt
        self.count: Count | None = None  # for the packet, while there are strangers within reach
        self._is_apart = is_apart
        self._moves = 0

    @property
    def are_confirmed(self) -> bool:
        """Whether there is one that is far off in more than one packet."""
        return bool(self.links) and any(link.state.doubt < PATIENCE_PACKETS for link in self.links)

    def forget(self, links: Sequence[Link]) -> None:
        """Have all judged anew, because the own estimate has been replaced."""
        self.links, self.count = [], None
        for link in links:
            link.state.judged, link.state.doubt = None, 0

    def sort_out(
        self, links: Sequence[Link], own: Sequence[float], leaps: Sequence[float]
    ) -> Sequence[Link]:
        """Return the links that are no strangers. `leaps` are limits, one for each field."""
        is_counting, doubted, leap = False, [], min(leaps)
        for link in links:
            state, packet = link.state, link.packet
            judged, state.judged = state.judged, packet
            if state.message.count is not None:
                is_counting = True
            elif (
                judged
                and link.gaps
                and not state.doubt
                and dist(state.estimates, judged.estimates) < leap
            ):
                continue  # as nearly every packet does
            if packet is not judged:
                state.doubt = self._doubt(link, judged, own, leaps)
            if state.doubt:
                doubted.append(link)
        self.links = [link for link in doubted if link.state.doubt > 1]
        partners = [link for link in links if not link.state.doubt] if doubted else links
        self.count = self._count(partners) if is_counting or self.links else None
        if self.count is None:
            self._moves = 0
        return partners

    def winners(self, links: Sequence[Link]) -> Sequence[Link]:
        """The strangers whose estimate this robot has to take up now, if their part is larger."""
        if self.count is None or self._moves >= MOST_MOVES:
            return []
        rivals = [
            link
            for link in links
            if 1 < link.state.doubt <= PATIENCE_PACKETS - COUNTING_PACKETS and _has_strangers(link)
        ]
        if not rivals:
            return []
        theirs = sum([link.state.message.count.share for link in rivals]) / len(rivals)
        if theirs <= MAJORITY * self.count.share:
            return []
        self._moves += 1
        return rivals

    def _doubt(
        self, link: Link, judged: Frame | None, own: Sequence[float], leaps: Sequence[float]
    ) -> int:
        packet, doubt = link.packet, link.state.doubt
        if doubt:
            return doubt - 1 if self._is_apart(packet) else 0
        # A neighbor that has given way to another part is a new neighbor.
        is_new = judged is None or (_has_strangers(link) and not self._is_apart(judged))
        if is_new and self._is_apart(packet):
            return PATIENCE_PACKETS
        # A leap, or a link's very first packet, waits for a second one.
        if not link.gaps or (judged and _differ(packet.estimates, judged.estimates, leaps)):
            return int(_differ(packet.estimates, own, leaps))
        return 0

    def _count(self, partners: Sequence[Link]) -> Count | None:
        """Add this robot to those farther from the strangers, and share that among the nearer."""
        heard = [count for link in partners if (count := link.state.message.count)]
        hops = 0 if self.links else min([count.hops for count in heard], default=MOST_HOPS) + 1
        if hops > MOST_HOPS:
            return None
        robots = 1 + sum([count.share for count in heard if count.hops == hops + 1])
        return Count(hops, robots / (len(self.links) or sum([c.hops < hops for c in heard])))


def _differ(one: Sequence[float], other: Sequence[float], limits: Sequence[float]) -> bool:
    return any(abs(a - b) > limit for a, b, limit in zip(one, other, limits, strict=True))


def _has_strangers(link: Link) -> bool:
    count = link.state.message.count
    return count is not None and not count.hops
