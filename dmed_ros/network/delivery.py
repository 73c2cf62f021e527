"""Measured delivery probabilities of directed links, constant or changing over time."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

# A round's time is a product of floats, and may fall just short of the change that it should see.
_ROUNDING_SECONDS = 1e-7


@dataclass(frozen=True, eq=False)
class DeliveryTable:
    """Who hears whom, and how well. Build one with `constant` or `from_changes`.

    `senders` and `receivers` index `robots`. They hold one entry for each directed link that ever
    delivers, sorted by receiver and then by sender.

    Only changes are stored, since a trace's links times its moments would not fit in memory. With
    M `moments`, link k takes the value `levels[i]` at moment m where `keys[i]` = k·M + m. The keys
    are sorted, and every link has one for moment 0.
    """

    robots: tuple[str, ...]
    senders: NDArray[np.intp]
    receivers: NDArray[np.intp]
    moments: NDArray[np.float64]
    keys: NDArray[np.int64]
    levels: NDArray[np.float64]
    _latest: dict[int, NDArray[np.float64]] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def constant(
        cls, robots: Sequence[str], senders: ArrayLike, receivers: ArrayLike, delivery: ArrayLike
    ) -> "DeliveryTable":
        """Make a table in which each link keeps one probability."""
        return cls.from_changes(robots, senders, receivers, delivery, np.zeros(np.shape(delivery)))

    @classmethod
    def from_changes(
        cls,
        robots: Sequence[str],
        senders: ArrayLike,
        receivers: ArrayLike,
        delivery: ArrayLike,
        seconds: ArrayLike,
    ) -> "DeliveryTable":
        """Make a table from rows that say "from this time on, this link delivers this much".

        A link delivers nothing before its first row. Of two rows for one link and time, the later
        counts. Self links and links that never deliver are left out.
        """
        count = max(len(robots), 1)
        sender, receiver = np.asarray(senders, np.int64), np.asarray(receivers, np.int64)
        level, time = np.asarray(delivery, float), np.asarray(seconds, float)
        moments = np.unique(np.append(time, 0.0))
        pair = receiver * count + sender
        links = np.unique(pair[(level > 0) & (sender != receiver)])
        kept = np.isin(pair, links)
        keys = np.searchsorted(links, pair[kept]) * len(moments)
        keys += np.searchsorted(moments, time[kept])
        keys = np.concatenate([np.arange(len(links)) * len(moments), keys])
        level = np.concatenate([np.zeros(len(links)), level[kept]])
        keys, last = np.unique(keys[::-1], return_index=True)
        level = level[::-1][last]
        changed = (keys % len(moments) == 0) | (level != np.roll(level, 1))
        return cls(
            tuple(robots),
            (links % count).astype(np.intp),
            (links // count).astype(np.intp),
            moments,
            keys[changed],
            level[changed],
        )

    @property
    def varies(self) -> bool:
        """Whether any link's delivery ever changes."""
        return len(self.keys) > len(self.senders)

    @property
    def needs_luck(self) -> bool:
        """Whether a link can lose a packet of its own accord."""
        return self.varies or bool(np.any(self.levels < 1))

    @property
    def seconds(self) -> float:
        """The time of the last measurement; 0 for a constant table."""
        return float(self.moments[-1])

    def at(self, seconds: float) -> NDArray[np.float64]:
        """Return each link's delivery probability at a time since the start, read-only."""
        moment = max(int(self.moments.searchsorted(seconds + _ROUNDING_SECONDS, "right")) - 1, 0)
        delivery = self._latest.get(moment)
        if delivery is None:
            wanted = np.arange(len(self.senders)) * len(self.moments) + moment
            delivery = self.levels[self.keys.searchsorted(wanted, "right") - 1]
            delivery.flags.writeable = False
            self._latest.clear()
            self._latest[moment] = delivery
        return delivery

    def mean(self) -> NDArray[np.float64]:
        """Return each link's delivery probability averaged over time.

        The last state counts for one mean gap between moments, so that it is not left out.
        """
        if not self.varies:
            return self.levels.copy()
        link, moment = np.divmod(self.keys, len(self.moments))
        end = self.seconds * len(self.moments) / (len(self.moments) - 1)
        start = self.moments[moment]
        stop = np.where(np.roll(moment, -1) == 0, end, np.roll(start, -1))
        return np.minimum(np.bincount(link, self.levels * (stop - start)) / end, 1.0)

    def among(self, robots: Sequence[str]) -> "DeliveryTable":
        """Return the links among `robots`, indexed in that order."""
        places = {name: place for place, name in enumerate(robots)}
        place = np.array([places.get(name, -1) for name in self.robots], np.intp)
        senders, receivers = place[self.senders], place[self.receivers]
        kept = np.flatnonzero((senders >= 0) & (receivers >= 0))
        kept = kept[np.lexsort((senders[kept], receivers[kept]))]
        new_link = np.full(len(senders), -1, np.int64)
        new_link[kept] = np.arange(len(kept))
        link, moment = np.divmod(self.keys, len(self.moments))
        keys = new_link[link] * len(self.moments) + moment
        order = np.argsort(keys)[np.count_nonzero(keys < 0) :]
        return DeliveryTable(
            tuple(robots),
            senders[kept],
            receivers[kept],
            self.moments,
            keys[order],
            self.levels[order],
        )
