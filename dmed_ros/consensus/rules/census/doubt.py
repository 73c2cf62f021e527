"""Whether the votes that are in doubt could move the estimate far."""

from collections.abc import Sequence

import numpy as np

from dmed_ros.consensus.rules.census.message import SURPRISED_AGAIN, error_of
from dmed_ros.consensus.rules.census.steps import Steps
from dmed_ros.consensus.rules.census.table import Table
from dmed_ros.consensus.spaces import Statistic
from dmed_ros.consensus.spaces.line import quantile_of

NEAR_ERRORS = 3.0  # standard errors of a typical vote, within which a median has not moved far
NEAR_SPREAD = 0.1  # of the votes' median absolute deviation, likewise
_ANYWHERE = 1e300


def why_in_doubt(
    table: Table, statistic: Statistic, estimate: Sequence[float], steps: Steps | None, unknown: int
) -> str:
    """Empty if they could not. `unknown` counts the robots that only a neighbor knows of.

    An overdue vote may be gone. A reading that is held back for the second time may be confirmed.
    A vote from before a step, one not yet heard, and a newcomer's first may lie anywhere.
    Each axis of the space is judged on its own.
    """
    notes, voting, flags = table.notes, table.voting, table.votes["flags"]
    newcomers = ~notes["has_read"] & (notes["first_at"] > table.now - table.timeout_rounds)
    missing = unknown + np.count_nonzero(newcomers & table.living)
    overdue, held = table.overdue[voting], flags[voting] & SURPRISED_AGAIN > 0
    outdated = steps.outdated[voting] if steps else np.zeros_like(held)
    if not (missing or (overdue | held | outdated).any()):
        return ""

    votes, (space, quantile) = table.votes[voting], statistic
    both = (space.offsets(votes[key], np.array(estimate)).T for key in ("values", "latest"))
    for values, latest, errors in zip(*both, error_of(votes["errors"]).T, strict=False):
        center = quantile_of(values, quantile)
        spread = np.sort(np.abs(values - quantile_of(values)))[(len(values) - 1) // 2]
        # About one place among the votes, or their noise.
        near = max(spread * max(4 / len(values), NEAR_SPREAD), NEAR_ERRORS * quantile_of(errors))
        for sign, share in ((1, quantile), (-1, 1 - quantile)):  # push each vote in doubt this way
            pushed = np.maximum(sign * values, sign * np.where(held, latest, values))
            kept = pushed[~outdated & ~(overdue & (pushed <= sign * center))]
            kept = np.append(kept, [_ANYWHERE] * (missing + outdated.sum()))
            if not len(kept) or quantile_of(kept, share) - sign * center > near:
                if (held | outdated).any():
                    return "a step is not yet confirmed"
                return "overdue votes could move it" if overdue.any() else "some votes are missing"
    return ""
