"""Whether DMED's clipping width `gamma0` suits the readings, which the rule itself cannot tell."""

from collections.abc import Sequence

from dmed_ros.consensus.arithmetic import middle

_IDEAL = 1.2  # γ₀ over the spread: the default 12 on the paper's readings, whose spread is 10
_WIDEST = 25.0
_NARROWEST = 0.25


def judge_gamma0(gamma0: float, readings: Sequence[float]) -> str | None:
    """Say what is wrong with `gamma0` for these robots' readings, if anything is.

    The spread is the median absolute deviation, which broken sensors cannot move far.
    """
    if len(readings) < 3:
        return None
    center = middle(readings)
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
    gamma0: float, reach: float, readings: Sequence[float], estimate: float
) -> str | None:
    """Say so if an estimate is farther from the readings' median than the steps will `reach`."""
    if not readings:
        return None
    ordered = sorted(readings)
    low, high = ordered[(len(ordered) - 1) // 2], ordered[len(ordered) // 2]
    distance = max(low - estimate, estimate - high)
    if distance <= reach:
        return None
    return (
        f"the estimate is {distance:.3g} away from most readings, and gamma0 = "
        f"{gamma0:g} is too narrow to get there; unless those sensors are broken, call "
        "dmed/reset, raise gamma0 or use rule: tracking"
    )
