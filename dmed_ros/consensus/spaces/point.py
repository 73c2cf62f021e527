"""Points whose fields count together, and their geometric median."""

from collections.abc import Sequence

import numpy as np

from dmed_ros.consensus.spaces.line import Floats, Space
from dmed_ros.errors import SettingsError

_MOST_STEPS = 60
_PRECISION = 1e-10  # of the distance to the middle vote
_BALANCED = 1e-9  # a sum of unit vectors that counts as none
_NEWTON_SHARES = 0.25 ** np.arange(8)[:, None]


def norms(offsets: Floats) -> Floats:
    return np.sqrt(np.einsum("...a,...a->...", offsets, offsets))


class Point(Space):
    """The median is the point with the least sum of distances to the votes."""

    name = "point"
    has_order = False

    def require_fit(self, fields: int, labels: Sequence[str] = ()) -> None:
        if fields < 2:
            raise self.misfit(fields, "two or more fields, such as [point.x, point.y]")

    def misfit(self, fields: int, expected: str) -> SettingsError:
        return SettingsError(f"space: {self.name} needs {expected}; found {fields} field(s)")

    def parts(self, axes: int) -> list[slice]:
        return [slice(axes)]

    def lengths(self, offsets: Floats) -> Floats:
        return np.stack([norms(offsets[..., part]) for part in self.parts(offsets.shape[-1])], -1)

    def quantile(self, points: Floats, quantile: float = 0.5) -> Floats:
        """The median. Of an even count on one straight line, that is midway between two."""
        if len(points) == 1:
            return points[0]
        center, tried = self.first_guess(points), -1
        for _ in range(_MOST_STEPS):
            offsets = self.offsets(points, center)
            distances = norms(offsets)
            # The sum has a kink at each vote, which steps would only creep up to.
            if (nearest := int(distances.argmin())) != tried:
                if _excess_pull(self.offsets(points, points[nearest])) < -_BALANCED:
                    return points[nearest]
                tried = nearest
            if _excess_pull(offsets) <= _BALANCED:
                break
            step = _step_downhill(offsets, distances)
            center = self.moved(center, step)
            if norms(step) <= _PRECISION * np.sort(distances)[len(points) // 2]:
                break
        return center

    def first_guess(self, points: Floats) -> Floats:
        return Space().quantile(points)


def _excess_pull(offsets: Floats) -> float:
    """How much harder the other votes pull on a place than those on it hold: at most 0 at best."""
    distances = norms(offsets)
    away = distances > 0
    pull = (offsets[away] / distances[away, None]).sum(axis=0)
    return float(norms(pull)) - np.count_nonzero(~away)


def _step_downhill(offsets: Floats, distances: Floats) -> Floats:
    """The best of Weiszfeld's step, which is safe, and parts of Newton's, which is fast."""
    away = distances > 0
    weights = 1 / distances[away]
    directions = offsets[away] * weights[:, None]
    pull, total = directions.sum(axis=0), weights.sum()
    pull *= 1 - np.count_nonzero(~away) / norms(pull)
    curvature = (1 + 1e-12) * np.eye(len(pull)) - (directions.T * weights / total) @ directions
    newton = np.linalg.solve(curvature, pull / total)
    steps = np.vstack([pull / total, _NEWTON_SHARES * newton])
    # Each distance's change, written so that a vote at 1e100 does not drown those of the others.
    squares = norms(steps)[:, None] ** 2 - 2 * steps @ offsets.T
    changes = squares / (norms(offsets - steps[:, None]) + distances + np.finfo(float).tiny)
    return steps[changes.sum(axis=1).argmin()]
