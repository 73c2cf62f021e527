"""What the votes on one thing come to."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dmed_ros.consensus.frame_ids import DIFFERENT_FRAMES
from dmed_ros.consensus.rules.census.doubt import MISSING, STEPPING, could_move
from dmed_ros.consensus.rules.census.outliers import FAR_NOISES, reach_of, remoteness
from dmed_ros.consensus.rules.census.table import Flags, count
from dmed_ros.consensus.rules.census.vote import SURPRISED, SURPRISED_AGAIN, Votes
from dmed_ros.consensus.rules.things.sightings import FAR_SPREADS, Slack
from dmed_ros.consensus.spaces import Statistic
from dmed_ros.consensus.spaces.line import Floats, Space

FAR_GAPS = 3.0  # times the gap between the two that have seen a thing elsewhere
CAMP_GAPS = 10.0  # times their own widths, by which two equal camps lie apart


class Times(NamedTuple):
    """For each vote on a stationary thing, on one clock."""

    since: Floats
    seen: Floats


class Verdict(NamedTuple):
    value: Sequence[float]
    why_unsettled: str
    votes: Votes  # those that count, with the place by which each does
    counts: Flags  # for each vote given
    is_outlier: Flags


class Judge(NamedTuple):
    statistic: Statistic
    slack: Slack
    min_voters: int | None
    is_wary: bool  # of liars, any two of whom could outdate every vote

    def verdict(self, votes: Votes, times: Times | None, overdue: Flags, missing: int) -> Verdict:
        """`missing` robots may have a vote that has not come."""
        (space, quantile), everyone = self.statistic, np.ones(len(votes), bool)
        frames, tallies = np.unique(votes["frame"][votes["frame"] > 0], return_counts=True)
        counts, is_outlier, why = everyone, ~everyone, DIFFERENT_FRAMES * (len(frames) > 1)
        if why and self.is_wary and 2 * tallies.max() > len(votes):
            counts, why = votes["frame"] == frames[tallies.argmax()], ""
        median = space.quantile(votes["values"][counts])
        reach = np.maximum(reach_of(space, votes[counts], self.slack(median)), 1e-150)
        both = np.concatenate([votes["values"], votes["latest"]])
        if _apart(space, both, median, reach).max() > 0.5:  # or else any two of them agree
            if times and not self.is_wary:
                votes, counts, is_alone = _after_moves(space, votes, times, reach)
                median, is_outlier = space.quantile(votes["values"][counts]), is_alone & ~counts
            elif times:
                votes = _with_newer_places(votes, votes["flags"] & SURPRISED > 0)
                median = space.quantile(votes["values"][counts])
            values, noises = votes["values"][counts], votes["noises"][counts]
            is_far = remoteness(space, values, noises, median).max(axis=1) > 1
            is_outlier[counts] = is_far & (_apart(space, values, median, reach) > 1)
            if not self.min_voters and _are_two_camps(space, values, reach):
                why = why or "the votes are evenly split, and disagree; min_voters accepts that"
        votes, overdue = votes[counts], overdue[counts]
        value = (median if quantile == 0.5 else space.quantile(votes["values"], quantile)).tolist()
        if (fresh := count(~overdue)) < (needed := self.min_voters or 2):
            why = why or f"{fresh} fresh vote(s), where {needed} are needed"
        held = (votes["flags"] & SURPRISED_AGAIN > 0) & (not self.is_wary)
        doubts = overdue, held, np.zeros_like(held)
        is_in_doubt = not why and (missing or overdue.any() or held.any())
        if is_in_doubt and could_move(votes, self.statistic, value, missing, doubts):
            why = STEPPING if held.any() else MISSING
        return Verdict(value, why, votes, counts, is_outlier)


def _apart(space: Space, points: Floats, center: Floats, reach: Floats) -> Floats:
    """In reaches, for the part that is farthest."""
    with np.errstate(over="ignore"):
        return (space.lengths(space.offsets(points, center)) / reach).max(axis=-1)


def _with_newer_places(votes: Votes, rows: Flags) -> Votes:
    votes = votes.copy()
    votes["values"][rows] = votes["latest"][rows]
    return votes


def _after_moves(
    space: Space, votes: Votes, times: Times, reach: Floats
) -> tuple[Votes, Flags, Flags]:
    """Return the votes, which of them count, and which lie alone.

    A place stops counting once two robots have begun to see the thing far from it, after it was
    last seen there. Each robot makes such a pair with the one whose newest place is nearest.
    """
    newest, rows = votes["latest"], np.arange(len(votes))
    gaps = _apart(space, newest[:, None], newest[None], reach)
    np.fill_diagonal(gaps, np.inf)
    partners, gaps = gaps.argmin(axis=1), gaps.min(axis=1)
    paired_at = np.maximum(times.since, times.since[partners])
    usual = np.sort(gaps)[(len(gaps) - 1) // 2]
    far = np.maximum(FAR_GAPS * np.maximum(gaps, usual), FAR_SPREADS / FAR_NOISES)

    def is_outdated(places: Floats, seen: Floats) -> Flags:
        apart = _apart(space, places[:, None], newest[None], reach)
        is_far = np.minimum(apart, apart[:, partners]) > far
        return np.array((is_far & (paired_at >= seen[:, None])).any(axis=1))

    # A robot that has seen it elsewhere has not seen it at its old place since.
    has_newer = votes["flags"] & SURPRISED > 0
    is_old = is_outdated(votes["values"], np.where(has_newer, times.since, times.seen))
    is_new = has_newer & is_old & ~is_outdated(newest, times.seen)
    counts = ~is_old | is_new if (~is_old | is_new).any() else rows >= 0
    to_older = _apart(space, newest[:, None], votes["values"][None], reach)
    np.fill_diagonal(to_older, np.inf)
    is_alone = np.minimum(gaps, to_older.min(axis=1)) > far.min()
    return _with_newer_places(votes, is_new), counts, is_alone


def _are_two_camps(space: Space, values: Floats, reach: Floats) -> bool:
    """Their median would lie between them, where nobody has seen the thing."""
    if len(values) % 2:
        return False
    apart = np.sort(_apart(space, values[:, None], values[None], reach), axis=1)
    width, gap = apart[:, len(values) // 2 - 1].max(), apart[:, len(values) // 2].min()
    return bool(gap > max(CAMP_GAPS * width, 1))
