"""How far the votes' scatter puts their median from the quantity.

The median of n votes with the covariance S has about (π/2) S/n. Their scatter has all that makes
sensors differ: offsets, and noise of any color. Few votes tell S poorly, hence Student's factor.
"""

from statistics import NormalDist

import numpy as np

from dmed_ros.consensus.rules.census.outliers import SIGMA_PER_SPREAD, remoteness, spread_of
from dmed_ros.consensus.rules.census.vote import Votes
from dmed_ros.consensus.spaces import Statistic
from dmed_ros.consensus.spaces.line import Floats, quantile_of

# Times the distance of an outlier, from which a vote is taken for broken. Of three sound votes one
# is an outlier in a tenth of all groups, and without it the other two would seem far too sure.
BROKEN = 5.0
FEW_VOTES = 2.2  # over n − 1.5. It follows Student's (t/2)² − 1, but is less wide for two or three
CHOSEN_WINDOW = 1.2  # a vote's real error over its standard error, since the data chose its window

_NORMAL = NormalDist()


def covariance(statistic: Statistic, votes: Votes, estimate: Floats, settled: bool) -> Floats:
    """While other votes may still come or go, the estimate is only as sure as the votes agree."""
    (space, quantile), values = statistic, votes["values"]
    median = estimate if quantile == 0.5 else space.quantile(values)
    offsets, errors = space.offsets(values, median), votes["errors"]
    far = remoteness(space, values, votes["noises"], median)
    found = np.zeros(2 * offsets.shape[1:])
    for index, part in enumerate(space.parts(len(found))):
        if not (rows := space.having(values, part)).any():
            continue
        found[part, part] = _of_part(
            offsets[rows, part], errors[rows, part], far[rows, index], quantile
        )
        if not settled:
            sigmas = SIGMA_PER_SPREAD * spread_of(np.abs(offsets[rows, part]))
            found[part, part] += np.diag(sigmas**2)
    return found


def _of_part(offsets: Floats, errors: Floats, far: Floats, quantile: float) -> Floats:
    """From the votes' offsets from the median, their standard errors, and their remoteness."""
    sound = far <= BROKEN
    kept, count = offsets[sound] / np.maximum(far[sound, None], 1), int(sound.sum())
    kept -= kept.mean(axis=0)
    scatter = kept.T @ kept / max(count - 1, 1) * (1 + FEW_VOTES / max(count - 1.5, 0.5))
    # Votes that lie close together by chance are still no better than their own noise.
    noise = [(CHOSEN_WINDOW * quantile_of(axis)) ** 2 for axis in errors[sound].T]
    scatter += np.diag(np.maximum(noise - scatter.diagonal(), 0))
    # Each broken vote on one side pushes the median half a place through the sound ones.
    pushed = np.abs(np.sign(offsets[~sound]).sum(axis=0)).max() / (2 * count)
    share = min(max(quantile, 0.5 / count), 1 - 0.5 / count)
    density = _NORMAL.pdf(_NORMAL.inv_cdf(share))
    return scatter * (share * (1 - share) / count + pushed**2) / density**2
