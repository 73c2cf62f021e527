"""Whether a robot's vote has changed enough to be sent, and how soon."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from dmed_ros.consensus.rules.census.vote import SURPRISED, VOTES, Vote
from dmed_ros.consensus.spaces import Space

# A change has to be more than so many standard errors, and than a share of the way to the median.
SMALL_ERRORS, SMALL_SHARE = 0.6, 0.02
NEWS_ERRORS, NEWS_SHARE = 2.0, 0.25
MOVING_NEWS_ERRORS = 0.5  # while the readings show a trend, which makes a change likely to be real
ERROR_RATIO = 1.6  # by which a standard error may differ from the one that was sent


class Change(IntEnum):
    NONE = 0
    SMALL = 1  # it rides on the next heartbeat
    NEWS = 2  # it could move the median


def least_news(is_still: bool, stretch: float) -> float:
    """In standard errors. `stretch` is the pace's: where the air is full, news has to be larger."""
    return NEWS_ERRORS * stretch if is_still else MOVING_NEWS_ERRORS * stretch**2


def change_of(
    sent: Vote,
    vote: Vote,
    space: Space,
    median: Sequence[float],
    news_errors: float,
    stretch: float,
) -> Change:
    if vote[:2] != sent[:2] or (vote.flags & SURPRISED and tuple(vote.latest) != sent.latest):
        return Change.NEWS
    if not vote.flags & VOTES:
        return Change.NONE
    change = Change.NONE
    moves, distances = (
        _offsets(space, vote.values, sent.values),
        _offsets(space, median, sent.values),
    )
    for move, distance, error, sent_error in zip(
        moves, distances, vote.errors, sent.errors, strict=False
    ):
        # Where points have no order, a far vote still pulls the median sideways.
        if move > max(news_errors * error, NEWS_SHARE * distance * space.has_order):
            return Change.NEWS
        is_small = move > max(SMALL_ERRORS * stretch * error, SMALL_SHARE * distance * bool(error))
        if (
            is_small
            or max(error, sent_error) > ERROR_RATIO * stretch * min(error, sent_error) + 1e-19
        ):
            change = Change.SMALL
    return change


def _offsets(space: Space, point: Sequence[float], center: Sequence[float]) -> list[float]:
    if space.is_flat:  # ten times as fast
        return [abs(one - other) for one, other in zip(point, center, strict=True)]
    return np.abs(space.offsets(np.array(point), np.array(center))).tolist()
