"""Bounds, means and medians on plain numbers, which are faster than arrays for one robot."""

from collections.abc import Sequence

# Readings and estimates are held within ±LARGEST. That moves no median, and nothing overflows.
LARGEST = 1e100
UNKNOWN_VARIANCE = 1e6  # so large that a filter ignores the value. It would take 0 for exact


def clip(value: float, width: float) -> float:
    return width if value > width else -width if value < -width else value


def mean(values: Sequence[float]) -> float:
    return sum([value / len(values) for value in values])


def middle(values: Sequence[float]) -> float:
    """A median that is always one of the values: of two middle ones, the one nearer 0.

    Their average would hand half of a broken sensor's value to the group.
    """
    ordered = sorted(values)
    low, high = ordered[(len(ordered) - 1) // 2], ordered[len(ordered) // 2]
    return low if abs(low) <= abs(high) else high
