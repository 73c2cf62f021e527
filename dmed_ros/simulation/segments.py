"""Sums and medians over each robot's incoming links, at a cost in proportion to the links.

Throughout the simulator an array is (robots or links) × (fields or 1) × trials.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from dmed_ros.network.model import Network

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


def has_reading(readings: Floats) -> Flags:
    """Robots × 1 × trials, but one column wide where the trials agree."""
    found = ~np.isnan(readings[:, :1])
    return found[..., :1] if (found == found[..., :1]).all() else found


class Segments:
    """Moves values between robots and links."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self.robots, self.links = len(network.robots), len(network.senders)
        self._starts = np.searchsorted(network.receivers, np.arange(self.robots + 1))
        self._summer = sparse.csr_matrix(
            (np.ones(self.links), np.arange(self.links), self._starts), (self.robots, self.links)
        )

    def of_sender(self, values: NDArray[Any]) -> NDArray[Any]:
        return values.take(self._network.senders, axis=0)

    def of_receiver(self, values: NDArray[Any]) -> NDArray[Any]:
        return values.take(self._network.receivers, axis=0)

    def of_reverse(self, values: NDArray[Any]) -> NDArray[Any]:
        """The value on the link that runs the other way; arbitrary where there is none."""
        return values.take(self._network.reverse, axis=0)

    def sum(self, values: NDArray[Any]) -> Floats:
        _, fields, trials = values.shape
        summed = self._summer @ values.reshape(self.links, fields * trials)
        return summed.reshape(self.robots, fields, trials)

    def max(self, values: Floats) -> Floats:
        """Of values that are at least 0; 0 for a robot with no link."""
        largest = np.zeros((self.robots, *values.shape[1:]))
        linked = np.diff(self._starts) > 0
        if self.links:
            largest[linked] = np.maximum.reduceat(values, self._starts[:-1][linked], axis=0)
        return largest

    def middle(self, values: Floats, counted: Flags, own: Floats, own_counted: Flags) -> Floats:
        """`consensus.arithmetic.middle` of the counted links' values and the own one; 0 of none."""
        padding = np.full_like(own[:1], np.inf)
        pool = np.concatenate(
            [np.where(counted, values, np.inf), np.where(own_counted, own, np.inf), padding]
        )
        count = (self.sum(counted) + own_counted).astype(np.intp)
        result = np.empty_like(own)
        for robots, rows in self._buckets:
            ordered = np.sort(pool[rows], axis=1)
            number = count[robots, None]
            low = np.take_along_axis(ordered, np.maximum(number - 1, 0) // 2, axis=1)[:, 0]
            high = np.take_along_axis(ordered, number // 2, axis=1)[:, 0]
            result[robots] = np.where(np.abs(low) <= np.abs(high), low, high)
        return np.where(count > 0, result, 0.0)

    @cached_property
    def _buckets(self) -> list[tuple[NDArray[np.intp], NDArray[np.intp]]]:
        """Robots of like degree with their rows in the pool, so that a hub pads nobody else."""
        degrees = np.diff(self._starts)
        sizes = np.ceil(np.log2(degrees + 1))
        buckets = []
        for size in np.unique(sizes):
            robots = np.flatnonzero(sizes == size)
            slots = np.arange(degrees[robots].max())
            links = self._starts[robots, None] + slots
            links[slots >= degrees[robots, None]] = self.links + self.robots
            buckets.append((robots, np.column_stack([links, self.links + robots])))
        return buckets
