"""Whether DMED's clipping width `gamma0` suits the readings, which the rule itself cannot tell."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from dmed_ros.consensus.arithmetic import middle

if TYPE_CHECKING:
    from dmed_ros.consensus.rules.dmed.settings import DmedSettings

_IDEAL = 1.2  # γ₀ over the spread: the default 12 on the paper's readings, whose spread is 10
_WIDEST = 25.0
_NARROWEST = 0.25
_PATIENCE_ROUNDS = 5000


def judge_gamma0(settings: DmedSettings, readings: Sequence[float]) -> str | None:
    """Say what is wrong with `gamma0` for these robots' readings, if anything is.

    The spread is the median absolute deviation, which broken sensors cannot move far.
    """
    if len(readings) < 3:
        return None
    gamma0, center = settings.gamma0, middle(readings)
    deviations = [abs(reading - center) for reading in readings]
    spread = middle(deviations)
    wide = f"gamma0 = {gamma0:g} is too wide for readings"
    effect = "so the estimate lies between their median and their mean"
    if spread <= 1e-9 * abs(center):
        if max(deviations) <= 1e-9 * abs(center):
            return None
        remedy = "set gamma0 to the smallest difference that matters, or use rule: tracking"
        return f"{wide} of which most are equal, {effect}; {remedy}"
    remedy = f"set gamma0 to about {_IDEAL * spread:.2g} on every robot, or use rule: tracking"
    if gamma0 > _WIDEST * spread:
        return f"{wide} that spread by {spread:.2g}, {effect}; {remedy}"
    if gamma0 < _NARROWEST * spread:
        return (
            f"gamma0 = {gamma0:g} is too narrow for readings that spread by {spread:.2g}, "
            f"so the estimate may never reach their median; {remedy}"
        )
    return None


def judge_reach(
    settings: DmedSettings, readings: Sequence[float], estimate: float, t: int
) -> str | None:
    """Say so if an estimate is farther from the readings' median than DMED's steps will cover."""
    if not readings:
        return None
    ordered = sorted(readings)
    low, high = ordered[(len(ordered) - 1) // 2], ordered[len(ordered) // 2]
    distance = max(low - estimate, estimate - high)
    alpha, _, gamma = settings.steps(t + _PATIENCE_ROUNDS / 4)
    if distance <= _PATIENCE_ROUNDS * alpha * gamma:
        return None
    return (
        f"the estimate is {distance:.3g} away from most readings, and gamma0 = "
        f"{settings.gamma0:g} is too narrow to get there; unless those sensors are broken, call "
        "dmed/reset, raise gamma0 or use rule: tracking"
    )
