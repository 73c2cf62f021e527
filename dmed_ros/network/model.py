"""A network: its links, and what happens to packets on them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dmed_ros.network.delivery import DeliveryTable
from dmed_ros.network.moving import MovingLinks
from dmed_ros.settings.parameters import FLAG, Checked, integer, number, parameter


@dataclass(frozen=True)
class Losses(Checked):
    """What a radio does to packets, on any kind of network."""

    dropout: float = parameter(
        0.0, number(0, 1), "Chance that a link fails in a round, in both directions together."
    )
    gossip: bool = parameter(False, FLAG, "Only one random link works in each round.")
    burst_rounds: float = parameter(
        None, number(1), "Mean length of an outage. Left out, rounds fail independently."
    )
    delay_rounds: int = parameter(0, integer(0, 1000), "Rounds that every packet is under way.")


@dataclass(frozen=True, eq=False)
class Network:
    """Directed links, numbered as in `table`: by receiver and then by sender."""

    table: DeliveryTable | MovingLinks
    losses: Losses
    seconds_per_round: float = 1.0  # of a trace's time, or of the robots' motion
    places: NDArray[np.float64] | None = None  # where the robots start, if that is known

    @property
    def robots(self) -> tuple[str, ...]:
        return self.table.robots

    @property
    def senders(self) -> NDArray[np.intp]:
        return self.table.senders

    @property
    def receivers(self) -> NDArray[np.intp]:
        return self.table.receivers

    @cached_property
    def reverse(self) -> NDArray[np.intp]:
        """For each link, the one that runs the other way, or -1."""
        count = len(self.robots)
        keys, wanted = self.receivers * count + self.senders, self.senders * count + self.receivers
        found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where(keys[found] == wanted, found, -1)

    @cached_property
    def pair(self) -> NDArray[np.intp]:
        """For each link, a number from 0 that it shares with its reverse."""
        own = np.arange(len(self.reverse))
        first = np.where(self.reverse < 0, own, np.minimum(own, self.reverse))
        return np.unique(first, return_inverse=True)[1]

    @property
    def pair_count(self) -> int:
        return int(self.pair.max(initial=-1)) + 1

    def places_in(self, round_: int) -> NDArray[np.float64] | None:
        """Where the robots are by then, if that is known."""
        if isinstance(self.table, MovingLinks):
            return self.table.places_at(round_ * self.seconds_per_round)
        return self.places

    def delivery(self, round_: int) -> NDArray[np.float64]:
        """Each link's own chance to deliver in a round, before the `losses`."""
        return self.table.at(round_ * self.seconds_per_round)

    def mean_delivery(self) -> NDArray[np.float64]:
        """The share of rounds in which each link delivers, with all losses counted."""
        turns = max(self.pair_count, 1) if self.losses.gossip else 1
        return self.table.mean() * (1 - self.losses.dropout) / turns

    def two_way(self) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
        """The pairs of robots that hear each other, and the delivery of the weaker direction."""
        delivery = self.mean_delivery()
        weaker = np.minimum(delivery, delivery[self.reverse])
        kept = (self.reverse >= 0) & (self.senders < self.receivers) & (weaker > 0)
        return np.column_stack([self.senders[kept], self.receivers[kept]]), weaker[kept]

    def heard_by(self, robot: str) -> list[str]:
        senders = self.senders[self.receivers == self.robots.index(robot)]
        return [self.robots[sender] for sender in senders]


def perfect_links(robots: Sequence[str], pairs: NDArray[np.intp]) -> DeliveryTable:
    """Links that always deliver, in both directions of each pair."""
    ends = np.concatenate([pairs, pairs[:, ::-1]])
    return DeliveryTable.constant(robots, ends[:, 0], ends[:, 1], np.ones(len(ends)))
