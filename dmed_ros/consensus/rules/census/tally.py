"""From votes to a median, and how far the votes in doubt could move it."""

from collections.abc import Sequence

from dmed_ros.consensus.rules.census.message import Vote, error_of

NEAR_ERRORS = 3.0  # standard errors of a typical vote, within which a median has not moved far
NEAR_SPREAD = 0.1  # of the votes' median absolute deviation, likewise


def median(ordered: Sequence[float], more: int = 0) -> float:
    """Exactly `numpy.median`, with `more` values above these. If those decide, the largest."""
    last = len(ordered) - 1
    low, high = (min(place // 2, last) for place in (last + more, last + more + 1))
    return (ordered[low] + ordered[high]) / 2


def tolerance(votes: Sequence[Vote], field: int, center: float) -> float:
    """How far the median may be off: about one place among the votes, or their noise."""
    spread = sorted([abs(vote.values[field] - center) for vote in votes])[(len(votes) - 1) // 2]
    error = error_of(sorted([vote.errors[field] for vote in votes])[len(votes) // 2])
    return max(spread * max(4 / len(votes), NEAR_SPREAD), NEAR_ERRORS * error)
