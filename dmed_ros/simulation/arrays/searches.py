"""Every field's `consensus.rules.dmed.search.Search` at once. A spread of None is NaN here."""

import numpy as np

from dmed_ros.consensus.rules.dmed import search
from dmed_ros.consensus.rules.iterative.message import STEPS_PER_OCTAVE
from dmed_ros.simulation.segments import Flags, Floats, Segments

_SHIFT = 1024.0  # makes any level or spread positive


def floor(estimates: Floats) -> Floats:
    return search.RELATIVE_FLOOR * np.abs(estimates) + search.ABSOLUTE_FLOOR


def octaves(distances: Floats, estimates: Floats) -> Floats:
    return np.log2(np.maximum(distances, floor(estimates)) / search.SUITED_SPREAD)


def level_for(spread: Floats, margin: float = 0.0) -> Floats:
    low, high = search.DEFAULT_FITS
    return np.where((spread < low - margin) | (spread > high + margin), np.round(spread), 0.0)


class Searches:
    def __init__(self, segments: Segments, shape: tuple[int, ...]) -> None:
        self._segments = segments
        self.level = self._last_move = self._turns = np.zeros(shape)
        self.spread = np.full(shape, np.nan)

    def wipe(self, kept: Flags) -> None:
        self.level, self.spread = self.level * kept, np.where(kept, self.spread, np.nan)
        self._last_move, self._turns = self._last_move * kept, self._turns * kept

    def sent_spread(self) -> Floats:
        return np.round(self.spread * STEPS_PER_OCTAVE) / STEPS_PER_OCTAVE

    def lowest(self, levels: Floats, links: Flags) -> Floats:
        """Of the levels on these links; above any level for a robot with none."""
        return _SHIFT - self._segments.max((_SHIFT - levels) * links)

    def guess(self, where: Flags, nearby: Floats, spreads: Floats, links: Flags) -> None:
        counted, counts_own = links & ~np.isnan(spreads), ~np.isnan(nearby)
        median = self._segments.middle(spreads + _SHIFT, counted, nearby + _SHIFT, counts_own)
        self.spread = np.where(where & (median > 0), median - _SHIFT, self.spread)

    def follow(self, own: Floats, spreads: Floats, weights: Floats, beta: Floats) -> None:
        """`own` is NaN, and `weights` are 0, for a robot that is not to move."""
        segments = self._segments
        toward = np.nan_to_num(spreads - segments.of_receiver(self.sent_spread()))
        step = search.GAIN * beta * np.clip(np.nan_to_num(own - self.spread), -1, 1)
        self.spread = self.spread + (step + segments.sum(weights * toward))

    def misfit(self, spread: Floats) -> Floats:
        low = np.where(self.level == 0, search.DEFAULT_FITS[0], self.level - search.LEEWAY)
        high = np.where(self.level == 0, search.DEFAULT_FITS[1], self.level + search.LEEWAY)
        more = search.MORE_LEEWAY * self._turns
        return 1.0 * (spread > high + more) - (spread < low - more)

    def proposal(self, nearby: Floats, disagreement: Floats) -> Floats:
        side = self.misfit(self.spread)
        side = side * (self.misfit(nearby) == side)
        lower, spread = np.round(np.maximum(self.spread, nearby)), np.minimum(self.spread, nearby)
        higher = np.where(self._last_move == 0, level_for(spread), np.round(spread))
        rises = (side > 0) & (disagreement <= spread - search.CLOSE_AGREEMENT)
        return np.where(side < 0, lower - (lower == 0), np.where(rises, higher, self.level))

    def move_to(self, level: Floats) -> None:
        move = level - self.level
        self._turns = self._turns + (move * self._last_move < 0)
        self.level, self._last_move = level, np.where(move == 0, self._last_move, move)
