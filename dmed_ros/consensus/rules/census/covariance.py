"""How far the sensors' noise moves the median (docs/census.md#the-variance)."""

import numpy as np

from dmed_ros.consensus.spaces.line import Floats, quantile_of
from dmed_ros.consensus.spaces.point import norms

SMOOTHING = 0.5  # of a typical vote's standard error
_FARTHEST = 1e30  # times that, so that no power overflows


def covariance(offsets: Floats, errors: Floats) -> Floats:
    """For one part: from the votes' offsets from the median, and their standard errors.

    The median has the least sum of distances dᵢ. With each rounded off to sᵢ = √(dᵢ² + r²), it
    moves by H⁻¹ Aᵢ times a small move of vote i. Aᵢ = (I − oᵢoᵢᵀ/sᵢ²)/sᵢ for the offset oᵢ, and
    H = Σ Aᵢ. So the votes within their noise of the median share it, and the others do not count.
    """
    axes, sizes = offsets.shape[1], norms(errors)
    if not sizes.any():
        return np.zeros((axes, axes))
    radius = SMOOTHING * quantile_of(sizes[sizes > 0])
    offsets = offsets.clip(-_FARTHEST * radius, _FARTHEST * radius) / radius
    squares = norms(offsets)[:, None, None] ** 2
    across = squares * np.eye(axes) - offsets[:, :, None] * offsets[:, None]
    # On one axis, `across` is nothing but rounding.
    stiffness = (np.eye(axes) + across * (axes > 1)) / (squares + 1) ** 1.5
    responses = np.linalg.pinv(stiffness.sum(axis=0), 1e-12) @ stiffness * errors[:, None]
    return np.einsum("vab,vcb->ac", responses, responses)
