"""How far estimates are from the median."""

import numpy as np
from numpy.typing import NDArray

MEASURES = ("paper", "mean", "worst")


def median_set(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Θ for each field of robots × fields, as fields × (low, high), leaving out NaN.

    It is one point for an odd count, and the interval between the middle values for an even one.
    """
    theta = np.full((values.shape[1], 2), np.nan)
    for field, column in enumerate(values.T):
        known = np.sort(column[~np.isnan(column)])
        if len(known):
            theta[field] = known[(len(known) - 1) // 2], known[len(known) // 2]
    return theta


def distances(estimates: NDArray[np.float64], theta: NDArray[np.float64]) -> NDArray[np.float64]:
    """dₙ, from robots × fields × trials to robots × trials: the Euclidean distance to Θ."""
    outside = np.abs(estimates - np.clip(estimates, theta[:, :1], theta[:, 1:]))
    return outside[:, 0] if outside.shape[1] == 1 else np.hypot.reduce(outside, axis=1)


def errors(estimates: NDArray[np.float64], theta: NDArray[np.float64]) -> NDArray[np.float64]:
    """√(Σdₙ²)/N, Σdₙ/N and max dₙ, as `MEASURES` × trials, over the robots with an estimate."""
    distance = np.minimum(distances(estimates, theta), 1e150)  # so that its square is finite
    count: NDArray[np.float64] | float = len(distance)
    total = distance.sum(axis=0)
    if np.isnan(total).any():
        known = ~np.isnan(distance)
        count = np.where(known.any(axis=0), known.sum(axis=0), np.nan)
        distance = np.where(known, distance, 0.0)
        total = distance.sum(axis=0)
    paper = np.sqrt(np.einsum("nt,nt->t", distance, distance)) / count
    return np.array([paper, total / count, np.where(count > 0, distance.max(axis=0), np.nan)])
