"""Which votes are far from the rest.

An outlier is farther from the median than each of: `far_spreads` times the votes' spread, four
times the usual noise of a reading, and the space's `least_outlier`. If most votes are equal and
show no noise, the sensors are taken to round, and `Space.rounding` is the limit.
"""

from collections.abc import Callable

import numpy as np

from dmed_ros.consensus.rules.census.table import Table
from dmed_ros.consensus.rules.census.vote import Votes
from dmed_ros.consensus.spaces.line import Floats, Space, quantile_of

FEWEST_VOTES = 3
SIGMA_PER_SPREAD = 1.4826  # for normal votes
FAR_SIGMAS, FEW_VOTES_SIGMAS = 5.0, 15.0  # the second is divided by the votes: few tell σ poorly
FAR_NOISES = 4.0

EVERY_ROUNDS = 4  # and one more for each `_VOTES_A_ROUND`, to save time
_VOTES_A_ROUND = 50
NAMED_AFTER, CLEARED_AFTER = 2, 5  # judgments in a row
CLEARED_WITHIN = 0.6  # of the limit


def spread_of(lengths: Floats) -> Floats:
    """The distance from the median within which more than half of the votes lie; 0 of none."""
    return np.sort(lengths, axis=0)[len(lengths) // 2] if len(lengths) else lengths.sum(axis=0)


def far_spreads(votes: int) -> float:
    return SIGMA_PER_SPREAD * (FAR_SIGMAS + FEW_VOTES_SIGMAS / votes)


def remoteness(space: Space, votes: Floats, noises: Floats, median: Floats) -> Floats:
    """Each vote's distance from the median in each part, as a share of that of an outlier.

    `noises` has the standard deviation of one reading, for each vote and axis.
    """
    offsets = space.offsets(votes, median)
    lengths, noises = space.lengths(offsets), space.lengths(noises[:, : offsets.shape[1]])
    found = np.zeros_like(lengths)
    for part, axes in enumerate(space.parts(offsets.shape[1])):
        length, noise, having = lengths[:, part], noises[:, part], space.having(votes, axes)
        if (count := int(np.count_nonzero(having))) < FEWEST_VOTES:
            continue
        spread = float(spread_of(length[having]))
        # Of the nearer half, so that wild sensors excuse nobody. One that rounds may show none.
        shown = noise[having & (length <= spread) & (noise > 0)]
        usual_noise = quantile_of(shown) if len(shown) else 0.0
        if limit := max(far_spreads(count) * spread, FAR_NOISES * usual_noise, space.least_outlier):
            found[:, part] = length / max(limit, 1e-150)
            continue
        for row in length.nonzero()[0]:  # most votes are equal, and say nothing of the scale
            rounding = space.lengths(space.rounding(median, votes[row]))[part]
            found[row, part] = length[row] / max(rounding, FAR_NOISES * noise[row])
    return found


def disagree(space: Space, pair: Votes) -> bool:
    """Whether two votes are farther apart than an outlier has to be from the median at least.

    The quieter sensor's noise counts, so that a wild one cannot excuse itself.
    """
    offset = space.offsets(*pair["values"])
    noise = space.lengths(pair["noises"][:, : len(offset)]).min(axis=0)
    slack = np.minimum(*map(space.slack, pair["values"]))
    return bool((space.lengths(offset) > np.maximum(slack, FAR_NOISES * noise)).any())


def reach_of(space: Space, votes: Votes, slack: Floats) -> Floats:
    """For each part, the distance within which a value is as good as the median."""
    axes = space.offsets(votes["values"][0], votes["values"][0]).size
    noises = np.sort(space.lengths(votes["noises"][:, :axes]), axis=0)
    return np.maximum(slack, FAR_NOISES * noises[len(noises) // 2])


class Outliers:
    """The authors that are named. Several judgments in a row have to speak for any change."""

    def __init__(self, space: Space) -> None:
        self.named: set[int] = set()
        self.is_due = False  # whether a vote has changed since the last judgment
        self._space = space
        self._contrary: dict[int, int] = {}  # the judgments in a row against an author's state
        self._rounds = 0

    def end_round(self, table: Table, median: Callable[[], Floats]) -> None:
        self._rounds += 1
        is_time = self._rounds >= EVERY_ROUNDS + table.voters // _VOTES_A_ROUND
        if not (is_time and table.voters and (self.is_due or self._contrary)):
            return
        self._rounds, self.is_due, voting = 0, False, table.voting
        far = np.zeros(len(voting))
        by_part = remoteness(self._space, table.counted, table.votes["noises"][voting], median())
        far[voting] = by_part.max(axis=1)
        rows = [row for row in table.rows_of(list(self.named)) if voting[row]]
        self.named, is_contrary = {table.sources[row].author for row in rows}, far > 1
        is_contrary[rows] = far[rows] < CLEARED_WITHIN
        counts = {
            author: self._contrary.get(author, 0) + 1 for author in table.authors(is_contrary)
        }
        changed = {
            author
            for author, count in counts.items()
            if count >= (CLEARED_AFTER if author in self.named else NAMED_AFTER)
        }
        self.named ^= changed
        self._contrary = {
            author: count for author, count in counts.items() if author not in changed
        }
