"""Every field's `consensus.spike_guard.SpikeGuard` at once."""

import numpy as np

from dmed_ros.consensus.spike_guard import (
    CHANGE_PER_NOISE,
    CHANGES,
    CONFIRMING_READINGS,
    FAR_NOISES,
    FINE,
)
from dmed_ros.simulation.segments import Flags, Floats

_EARLIER = CONFIRMING_READINGS - 1  # surprises that are held when a step is confirmed


class SpikeGuards:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self.noise = np.zeros(shape)
        self._held = np.zeros((*shape, _EARLIER))  # the latest readings, the newest last
        self._surprises = np.zeros(shape, np.intp)  # how many of them are held
        self._changes = np.full((*shape, CHANGES), np.inf)  # the newest last; inf for none
        self._last, self._before = np.full(shape, np.nan), np.full(shape, np.nan)
        self._repeats = np.zeros(shape, np.intp)
        self._smallest_change = np.full(shape, np.inf)
        self._resolution = np.zeros(shape)

    def forget(self, robots: list[int]) -> None:
        new = SpikeGuards((1, *self.noise.shape[1:]))
        for name, state in vars(self).items():
            state[robots] = getattr(new, name)

    def admit(
        self, readings: Floats, average: Floats, fresh: Flags
    ) -> tuple[Flags, list[tuple[Floats, Flags]]]:
        """Return where the average has to restart, and in order what enters it, and where."""
        far = FAR_NOISES * self.noise
        self._learn(readings, fresh)
        surprised = fresh & (np.abs(readings - average) > far)
        same_side = (self._held[..., -1] > average) == (readings > average)
        in_a_row = (self._surprises * same_side + 1) * surprised
        stepped = in_a_row >= CONFIRMING_READINGS
        self._surprises = np.where(fresh, in_a_row * ~stepped, self._surprises)

        batches = []
        if stepped.any():
            grown = stepped & (self._changes[..., -_EARLIER:].min(axis=-1) > far)
            self._changes[grown, :-_EARLIER] = np.inf
            for held in np.moveaxis(self._held, -1, 0):
                batches.append((held, stepped & (np.abs(held - readings) <= far)))
        self._held = _pushed(self._held, readings, fresh)
        self._measure_noise()
        return stepped, [*batches, (readings, (fresh & ~surprised) | stepped)]

    def _learn(self, readings: Floats, fresh: Flags) -> None:
        last, self._last = self._last, np.where(fresh, readings, self._last)
        follows = fresh & ~np.isnan(last)
        change = np.abs(readings - np.nan_to_num(last))
        changed = follows & (change > 0)
        self._smallest_change = np.minimum(self._smallest_change, np.where(changed, change, np.inf))
        rounded = changed & (readings == self._before) & (self._repeats < CONFIRMING_READINGS)
        rounded[rounded] = _may_be_rounded(last[rounded], readings[rounded])
        self._resolution = np.where(rounded | (self._resolution > 0), self._smallest_change, 0.0)
        self._before = np.where(changed, last, self._before)
        self._repeats = self._repeats * ~changed + follows
        self._changes = _pushed(self._changes, change, follows)

    def _measure_noise(self) -> None:
        ordered = np.sort(self._changes, axis=-1)
        known = np.count_nonzero(ordered < np.inf, axis=-1, keepdims=True)
        median = np.take_along_axis(ordered, np.maximum(known - 1, 0) // 2, axis=-1)
        usual = np.maximum(np.where(known > 0, median, 0.0), self._resolution[..., None])
        ordinary = ordered <= FAR_NOISES * usual
        mean = ordered.sum(axis=-1, where=ordinary) / np.maximum(ordinary.sum(axis=-1), 1)
        self.noise = np.maximum(mean / CHANGE_PER_NOISE, self._resolution / 2)


def _pushed(queues: Floats, values: Floats, where: Flags) -> Floats:
    """The queues along the last axis, without their oldest and with `values`, `where` asked."""
    pushed = np.concatenate([queues[..., 1:], values[..., None]], axis=-1)
    return pushed if where.all() else np.where(where[..., None], pushed, queues)


def _may_be_rounded(one: Floats, other: Floats) -> Flags:
    step, smaller = np.abs(one - other), np.minimum(np.abs(one), np.abs(other))
    levels = smaller / step
    on_a_grid = (levels > 0.5) & (np.abs(levels - np.round(levels)) < 1e-3)
    return np.where(smaller > 0, (step <= FINE * smaller) | on_a_grid, (step >= 0.01) & (step <= 1))
