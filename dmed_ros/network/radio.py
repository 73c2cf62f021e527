"""Which links deliver in each round. The relay and the simulator both ask here."""

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from dmed_ros.network.draws import Draws, Stream
from dmed_ros.network.model import Network


class Radio:
    """The seeded luck of a network's links, for any number of trials."""

    def __init__(self, network: Network, seed: int, trials: int = 1) -> None:
        self.network = network
        self.dropout = network.losses.dropout  # may be changed between rounds
        self._trials = trials
        burst_rounds = network.losses.burst_rounds
        self._pairs = _Outages(Draws(seed, Stream.DROPOUT, trials), burst_rounds)
        self._directions = _Outages(Draws(seed, Stream.DELIVERY, trials), burst_rounds)
        self._gossip = Draws(seed, Stream.GOSSIP, trials)
        self._pair_count = network.pair_count
        self._needs_luck = network.table.needs_luck

    def working_pairs(self) -> NDArray[np.bool_]:
        """Draw the next round's dropout and gossip, as pairs × trials."""
        if self.dropout > 0:
            working = self._pairs.next(self._pair_count, self.dropout)
        else:
            working = np.ones((self._pair_count, self._trials), bool)
        if self.network.losses.gossip:
            chosen = (self._gossip.uniform(1) * self._pair_count).astype(np.intp)
            working = working & (np.arange(self._pair_count)[:, None] == chosen)
        return working

    def delivered(self, round_: int) -> NDArray[np.bool_]:
        """Draw the next round, as links × trials. A trace and motion go by `round_`."""
        network = self.network
        delivered = self.working_pairs().take(network.pair, axis=0)
        if self._needs_luck:
            delivery = network.delivery(round_)
            delivered &= self._directions.next(len(delivery), 1 - delivery[:, None])
        elif network.table.varies:  # a sharp range
            delivered &= network.delivery(round_)[:, None] > 0
        return delivered


class _Outages:
    """Independent losses or, with `burst_rounds`, the Gilbert model of the same mean loss."""

    def __init__(self, draws: Draws, burst_rounds: float | None) -> None:
        self._draws = draws
        self._burst_rounds = burst_rounds
        self._working: NDArray[np.bool_] | None = None

    def next(self, count: int, loss: float | NDArray[np.float64]) -> NDArray[np.bool_]:
        if self._burst_rounds is None or self._working is None:
            self._working = self._draws.at_least(count, loss)
        else:
            luck = self._draws.uniform(count)
            # A loss above burst/(burst + 1) needs longer outages than were asked for.
            pace = 1 / np.maximum(self._burst_rounds * (1 - loss), loss)
            fails, recovers = pace * loss, pace * (1 - loss)
            self._working = np.where(self._working, luck >= fails, luck < recovers)
        return self._working


# From what each robot sent, and the senders and receivers of some links, to what those carry.
Parcels = Callable[[Sequence[bytes], Sequence[int], Sequence[int]], list[bytes]]


def as_sent(sent: Sequence[bytes], senders: Sequence[int], _: Sequence[int]) -> list[bytes]:
    return [sent[sender] for sender in senders]


class Courier:
    """Carries each round's bytes over a radio, whatever they are."""

    def __init__(self, radio: Radio, parcels: Parcels = as_sent) -> None:
        self.radio = radio
        self._parcels = parcels
        self.offered = 0  # one for each message and each link that it could have taken
        self.delivered = 0
        network = radio.network
        self.working = np.zeros(len(network.senders), bool)  # the links of the latest round
        self._under_way: deque[Sequence[bytes]] = deque(
            [[b""] * len(network.robots)] * network.losses.delay_rounds
        )

    def carry(
        self, outboxes: Sequence[bytes], round_: int, open_links: NDArray[np.bool_] | bool = True
    ) -> list[bytes]:
        """Take what each robot sent in this round, and return what each one receives."""
        network = self.radio.network
        self._under_way.append(outboxes)
        arriving = self._under_way.popleft()
        offered = np.array([bool(data) for data in arriving])[network.senders]
        self.working = self.radio.delivered(round_)[:, 0] & open_links
        links = np.flatnonzero(offered & self.working)
        self.offered += int(offered.sum())
        self.delivered += len(links)
        receivers = network.receivers[links]
        parcels = self._parcels(arriving, network.senders[links].tolist(), receivers.tolist())
        ends = np.searchsorted(receivers, np.arange(len(arriving) + 1)).tolist()
        return [b"".join(parcels[ends[n] : ends[n + 1]]) for n in range(len(arriving))]
