"""The plain space, in which each field is a number on its own. The others build on it."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_ROUNDING_LEVELS = 3.5  # by which a sound sensor may differ from others that are all equal
ROUNDING_SHARE = 0.03  # of their value, likewise


def quantile_of(values: Floats, quantile: float = 0.5) -> float:
    """Exactly `numpy.median` or `numpy.quantile`. The median comes several times as fast."""
    if quantile != 0.5:
        return float(np.quantile(values, quantile))
    ordered = np.sort(values)
    return float(ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


class Chart:
    """Gives one sensor's readings coordinates without a seam, so that they can be averaged."""

    def coordinates(self, reading: Sequence[float], average: Sequence[float]) -> Sequence[float]:
        """`average` is that of the coordinates so far, and empty at first."""
        return reading

    def point(self, coordinates: Sequence[float]) -> Sequence[float]:
        return coordinates


class Space:
    """A *point* has a number for each field, and an *offset* between two one for each *axis*.

    A *part* is a run of axes along which distances are measured together.
    """

    name = "line"
    has_order = True  # and so quantiles
    is_flat = True  # an offset is a plain difference
    least_outlier = 0.0  # the distance within which no vote is one

    def require_fit(self, fields: int, labels: Sequence[str] = ()) -> None:
        """Raise SettingsError if these fields cannot be a point."""

    def holds(self, reading: Sequence[float]) -> bool:
        """Whether these finite numbers are a point."""
        return True

    def filled(self, reading: Sequence[float]) -> Sequence[float]:
        """With a finite stand-in for the NaN in a field that a reading may lack."""
        return reading

    def shown(self, point: Sequence[float]) -> Sequence[float]:
        """With NaN again."""
        return point

    def having(self, points: Floats, part: slice) -> NDArray[np.bool_]:
        """Which points have a part. Along one that either point lacks, an offset is 0."""
        return np.ones(len(points), bool)

    def chart(self) -> Chart:
        return Chart()

    def offsets(self, points: Floats, center: Floats) -> Floats:
        """The shortest way from `center` to each point. The last axis has the fields."""
        return points - center

    def moved(self, center: Floats, offset: Floats) -> Floats:
        return center + offset

    def parts(self, axes: int) -> list[slice]:
        return [slice(axis, axis + 1) for axis in range(axes)]

    def lengths(self, offsets: Floats) -> Floats:
        """Of each part of each offset."""
        return np.abs(offsets)

    def quantile(self, points: Floats, quantile: float = 0.5) -> Floats:
        return np.array([quantile_of(field, quantile) for field in points.T])

    def ranked(self, points: Floats, ranks: Sequence[int]) -> Floats:
        """For each rank, the point whose every field has that place among the points, from 0."""
        return np.sort(points, axis=0)[list(ranks)]

    def beside(self, points: Floats, center: Floats) -> Floats:
        """The same points, in the numbers nearest to `center`'s: −179° beside 180° is 181°."""
        return points

    def slack(self, point: Floats) -> Floats:
        """For each part, a distance from `point` that is too small to call two sensors apart."""
        size = self.lengths(point if self.is_flat else self.offsets(point, point))
        return np.maximum(ROUNDING_SHARE * size, self.least_outlier)

    def rounding(self, common: Floats, other: Floats) -> Floats:
        """For each axis, how far rounding could put a sensor from those that all read `common`."""
        return np.array(
            [
                max(_ROUNDING_LEVELS * _level(one, two), ROUNDING_SHARE * abs(one))
                for one, two in zip(common.tolist(), other.tolist(), strict=True)
            ]
        )


def _level(one: float, other: float) -> float:
    """The step of the coarsest likely grid that has both, by Euclid's algorithm."""
    step, rest = abs(one), abs(other - one)
    finest = 1e-5 * max(step, rest)
    while rest > finest:
        step, rest = rest, abs(math.remainder(step, rest))
    return min(step, max(1.0, 0.01 * abs(one)))
