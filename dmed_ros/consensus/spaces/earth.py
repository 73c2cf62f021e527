"""Places on the earth: latitude and longitude in degrees, and perhaps an altitude in meters."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dmed_ros.consensus.spaces.angles import wrapped
from dmed_ros.consensus.spaces.curved import Curved
from dmed_ros.consensus.spaces.line import Chart, Floats, Space
from dmed_ros.errors import SettingsError, some

RADIUS_METERS = 6_371_000.0
NO_ALTITUDE = 1e12  # stands for none. So does any beyond `_HIGHEST`, such as an average with it
_HIGHEST = 1e7


class Earth(Curved):
    """A sphere. An offset is in meters to the north, to the east and up.

    The altitude has a median of its own, so that a fix on another continent cannot pull it down.
    """

    name = "earth"
    reach = 100.0
    least_outlier = 3.0

    def require_fit(self, fields: int, labels: Sequence[str] = ()) -> None:
        if fields not in (2, 3):
            raise self.misfit(fields, "latitude, longitude and perhaps altitude")
        if any(label.lower().rpartition(".")[2].startswith(("lon", "alt")) for label in labels[:1]):
            raise SettingsError(f"space: earth needs the latitude first; found {some(labels)}")

    def holds(self, reading: Sequence[float]) -> bool:
        return abs(reading[0]) <= 90

    def filled(self, reading: Sequence[float]) -> Sequence[float]:
        return (*reading[:2], *(NO_ALTITUDE if math.isnan(x) else x for x in reading[2:]))

    def shown(self, point: Sequence[float]) -> Sequence[float]:
        return (*point[:2], *(math.nan if abs(x) > _HIGHEST else x for x in point[2:]))

    def having(self, points: Floats, part: slice) -> NDArray[np.bool_]:
        return np.array((np.abs(points[:, part]) <= _HIGHEST).all(axis=1) | (not part.start))

    def chart(self) -> Chart:
        return _WithAltitude(super().chart())

    def parts(self, axes: int) -> list[slice]:
        return [slice(2), slice(2, 3)][: axes - 1]

    def offsets(self, points: Floats, center: Floats) -> Floats:
        here, there = np.radians(center[..., 0]), np.radians(points[..., 0])
        apart = points - center
        rise, across = np.radians(apart[..., 0]), np.radians(wrapped(apart[..., 1], 360.0))
        # The point's direction from the earth's middle, in the axes at `center`.
        bend = 2 * np.cos(there) * np.sin(across / 2) ** 2
        north, east = np.sin(rise) + np.sin(here) * bend, np.cos(there) * np.sin(across)
        level, up = np.hypot(north, east), np.cos(rise) - np.cos(here) * bend
        scale = RADIUS_METERS * np.arctan2(level, up) / np.where(level > 0, level, 1.0)
        apart[..., 0], apart[..., 1] = scale * north, scale * east
        apart[..., 2:] *= np.maximum(np.abs(points[..., 2:]), np.abs(center[..., 2:])) <= _HIGHEST
        return apart

    def moved(self, center: Floats, offset: Floats) -> Floats:
        (latitude, longitude), (north, east) = center[:2], offset[:2]
        if distance := math.hypot(north, east):
            sine, cosine = math.sin(math.radians(latitude)), math.cos(math.radians(latitude))
            up = math.cos(distance / RADIUS_METERS)
            level = math.sin(distance / RADIUS_METERS) / distance
            x, y = up * cosine - level * north * sine, level * east
            z = up * sine + level * north * cosine
            latitude = math.degrees(math.atan2(z, math.hypot(x, y)))
            longitude += math.degrees(math.atan2(y, x))
        return np.array([latitude, wrapped(longitude, 360.0), *(center[2:] + offset[2:])])

    def quantile(self, points: Floats, quantile: float = 0.5) -> Floats:
        latitude, longitude = super().quantile(points[:, :2])
        given = points[self.having(points, slice(2, 3)), 2:]
        altitude = Space().quantile(given) if len(given) else [NO_ALTITUDE]
        return np.array([latitude, wrapped(longitude, 360.0), *altitude])

    def beside(self, points: Floats, center: Floats) -> Floats:
        is_longitude = np.arange(points.shape[-1]) == 1
        return points + 360 * np.round((center - points) / 360) * is_longitude


class _WithAltitude(Chart):
    def __init__(self, ground: Chart) -> None:
        self._ground = ground

    def coordinates(self, reading: Sequence[float], average: Sequence[float]) -> Sequence[float]:
        return [*self._ground.coordinates(reading[:2], average[:2]), *reading[2:]]

    def point(self, coordinates: Sequence[float]) -> Sequence[float]:
        return [*self._ground.point(coordinates[:2]), *coordinates[2:]]
