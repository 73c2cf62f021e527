"""Angles, each field on a circle of its own."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from dmed_ros.consensus.spaces.line import Chart, Floats, Space

LEAST_OUTLIER_TURNS = 3 / 360


def wrapped(angles: Any, turn: float) -> Any:
    """Into (−turn/2, turn/2]. An angle that is there already keeps every digit."""
    with np.errstate(invalid="ignore"):  # NumPy 1.21 warns of the NaN of an absent robot
        rest = np.fmod(angles, turn)
    return rest - turn * (rest > turn / 2) + turn * (rest <= -turn / 2)


class Angles(Space):
    """The median is the angle with the least sum of arcs to the votes.

    Cut open opposite to it, the circle is a line with the same median, and with quantiles.
    """

    is_flat = False

    def __init__(self, name: str, turn: float) -> None:
        self.name, self.turn = name, turn
        self.least_outlier = LEAST_OUTLIER_TURNS * turn

    def chart(self) -> Chart:
        return _Unwinding(self.turn)

    def offsets(self, points: Floats, center: Floats) -> Floats:
        return wrapped(points - center, self.turn)

    def moved(self, center: Floats, offset: Floats) -> Floats:
        return wrapped(center + offset, self.turn)

    def quantile(self, points: Floats, quantile: float = 0.5) -> Floats:
        return wrapped(super().quantile(self._cut_open(points), quantile), self.turn)

    def ranked(self, points: Floats, ranks: Sequence[int]) -> Floats:
        return wrapped(super().ranked(self._cut_open(points), ranks), self.turn)

    def beside(self, points: Floats, center: Floats) -> Floats:
        return points + self.turn * np.round((center - points) / self.turn)

    def rounding(self, common: Floats, other: Floats) -> Floats:
        return np.zeros_like(common)

    def _cut_open(self, points: Floats) -> Floats:
        points = wrapped(points, self.turn)
        return self.beside(points, np.array([self._most_central(field) for field in points.T]))

    def _most_central(self, angles: Floats) -> float:
        """The vote with the least sum of arcs, by running sums over three turns."""
        ordered, count = np.sort(angles), len(angles)
        turns = np.concatenate([ordered - self.turn, ordered, ordered + self.turn])
        sums = np.append(0.0, turns.cumsum())
        first, own = turns.searchsorted(ordered - self.turn / 2), np.arange(count, 2 * count)
        arcs = (2 * (own - first) - count) * ordered + sums[first] + sums[first + count]
        return float(ordered[(arcs - 2 * sums[own]).argmin()])


class _Unwinding(Chart):
    def __init__(self, turn: float) -> None:
        self._turn = turn

    def coordinates(self, reading: Sequence[float], average: Sequence[float]) -> Sequence[float]:
        angles = [math.remainder(angle, self._turn) for angle in reading]
        return [
            angle + self._turn * round((near - angle) / self._turn)
            for angle, near in zip(angles, average or angles, strict=True)
        ]

    def point(self, coordinates: Sequence[float]) -> Sequence[float]:
        return wrapped(np.array(coordinates), self._turn).tolist()
