"""Whether the votes in doubt could move the median far."""

from collections.abc import Sequence

from dmed_ros.consensus.rules.census.message import GONE, SURPRISED_AGAIN, VOTES
from dmed_ros.consensus.rules.census.table import Table
from dmed_ros.consensus.rules.census.tally import median, tolerance


def why_in_doubt(table: Table, estimate: Sequence[float], outdated: set[int], unknown: int) -> str:
    """Empty if they could not. `unknown` counts the robots that only a neighbor knows of."""
    entries = [table.own, *table.living.values()]
    voters = [entry for entry in entries if entry.vote.flags & VOTES]
    started_after = table.now - table.timeout_rounds
    missing = unknown + sum(
        not (entry.has_read or entry.vote.flags & GONE) and entry.first_at > started_after
        for entry in entries
    )
    overdue = {entry.vote.robot for entry in table.overdue}
    stepping = any(entry.vote.flags & SURPRISED_AGAIN for entry in voters)
    if not (missing or overdue or outdated or stepping):
        return ""

    votes = [entry.vote for entry in voters]
    for field, center in enumerate(estimate):
        most = tolerance(votes, field, center)
        for sign in (1, -1):  # push each vote in doubt that way
            kept = []
            for vote in votes:
                value = sign * vote.values[field]
                if vote.flags & SURPRISED_AGAIN:
                    value = max(value, sign * vote.latest[field])
                leaves = vote.robot in overdue and value <= sign * center
                if not (leaves or vote.robot in outdated):
                    kept.append(value)
            if not kept or median(sorted(kept), missing + len(outdated)) - sign * center > most:
                if outdated or stepping:
                    return "a step is not yet confirmed"
                return "overdue votes could move it" if overdue else "some votes are missing"
    return ""
