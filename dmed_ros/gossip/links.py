"""Whom a robot hears itself, and how often a packet has to be repeated for them."""

import math
from dataclasses import dataclass

from dmed_ros.gossip.heartbeat import MOST_REPEATS
from dmed_ros.gossip.source import Source
from dmed_ros.wire.bulletin import SEQUENCES, Bulletin

MISSED_SHARE = 0.001  # of the news that no repeat gets across a link

_MANY_NEIGHBORS = 3
_MEMORY_PACKETS = 60
_PRIOR_PACKETS = 2  # that count as delivered, so that one early gap does not decide


@dataclass(slots=True)
class Neighbor:
    heard_at: int
    sequence: int
    summary: int
    sent: float = _PRIOR_PACKETS  # of late, as is the next
    lost: float = 0.0

    @property
    def loss(self) -> float:
        return self.lost / self.sent


class Links:
    def __init__(self) -> None:
        self.neighbors: dict[Source, Neighbor] = {}
        self.stale_packets = 0  # repeated, or out of order

    def hear(self, sender: Source, packet: Bulletin, now: int) -> None:
        link = self.neighbors.get(sender)
        if link is None:
            self.neighbors[sender] = Neighbor(now, packet.sequence, packet.summary)
            return
        stride = (packet.sequence - link.sequence) % SEQUENCES
        if not 0 < stride < 128:
            self.stale_packets += 1
            return
        kept = (1 - 1 / _MEMORY_PACKETS) ** stride
        link.sent, link.lost = kept * link.sent + stride, kept * link.lost + stride - 1
        link.heard_at, link.sequence, link.summary = now, packet.sequence, packet.summary

    def forget(self, before: int) -> None:
        """An outage is no loss: no number of repeats would have helped."""
        self.neighbors = {
            sender: link
            for sender, link in self.neighbors.items()
            if link.heard_at >= before and sender.is_alive
        }

    def repeats_in(self) -> int:
        """What the worst link to this robot calls for."""
        loss = max([link.loss for link in self.neighbors.values()], default=0.0)
        return min(math.ceil(math.log(MISSED_SHARE, max(loss, MISSED_SHARE))), MOST_REPEATS)

    @property
    def are_few(self) -> bool:
        return len(self.neighbors) < _MANY_NEIGHBORS

    def repeats_out(self, is_air_full: bool) -> tuple[int, int]:
        """For calm records and for news. A link may be poor one way, so neighbors have a say."""
        theirs = [sender.heartbeat for sender in self.neighbors]
        own = self.repeats_in()
        of_news = max([own, *[heartbeat.repeats for heartbeat in theirs]])
        needs = [heartbeat.repeats for heartbeat in theirs if heartbeat.hears_few]
        # Where all have many neighbors, a record also comes by other ways.
        ways = max(len(self.neighbors) // 2, _MANY_NEIGHBORS)
        of_calm = max(round(of_news / ways), 1) if is_air_full else math.ceil(of_news / ways)
        return max([of_calm, own * self.are_few, *needs]), of_news
