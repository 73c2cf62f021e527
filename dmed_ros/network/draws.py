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


class Draws:
    """Arrays with a column for each trial.

    The first trial has a generator to itself. It is therefore the same however many trials follow,
    and the same as on ROS, where there is only one.
    """

    def __init__(self, seed: int, stream: Stream, trials: int = 1, *, member: int = 0) -> None:
        self.trials = trials
        self._first, self._others = (
            np.random.default_rng([seed, int(stream), member, part]) for part in (0, 1)
        )

    def sample(self, sampler: Sampler, *shape: int) -> NDArray[np.float64]:
        first = sampler(self._first, (*shape, 1))
        if self.trials == 1:
            return first
        return np.concatenate([first, sampler(self._others, (*shape, self.trials - 1))], axis=-1)

    def uniform(self, *shape: int) -> NDArray[np.float64]:
        return self.sample(lambda generator, size: generator.random(size), *shape)
