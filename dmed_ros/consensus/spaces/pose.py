"""A place and an orientation, which count as one reading."""

from collections.abc import Sequence

import numpy as np

from dmed_ros.consensus.spaces.curved import Curved
from dmed_ros.consensus.spaces.line import Floats
from dmed_ros.consensus.spaces.point import Point
from dmed_ros.consensus.spaces.rotation import Rotation

PLACE_METERS = 0.2  # within which two robots mean one place, as localization is seldom better

_POINT, _ROTATION = Point(), Rotation()


class Pose(Curved):
    """x, y and z in meters, and a quaternion. Each of the two has a median of its own."""

    name = "pose"
    reach = _ROTATION.reach
    least_outlier = _ROTATION.least_outlier  # 3°, or as many meters as that has radians: 5 cm

    def require_fit(self, fields: int, labels: Sequence[str] = ()) -> None:
        if fields != 7:
            raise self.misfit(fields, "x, y and z, and then the four fields of a quaternion")

    def holds(self, reading: Sequence[float]) -> bool:
        return _ROTATION.holds(reading[3:])

    def parts(self, axes: int) -> list[slice]:
        return [slice(3), slice(3, 6)]

    def offsets(self, points: Floats, center: Floats) -> Floats:
        turns = _ROTATION.offsets(points[..., 3:], center[..., 3:])
        return np.concatenate([points[..., :3] - center[..., :3], turns], axis=-1)

    def moved(self, center: Floats, offset: Floats) -> Floats:
        return np.append(center[:3] + offset[:3], _ROTATION.moved(center[3:], offset[3:]))

    def quantile(self, points: Floats, quantile: float = 0.5) -> Floats:
        return np.append(_POINT.quantile(points[:, :3]), _ROTATION.quantile(points[:, 3:]))

    def beside(self, points: Floats, center: Floats) -> Floats:
        turns = _ROTATION.beside(points[..., 3:], center[..., 3:])
        return np.concatenate([points[..., :3], turns], axis=-1)

    def slack(self, point: Floats) -> Floats:
        return np.array([PLACE_METERS, self.least_outlier])
