"""Which votes are far from the rest (docs/census.md#outliers)."""

import numpy as np

from dmed_ros.consensus.rules.census.message import Votes, noise_of
from dmed_ros.consensus.rules.census.table import AnyTable
from dmed_ros.consensus.spaces.line import Floats, Space, quantile_of

FEWEST_VOTES = 3
SIGMA_PER_SPREAD = 1.4826  # for normal votes
FAR_SIGMAS, FEW_VOTES_SIGMAS = 5.0, 15.0  # the second is divided by the votes: few tell σ poorly
FAR_NOISES = 4.0

EVERY_ROUNDS = 4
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
    noise = space.lengths(noise_of(pair["errors"])[:, : len(offset)]).min(axis=0)
    slack = np.minimum(*map(space.slack, pair["values"]))
    return bool((space.lengths(offset) > np.maximum(slack, FAR_NOISES * noise)).any())


def judge(table: AnyTable, space: Space, median: Floats) -> None:
    """Update the table's `outlier` notes. Call it once in `EVERY_ROUNDS`."""
    notes, votes, far = table.notes, table.votes[table.voting], np.zeros(len(table.votes))
    by_part = remoteness(space, votes["values"], noise_of(votes["errors"]), median)
    far[table.voting] = by_part.max(axis=1)
    named = notes["outlier"] & table.voting
    contrary = np.where(named, far < CLEARED_WITHIN, far > 1)
    count = (notes["contrary"] + 1) * contrary
    changes = count >= np.where(named, CLEARED_AFTER, NAMED_AFTER)
    notes["outlier"], notes["contrary"] = named ^ changes, count * ~changes
