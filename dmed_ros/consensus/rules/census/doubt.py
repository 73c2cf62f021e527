"""Whether the votes that are in doubt could move the estimate far."""

from collections.abc import Sequence

import numpy as np

from dmed_ros.consensus.rules.census.steps import Steps
from dmed_ros.consensus.rules.census.table import Flags, Table
from dmed_ros.consensus.rules.census.vote import SURPRISED_AGAIN, Votes
from dmed_ros.consensus.spaces import Statistic
from dmed_ros.consensus.spaces.line import quantile_of

NEAR_ERRORS = 3.0  # standard errors of a typical vote, within which a median has not moved far
NEAR_SPREAD = 0.1  # of the votes' median absolute deviation, likewise
_ANYWHERE = 1e300

MISSING, STEPPING = "some votes are missing", "a step is not yet confirmed"


def why_in_doubt(
    table: Table, statistic: Statistic, estimate: Sequence[float], steps: Steps | None
) -> str:
    """Empty if they could not.

    An overdue vote may be gone. A reading that is held back for the second time may be confirmed.
    A vote from before a step, one not yet heard, and one that is awaited may lie anywhere.
    """
    voting, missing = table.voting, table.unheard + table.awaiting
    if not (missing or steps or table.surprised or table.has_overdue):
        return ""
    overdue, held = table.overdue[voting], table.votes["flags"][voting] & SURPRISED_AGAIN > 0
    outdated = steps.outdated[voting] if steps else np.zeros_like(held)
    if not (missing or (overdue | held | outdated).any()):
        return ""
    if not could_move(table.votes[voting], statistic, estimate, missing, (overdue, held, outdated)):
        return ""
    if (held | outdated).any():
        return STEPPING
    return "overdue votes could move it" if overdue.any() else MISSING


def could_move(
    votes: Votes,
    statistic: Statistic,
    estimate: Sequence[float],
    missing: int,
    doubts: tuple[Flags, Flags, Flags] | None = None,
) -> bool:
    """`doubts` has the votes that are overdue, held and outdated. Each axis counts on its own."""
    overdue, held, outdated = doubts or np.zeros((3, len(votes)), bool)
    space, quantile = statistic
    # About one place among the votes. But a missing one may decide between two camps, whose
    # distance would then pass for the spread.
    spreads = NEAR_SPREAD if missing else max(4 / len(votes), NEAR_SPREAD)
    both = (space.offsets(votes[key], np.array(estimate)).T for key in ("values", "latest"))
    for values, latest, errors in zip(*both, votes["errors"].T, strict=False):
        center = quantile_of(values, quantile)
        spread = np.sort(np.abs(values - quantile_of(values)))[(len(values) - 1) // 2]
        near = max(spread * spreads, NEAR_ERRORS * quantile_of(errors))
        for sign, share in ((1, quantile), (-1, 1 - quantile)):  # push each vote in doubt this way
            pushed = np.maximum(sign * values, sign * np.where(held, latest, values))
            kept = pushed[~outdated & ~(overdue & (pushed <= sign * center))]
            kept = np.append(kept, [_ANYWHERE] * (missing + outdated.sum()))
            if not len(kept) or quantile_of(kept, share) - sign * center > near:
                return True
    return False
