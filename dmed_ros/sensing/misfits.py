"""Noticing readings that are no plain numbers, where each field gets a median of its own."""

import math
import re
from bisect import bisect
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

_QUATERNION = re.compile(r"(.*\.)?((orientation|rotation|quat\w*|q)[._][xyzw]|q[xyzw]|w)")
_TURNS = {"radians": math.tau, "degrees": 360.0}
# Where an angle's range begins, and how near to its ends the readings have to lie, in turns.
# Small numbers are common, and so have to lie nearer.
_RANGES = {-0.5: 0.05, 0.0: 0.02}
_SEAMS = [
    (space, turn, low, near) for space, turn in _TURNS.items() for low, near in _RANGES.items()
]
# For each seam: the stretches just above its low end, and just below its high end.
_ENDS = np.array(
    [
        [turn * x for x in (low - near / 10, low + near, low + 1 - near, low + 1 + near / 10)]
        for _, turn, low, near in _SEAMS
    ]
)
_HIGH_ENDS = _ENDS[:, 2:].ravel().tolist()  # in rising order


def _advice(found: str, space: str) -> str:
    return f"{found}, and a plain median of those is wrong; use rule: census with space: {space}"


def quaternion_warning(labels: Sequence[str], readings: Sequence[Sequence[float]] = ()) -> str:
    """By the fields' names, or by four fields of length 1. Empty if neither fits."""
    named = any(_QUATERNION.fullmatch(label.lower()) for label in labels)
    unit = [len(each) == 4 and abs(math.hypot(*each) - 1) < 1e-3 for each in readings]
    if named or 2 * sum(unit) > len(unit):
        return _advice("the readings look like a quaternion's fields", "rotation")
    return ""


def is_near_a_seam(value: float) -> bool:
    """Whether this could be an angle that is about to wrap. Values near 0 do not count."""
    return bisect(_HIGH_ENDS, abs(value)) % 2 == 1


def seam_warning(values: ArrayLike) -> str:
    """Empty unless most of these lie at the ends of an angle's range, and some at each."""
    ordered = np.sort(values)
    # A dead sensor reads exactly 0, and that is no sign of an angle.
    places = ordered[ordered != 0].searchsorted(_ENDS).tolist()
    for (space, turn, low, _), (a, b, c, d) in zip(_SEAMS, places, strict=True):
        if a < b and c < d and 2 * (b - a + d - c) > len(ordered):
            found = f"the readings look like angles that wrap at {(low + 1) * turn:.3g}"
            return _advice(found, space)
    return ""
