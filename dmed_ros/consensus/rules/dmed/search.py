"""How a group agrees on a `gamma0` that fits its readings (docs/rules.md#dmed).

The spread is the median distance of all robots' readings from the estimate. It is kept in octaves,
where a step of a fixed size suits every unit, and is found as DMED finds a median. γ₀ is 12 times a
power of two, its level, so that all robots can use exactly the same.
"""

import math
from collections.abc import Sequence

from dmed_ros.consensus.arithmetic import clip, middle
from dmed_ros.consensus.rules.dmed.message import Finding
from dmed_ros.consensus.rules.iterative.message import STEPS_PER_OCTAVE

DEFAULT_GAMMA0 = 12.0
SUITED_SPREAD = 10.0  # that of the paper's readings, and so 0 octaves
DEFAULT_FITS = (math.log2(0.075), math.log2(2.0))  # spreads from 0.75 to 20
LEEWAY = 1.0  # octaves, by which the spread may differ from any other level
MORE_LEEWAY = 0.5  # for each time that the level turns back, so that it cannot swing for ever
GAIN = 0.3  # times βₜ: the most octaves by which a robot's own reading moves the spread in a round
LEAST_READINGS = 3  # of a robot and its neighbors, from which it judges the spread
CLOSE_AGREEMENT = 2.0  # octaves below the spread, for the neighbors' estimates, before γ₀ may rise
RELATIVE_FLOOR = 1e-7  # of a distance from the estimate
ABSOLUTE_FLOOR = 1e-12


def octaves(distance: float, estimate: float) -> float:
    """A distance from the estimate, as a spread."""
    return math.log2(max(distance, _floor(estimate)) / SUITED_SPREAD)


def _floor(estimate: float) -> float:
    return RELATIVE_FLOOR * abs(estimate) + ABSOLUTE_FLOOR


def spread_of(readings: Sequence[float], estimate: float, noise: float = 0.0) -> float | None:
    """None if the readings are too few, or all equal to the estimate."""
    distances = [abs(reading - estimate) for reading in readings]
    if len(readings) < LEAST_READINGS or max(distances) <= _floor(estimate):
        return None
    return octaves(max(middle(distances), noise / 2), estimate)


def level_for(spread: float | None, margin: float = 0.0) -> int:
    """`margin` widens the default's range, by so many octaves on each side."""
    if spread is None or DEFAULT_FITS[0] - margin <= spread <= DEFAULT_FITS[1] + margin:
        return 0
    return round(spread)


class Search:
    """For one field of one robot."""

    def __init__(self) -> None:
        self.level = 0
        self.spread: float | None = None
        self._last_move = 0  # of the level
        self._turns = 0  # moves against the one before

    def guess(self, nearby: float | None, heard: Sequence[Finding]) -> None:
        """Warm up: take the median of the spreads heard and the one seen `nearby`."""
        votes = [vote for vote in (nearby, *(each.spread for each in heard)) if vote is not None]
        if votes:
            self.spread = sorted(votes)[(len(votes) - 1) // 2]

    def follow(
        self, own: float | None, heard: Sequence[Finding], weights: Sequence[float], beta: float
    ) -> None:
        """Move the spread toward the partners', and toward that of the `own` reading."""
        if self.spread is None:
            self.guess(own, heard)
            return
        sent = round(self.spread * STEPS_PER_OCTAVE) / STEPS_PER_OCTAVE
        step = 0.0 if own is None else GAIN * beta * clip(own - self.spread, 1.0)
        for other, weight in zip(heard, weights, strict=True):
            if other.spread is not None:
                step += weight * (other.spread - sent)
        self.spread += step

    def misfit(self, spread: float | None) -> int:
        """1 if the level is too low for a spread, −1 if it is too high, and 0 if it fits."""
        if spread is None:
            return 0
        low, high = (self.level - LEEWAY, self.level + LEEWAY) if self.level else DEFAULT_FITS
        more = MORE_LEEWAY * self._turns
        return (spread > high + more) - (spread < low - more)

    def proposal(self, nearby: float | None, disagreement: float) -> int:
        """Another level, if the group's spread and the one seen `nearby` both call for one.

        On a thin graph γ itself draws the estimates apart, which must not pass for a spread.
        """
        side = self.misfit(self.spread)
        if self.spread is None or nearby is None or not side or self.misfit(nearby) != side:
            return self.level
        if side < 0:
            # The estimate may still be on its way, and the default's wide range would slow it down.
            return round(max(self.spread, nearby)) or -1
        spread = min(self.spread, nearby)
        if disagreement > spread - CLOSE_AGREEMENT:
            return self.level
        # A first guess that was too low gives way to the default, if that fits after all.
        return round(spread) if self._last_move else level_for(spread)

    def move_to(self, level: int) -> None:
        if move := level - self.level:
            self._turns += move * self._last_move < 0
            self.level, self._last_move = level, move
