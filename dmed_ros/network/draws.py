"""Seeded random numbers for many trials at once."""

import enum
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Sampler = Callable[[np.random.Generator, tuple[int, ...]], NDArray[np.float64]]


class Stream(enum.IntEnum):
    """Each source of chance has its own stream, so that changing one leaves the others alone."""

    PLACES = 0
    DROPOUT = 1
    DELIVERY = 2
    GOSSIP = 3
    NOISE = 4
    SPIKES = 5
    WAYPOINTS = 6


class Draws:
    """Arrays with a column for each trial.

    The first trial has a generator to itself. It is therefore the same however many trials follow,
    and the same as on ROS, where there is only one.
    """

    def __init__(self, seed: int, stream: Stream, trials: int = 1, *, member: int = 0) -> None:
        self.trials = trials
        self._seed, self._member = seed, member
        self._beside: dict[Stream, Draws] = {}
        self._first, self._others = (
            np.random.default_rng([seed, int(stream), member, part]) for part in (0, 1)
        )

    def beside(self, stream: Stream) -> "Draws":
        """Another stream for the same seed, trials and member. It goes on from call to call."""
        if stream not in self._beside:
            self._beside[stream] = Draws(self._seed, stream, self.trials, member=self._member)
        return self._beside[stream]

    def sample(self, sampler: Sampler, *shape: int) -> NDArray[np.float64]:
        first = sampler(self._first, (*shape, 1))
        if self.trials == 1:
            return first
        return np.concatenate([first, sampler(self._others, (*shape, self.trials - 1))], axis=-1)

    def uniform(self, *shape: int) -> NDArray[np.float64]:
        return self.sample(lambda generator, size: generator.random(size), *shape)

    def at_least(self, count: int, bound: float | NDArray[np.float64]) -> NDArray[np.bool_]:
        """True with chance 1 − `bound`, as count × trials. `bound` is a number or a column."""
        first = self._first.random((count, 1)) >= bound
        if self.trials == 1:
            return first
        # A number's first byte settles the comparison 255 times in 256, so draw the rest only for
        # a tie. Drawing a column too many is cheaper than joining the first trial's on.
        size = count * self.trials
        raw = self._others.bit_generator.random_raw((size + 7) // 8).astype("<u8", copy=False)
        luck = raw.view(np.uint8)[:size].reshape(count, self.trials)
        scaled = np.multiply(bound, 256.0)
        byte = np.minimum(scaled, 255).astype(np.uint8)
        passed, ties = luck > byte, np.flatnonzero(luck == byte)
        rest = scaled - byte
        if rest.ndim:
            rest = rest.ravel()[ties // self.trials]
        passed.ravel()[ties] = self._others.random(len(ties)) >= rest
        passed[:, :1] = first
        return passed
