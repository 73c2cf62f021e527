"""Rotations, as quaternions of either sign and any length."""

import math
from collections.abc import Sequence

import numpy as np

from dmed_ros.consensus.spaces.angles import LEAST_OUTLIER_TURNS
from dmed_ros.consensus.spaces.curved import Curved
from dmed_ros.consensus.spaces.line import Floats
from dmed_ros.consensus.spaces.point import norms

_SHORTEST = 1e-6  # a driver with no orientation yet sends four zeros
_CONJUGATE = np.array([-1.0, -1.0, -1.0, 1.0])
# Row k of `_SIGNS * b[_PLACES]`, times a, is field k of the product a·b.
_PLACES = np.array([[3, 2, 1, 0], [2, 3, 0, 1], [1, 0, 3, 2], [0, 1, 2, 3]])
_SIGNS = np.array([[1, 1, -1, 1], [-1, 1, 1, 1], [1, -1, 1, 1], [-1, -1, -1, 1]])


class Rotation(Curved):
    """The fields are x, y, z and w. An offset is a rotation vector about fixed axes, in radians."""

    name = "rotation"
    reach = 0.5
    least_outlier = LEAST_OUTLIER_TURNS * math.tau

    def require_fit(self, fields: int, labels: Sequence[str] = ()) -> None:
        if fields != 4:
            raise self.misfit(fields, "the four fields of a quaternion, x, y, z and w")

    def holds(self, reading: Sequence[float]) -> bool:
        return math.hypot(*reading) > _SHORTEST

    def offsets(self, points: Floats, center: Floats) -> Floats:
        between = _product(points, _CONJUGATE * center / norms(center)[..., None])
        axis, cosine = between[..., :3], between[..., 3]
        sine = norms(axis)
        angle = np.copysign(2 * np.arctan2(sine, np.abs(cosine)), cosine)
        offsets = axis * (angle / np.where(sine > 0, sine, 1.0))[..., None]
        return np.where(np.abs(angle)[..., None] < 1e-14, 0.0, offsets)  # a vote's own is none

    def moved(self, center: Floats, offset: Floats) -> Floats:
        angle = float(norms(offset))
        turn = np.append(offset * np.sinc(angle / math.tau) / 2, math.cos(angle / 2))
        return _unit(_product(turn, center))

    def quantile(self, points: Floats, quantile: float = 0.5) -> Floats:
        return _unit(super().quantile(points))

    def beside(self, points: Floats, center: Floats) -> Floats:
        return np.where((points * center).sum(axis=-1, keepdims=True) < 0, -points, points)


def _product(first: Floats, second: Floats) -> Floats:
    return np.einsum("...kf,...f->...k", _SIGNS * second[..., _PLACES], first)


def _unit(quaternion: Floats) -> Floats:
    """With w at least 0."""
    return quaternion / math.copysign(norms(quaternion), quaternion[3]) + 0.0
