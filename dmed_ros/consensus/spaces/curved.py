"""What rotations and the earth share: they look flat only from nearby."""

from collections.abc import Sequence

import numpy as np

from dmed_ros.consensus.spaces.line import Chart, Floats, Space
from dmed_ros.consensus.spaces.point import Point, norms

_MOST_CANDIDATES = 64
_GRAIN = 1e-10  # of `reach`: coordinates are rounded to it, so that a still sensor stands still


class Curved(Point):
    is_flat = False
    reach: float  # the distance within which one chart serves

    def chart(self) -> Chart:
        return _Anchored(self)

    def first_guess(self, points: Floats) -> Floats:
        """The sum of distances has several dips here, so start from the most central vote."""
        candidates = points[:: 1 + (len(points) - 1) // _MOST_CANDIDATES]
        offsets = self.offsets(points, candidates[:, None])
        best = norms(offsets).sum(axis=1).argmin()
        return self.moved(candidates[best], Space().quantile(offsets[best]))

    def ranked(self, points: Floats, ranks: Sequence[int]) -> Floats:
        center = self.quantile(points)
        offsets = super().ranked(self.offsets(points, center), ranks)
        return np.array([self.moved(center, offset) for offset in offsets])

    def rounding(self, common: Floats, other: Floats) -> Floats:
        return 0 * self.offsets(other, common)


class _Anchored(Chart):
    """Offsets from an anchor, which follows the average whenever that is out of reach."""

    _anchor: Floats
    _origin: Floats  # its coordinates

    def __init__(self, space: Curved) -> None:
        self._space = space

    def coordinates(self, reading: Sequence[float], average: Sequence[float]) -> Sequence[float]:
        space, point = self._space, np.array(reading)
        if not average:
            # Not 0, because the spike guard tells a sensor's resolution by its share of a reading.
            self._anchor, self._origin = point, space.offsets(point, point) + space.reach
        elif norms(average - self._origin) > space.reach:
            self._anchor, self._origin = np.array(self.point(average)), np.array(average)
        grain = _GRAIN * space.reach
        offset = grain * np.round(space.offsets(point, self._anchor) / grain)
        return (self._origin + offset).tolist()

    def point(self, coordinates: Sequence[float]) -> Sequence[float]:
        return self._space.moved(self._anchor, coordinates - self._origin).tolist()
