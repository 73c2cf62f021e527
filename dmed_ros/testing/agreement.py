"""Whether estimates agree, and in words who is off."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmed_ros.consensus.spaces import LINE, Space
from dmed_ros.errors import SettingsError, some
from dmed_ros.results.result import interval
from dmed_ros.settings.parameters import number, within


class Agreement:
    """On each axis, every estimate is within `tolerance` of `value`, or of all the others."""

    def __init__(
        self, value: Any, tolerance: float, labels: Sequence[str], space: Space = LINE
    ) -> None:
        self._space = space
        with within("tolerance"):
            self._tolerance = number(0).read(tolerance)
        self._bounds: NDArray[np.float64] | None = None  # fields × (low, high)
        if value is not None:
            if labels and (not hasattr(value, "__len__") or len(value) != len(labels)):
                raise SettingsError(
                    f"value: expected one for each of {some(labels)}, found {value!r}"
                )
            self._bounds = np.array([_interval(field) for field in (value if labels else [value])])

    def offenders(self, estimates: Mapping[str, Sequence[float]]) -> dict[str, float]:
        """The robots that are too far off, with their distances."""
        if not estimates:
            return {}
        values = self._points(estimates.values())
        if self._bounds is None:
            values = self._flattened(values, values[0])
            off = np.maximum(values - values.min(axis=0), values.max(axis=0) - values)
        else:
            low = self._bounds[:, 0]
            values, ends = self._flattened(values, low), self._flattened(self._bounds.T, low)
            off = np.abs(values - values.clip(*np.sort(ends, axis=0)))
        distances = zip(estimates, off.max(axis=1).tolist(), strict=True)
        return {robot: distance for robot, distance in distances if not distance <= self._tolerance}

    def _points(self, estimates: Iterable[Sequence[float]]) -> NDArray[np.float64]:
        return np.array([*map(self._space.filled, estimates)])

    def _flattened(self, points: NDArray[np.float64], center: NDArray[np.float64]) -> Any:
        return points if self._space.is_flat else self._space.offsets(points, center)

    def complaint(self, estimates: Mapping[str, Sequence[float]], unheard: Sequence[str]) -> str:
        off = self.offenders(estimates)
        if self._bounds is None:
            aim = "each other"
            # Everyone is far from an outlier, so name the robots by their distance from the middle.
            if off:
                middle = self._space.quantile(self._points(estimates.values()))
                offsets = self._space.offsets(
                    self._points(estimates[robot] for robot in off), middle
                )
                off = dict(zip(off, np.abs(offsets).max(axis=1).tolist(), strict=True))
        else:
            aim = ", ".join(interval(*field) for field in self._bounds)
        lines = [f"expected the estimates within {self._tolerance:g} of {aim}"]
        for robot in sorted(off, key=off.__getitem__, reverse=True):
            estimate = ", ".join(f"{field:.7g}" for field in estimates[robot])
            lines.append(f"{robot} is at {estimate}, off by {off[robot]:.3g}")
        if unheard:
            lines.append(f"no estimate from {some(unheard, 20)}")
        return "\n  ".join(lines)


def _interval(value: Any) -> list[float]:
    ends = list(value) if isinstance(value, Sequence | np.ndarray) else [value, value]
    if len(ends) != 2:
        raise SettingsError(f"value: expected a number or (low, high), found {value!r}")
    with within("value"):
        return sorted(number().read(end) for end in ends)
