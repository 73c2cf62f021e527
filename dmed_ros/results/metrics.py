"""How far estimates are from the median."""

import numpy as np
from numpy.typing import NDArray

from dmed_ros.consensus.arithmetic import LARGEST
from dmed_ros.consensus.spaces import LINE, MEDIAN, Space, Statistic
from dmed_ros.settings.parameters import number

MEASURES = ("paper", "mean", "worst")
TOLERANCES = number(1e-200, 1e200)

_FARTHEST = 1e150  # so that a distance's square is finite


def are_points(values: NDArray[np.float64], space: Space) -> NDArray[np.bool_]:
    """For each row of robots × fields, whether it is a reading that could vote."""
    known = np.array(~np.isnan(values).any(axis=1))
    return known if space.is_flat else known & np.array([*map(space.holds, values.tolist())], bool)


def median_set(values: NDArray[np.float64], statistic: Statistic = MEDIAN) -> NDArray[np.float64]:
    """Θ for each field of robots × fields, as fields × (low, high), leaving out NaN.

    It is one point for an odd count, and the interval between the middle values for an even one.
    Another quantile, and the median of a space with no order, is always one point.
    """
    theta = np.full((values.shape[1], 2), np.nan)
    if statistic == MEDIAN:
        for field, column in enumerate(values.T):
            if len(known := np.sort(column[~np.isnan(column)])):
                theta[field] = known[(len(known) - 1) // 2], known[len(known) // 2]
        return theta
    space, quantile = statistic
    if count := len(points := values[are_points(values, space)].clip(-LARGEST, LARGEST)):
        if space.has_order and quantile == 0.5:
            return space.ranked(points, ((count - 1) // 2, count // 2)).T
        theta[:] = space.quantile(points, quantile)[:, None]
    return theta


def is_moving(thetas: NDArray[np.float64]) -> bool:
    """Whether Θ changes, from rounds × fields × (low, high)."""
    return bool((np.fmax.reduce(thetas) > np.fmin.reduce(thetas)).any())


def distances(
    estimates: NDArray[np.float64], theta: NDArray[np.float64], space: Space = LINE
) -> NDArray[np.float64]:
    """dₙ, from robots × fields × trials to robots × trials: the distance to Θ in the space."""
    if not space.is_flat:
        low, high = theta.T
        offsets = space.offsets(estimates.transpose(0, 2, 1), low)
        within = np.minimum(np.maximum(offsets, 0), np.abs(space.offsets(high, low)))
        return np.hypot.reduce(offsets - within, axis=2, initial=0)
    if len(theta) == 1:  # the usual case, and much faster with numbers for bounds
        only = estimates[:, 0]
        return np.abs(only - only.clip(*theta[0].tolist()))
    return np.hypot.reduce(estimates - estimates.clip(theta[:, :1], theta[:, 1:]), axis=1)


def errors(
    estimates: NDArray[np.float64], theta: NDArray[np.float64], space: Space = LINE
) -> NDArray[np.float64]:
    """√(Σdₙ²)/N, Σdₙ/N and max dₙ, as `MEASURES` × trials, over the robots with an estimate."""
    distance = distances(estimates, theta, space)
    count: NDArray[np.float64] | float = len(distance)
    worst = distance.max(axis=0)
    if not worst.max() <= _FARTHEST:  # or is NaN
        known = ~np.isnan(distance)
        count = np.where(known.any(axis=0), known.sum(axis=0), np.nan)
        distance = np.where(known, np.minimum(distance, _FARTHEST), 0.0)
        worst = np.where(np.isnan(count), np.nan, distance.max(axis=0))
    paper = np.sqrt(np.einsum("nt,nt->t", distance, distance)) / count
    return np.array([paper, np.einsum("nt->t", distance) / count, worst])


def late_mean(curve: NDArray[np.float64]) -> float:
    """An error over the last tenth of the rounds, since one round's depends on luck."""
    late = curve[-max(1, len(curve) // 10) :]
    known = late[~np.isnan(late)]
    return float(known.mean()) if len(known) else np.inf


def arrival(curve: NDArray[np.float64], tolerance: float) -> int | None:
    """The round, counted from 1, from which an error stays within `tolerance`, if there is one."""
    first = int(np.flatnonzero(~(curve <= tolerance)).max(initial=-1)) + 2
    return first if first <= len(curve) else None
