"""What the sensors' rounding adds to an estimate's variance, which so is never 0."""

import math
from collections.abc import Collection, Sequence
from functools import lru_cache

import numpy as np

from dmed_ros.consensus.arithmetic import LARGEST
from dmed_ros.consensus.spaces.curved import Curved
from dmed_ros.consensus.spaces.line import ROUNDING_SHARE, Floats, Space

_MOST_LEVELS = 3  # noise that spreads readings over more lets averaging remove their rounding
_LEAST_LEFT = 0.02  # of the rounding's variance, when they flicker evenly or over three levels
_FLOAT32_PRECISION = 1.2e-7  # as a share of the value
_FINEST_STEP = 1e-15
_CURVED_SHARE = 0.03  # of an outlier's least distance, for a rotation or a place that never changes


def with_rounding(found: Floats, space: Space, readings: Collection[Sequence[float]]) -> Floats:
    """Rounding shows neither as noise nor as scatter, since all sensors may round alike.

    It is taken from the own last readings or, if those are missing or broken, from the estimate.
    """
    fields = list(zip(*readings, strict=True))
    if isinstance(space, Curved):  # whose axes are not its fields
        is_still = ~found.diagonal().astype(bool)
        return found + np.diag(is_still * (_CURVED_SHARE * space.least_outlier) ** 2)
    return found + np.diag([_rounding_variance(field) for field in fields])


def _rounding_variance(values: Sequence[float]) -> float:
    levels = sorted(set(values))
    size = min(abs(levels[len(levels) // 2]), LARGEST)
    least = max(_FLOAT32_PRECISION * size, _FINEST_STEP) ** 2
    if len(levels) > _MOST_LEVELS:
        return least
    step = min(np.diff(levels), default=math.inf)
    if len(values) <= 2 * len(levels) or step > max(1.0, ROUNDING_SHARE * size):  # no flicker
        step = min(map(_last_digit, levels))
    lead = max(2 * max(map(values.count, levels)) / len(values) - 1, 0)  # of the commonest level
    left = max(lead**4 * (len(levels) < _MOST_LEVELS), _LEAST_LEFT)
    return max(left * step**2 / 12, least)


@lru_cache(maxsize=1024)
def _last_digit(value: float) -> float:
    """The coarsest usual grid that has a value: 1 for 20, 0.5 for 21.5, and 0.1 for 21.3."""
    size = min(abs(value), LARGEST)
    coarsest = max(1.0, ROUNDING_SHARE * size)
    tens = range(math.floor(math.log10(coarsest)), -16, -1)
    steps = [10.0**power * share for power in tens for share in (5, 1)] + [0.25, 0.125, 0.0625]
    fitting = (x for x in steps if abs(math.remainder(size, x)) <= _FLOAT32_PRECISION * size)
    return max((step for step in fitting if step <= coarsest), default=0.0)
