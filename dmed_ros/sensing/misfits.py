"""Noticing readings that are no plain numbers, where each field gets a median of its own."""

import math
import re
from bisect import bisect
from collections.abc import Sequence

_QUATERNION = re.compile(r"(.*\.)?((orientation|rotation|quat\w*|q)[._][xyzw]|q[xyzw]|w)")
_NEAR_TURNS = 0.02
_TURNS = {"radians": math.tau, "degrees": 360.0}
_SEAM_BOUNDS = [  # in rising order: where each stretch around a seam begins, and where it ends
    turn * (share + side * _NEAR_TURNS)
    for turn in _TURNS.values()
    for share in (0.5, 1)
    for side in (-1, 1)
]
_TURN_BOUNDS = [turn * (1 + 3 * side * _NEAR_TURNS) for turn in _TURNS.values() for side in (-1, 1)]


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
    return bisect(_SEAM_BOUNDS, abs(value)) % 2 == 1


def is_about_a_turn(distance: float) -> bool:
    """Whether two values this far apart could lie on the two sides of a seam."""
    return bisect(_TURN_BOUNDS, distance) % 2 == 1


def seam_warning(values: Sequence[float]) -> str:
    """Empty unless most of these lie at the ends of an angle's range, and some at each."""
    for space, turn in _TURNS.items():
        near = _NEAR_TURNS * turn
        for low in (-turn / 2, 0.0):
            # A dead sensor reads exactly 0, and that is no sign of an angle.
            bottom = sum(-near / 10 <= x - low < near for x in values if x)
            top = sum(-near / 10 <= low + turn - x < near for x in values)
            if bottom and top and 2 * (bottom + top) > len(values):
                return _advice(
                    f"the readings look like angles that wrap at {low + turn:.3g}", space
                )
    return ""
