"""Whether estimates agree, and in words who is off."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmed_ros.errors import SettingsError, some
from dmed_ros.results.result import interval
from dmed_ros.settings.parameters import number, within


class Agreement:
    """Every field of every estimate is within `tolerance` of `value`, or of all the others."""

    def __init__(self, value: Any, tolerance: float, labels: Sequence[str]) -> None:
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
        values = np.array(list(estimates.values()))
        if self._bounds is None:
            off = np.maximum(values - values.min(axis=0), values.max(axis=0) - values)
        else:
            off = np.abs(values - values.clip(*self._bounds.T))
        distances = zip(estimates, off.max(axis=1).tolist(), strict=True)
        return {robot: distance for robot, distance in distances if not distance <= self._tolerance}

    def complaint(self, estimates: Mapping[str, Sequence[float]], unheard: Sequence[str]) -> str:
        off = self.offenders(estimates)
        if self._bounds is None:
            aim = "each other"
            # Everyone is far from an outlier, so name the robots by their distance from the middle.
            middle = np.median(list(estimates.values()), axis=0) if estimates else 0
            off = {
                robot: float(np.abs(np.subtract(estimates[robot], middle)).max()) for robot in off
            }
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
