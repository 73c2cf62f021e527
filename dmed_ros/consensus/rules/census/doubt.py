"""The median of the votes, and whether those in doubt could move it far."""

import numpy as np
from numpy.typing import NDArray

from dmed_ros.consensus.rules.census.message import GONE, SURPRISED_AGAIN, error_of
from dmed_ros.consensus.rules.census.steps import Steps
from dmed_ros.consensus.rules.census.table import Table

NEAR_ERRORS = 3.0  # standard errors of a typical vote, within which a median has not moved far
NEAR_SPREAD = 0.1  # of the votes' median absolute deviation, likewise


def median(values: NDArray[np.float64], more: int = 0) -> float:
    """Exactly `numpy.median`, with `more` values above these. If those decide, the largest."""
    ordered, last = np.sort(values), len(values) - 1
    low, high = (min(place // 2, last) for place in (last + more, last + more + 1))
    return float(ordered[low] + ordered[high]) / 2


def why_in_doubt(table: Table, steps: Steps | None, unknown: int) -> str:
    """Empty if they could not. `unknown` counts the robots that only a neighbor knows of.

    An overdue vote may be gone. A reading that is held back for the second time may be confirmed.
    A vote from before a step, one not yet heard, and a newcomer's first may lie anywhere.
    """
    notes, voting, flags = table.notes, table.voting, table.votes["flags"]
    newcomers = ~notes["has_read"] & (notes["first_at"] > table.now - table.timeout_rounds)
    missing = unknown + np.count_nonzero(newcomers & notes["alive"] & (flags & GONE == 0))
    overdue, held = table.overdue[voting], flags[voting] & SURPRISED_AGAIN > 0
    outdated = steps.outdated[voting] if steps else np.zeros_like(held)
    if not (missing or (overdue | held | outdated).any()):
        return ""

    votes = table.votes[voting]
    for values, latest, errors in zip(
        *(votes[k].T for k in ("values", "latest", "errors")), strict=True
    ):
        center = median(values)
        spread = np.sort(np.abs(values - center))[(len(values) - 1) // 2]
        # About one place among the votes, or their noise.
        near = max(
            spread * max(4 / len(values), NEAR_SPREAD), NEAR_ERRORS * error_of(median(errors))
        )
        for sign in (1, -1):  # push each vote in doubt this way
            pushed = np.maximum(sign * values, sign * np.where(held, latest, values))
            kept = pushed[~outdated & ~(overdue & (pushed <= sign * center))]
            if not len(kept) or median(kept, missing + outdated.sum()) - sign * center > near:
                if (held | outdated).any():
                    return "a step is not yet confirmed"
                return "overdue votes could move it" if overdue.any() else "some votes are missing"
    return ""
