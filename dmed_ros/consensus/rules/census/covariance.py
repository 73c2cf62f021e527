"""How far the sensors' noise moves the median (docs/census.md#the-variance)."""

import numpy as np

from dmed_ros.consensus.rules.census.message import Votes, error_of
from dmed_ros.consensus.rules.census.outliers import SIGMA_PER_SPREAD, spread_of
from dmed_ros.consensus.spaces.line import Floats, Space, quantile_of
from dmed_ros.consensus.spaces.point import norms

# These four were set by simulation; benchmarks/findings.py checks them.
CHOSEN_WINDOW = 1.2  # a vote's real error over its standard error, since the data chose its window
SMOOTHING = 0.55  # this and the next two are in a typical vote's errors
NEAR = 5.0
SHIFT = 0.9

_FARTHEST = 1e30  # in the same unit, so that no power overflows


def covariance(space: Space, votes: Votes, estimate: Floats, settled: bool) -> Floats:
    """While other votes may still come or go, the estimate is only as sure as the votes agree."""
    offsets, errors = space.offsets(votes["values"], estimate), error_of(votes["errors"])
    found = np.zeros(2 * offsets.shape[1:])
    for part in space.parts(len(found)):
        rows = space.having(votes["values"], part)
        found[part, part] = _of_part(offsets[rows, part], errors[rows, part])
        if not settled:
            sigmas = SIGMA_PER_SPREAD * spread_of(np.abs(offsets[rows, part]))
            found[part, part] += np.diag(sigmas**2)
    return found


def _of_part(offsets: Floats, errors: Floats) -> Floats:
    """From the votes' offsets from the median, and their standard errors."""
    axes, sizes = offsets.shape[1], CHOSEN_WINDOW * norms(errors)
    if not sizes.any():
        return np.zeros((axes, axes))
    typical = quantile_of(sizes[sizes > 0])
    offsets = offsets.clip(-_FARTHEST * typical, _FARTHEST * typical) / typical
    shift = typical * _shift(offsets)
    return _scatter(offsets / SMOOTHING, CHOSEN_WINDOW * errors) + np.outer(shift, shift)


def _scatter(offsets: Floats, errors: Floats) -> Floats:
    """The votes within their noise of the median share it, and the others hardly count.

    The median has the least sum of distances |oᵢ|. With each rounded off to sᵢ = √(|oᵢ|² + 1), it
    moves by H⁻¹Aᵢ times a small move of vote i, where Aᵢ = (I − oᵢoᵢᵀ/sᵢ²)/sᵢ and H = ΣAᵢ.
    """
    identity, squares = np.eye(offsets.shape[1]), norms(offsets)[:, None, None] ** 2
    # On one axis this is 0, but for rounding.
    across = (squares * identity - offsets[:, :, None] * offsets[:, None]) * (len(identity) > 1)
    stiffness = (identity + across) / (squares + 1) ** 1.5
    responses = np.linalg.pinv(stiffness.sum(axis=0), 1e-12) @ stiffness * errors[:, None]
    return np.einsum("vab,vcb->ac", responses, responses)


def _shift(offsets: Floats) -> Floats:
    """Where most votes differ only by noise, broken ones on one side push the median through it."""
    distances = norms(offsets)
    far = distances > NEAR
    near, pull = np.count_nonzero(~far), (offsets[far] / distances[far, None]).sum(axis=0)
    return SHIFT * pull / near if 2 * near > len(far) else 0 * pull
