"""How delivery falls with distance."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dmed_ros.settings.parameters import Checked, number, parameter

LEAST_DELIVERY = 1e-4  # below it there is no link, or any two robots would count as connected


@dataclass(frozen=True)
class PathLoss(Checked):
    """The log-distance model with log-normal shadowing, as in Gazebo's RFComms.

    At a distance d the signal is 10 n log₁₀(R/d) dB stronger than at the range R, plus normal
    shadowing of σ dB. A packet arrives if that sum is positive, which has the chance

        p(d) = Φ(10 n log₁₀(R/d) / σ).
    """

    exponent: float = parameter(
        2.5, number(high=100, above=0), "n: 2 in free space, and more among obstacles."
    )
    sigma_db: float = parameter(
        6.0, number(0, 100), "σ of the shadowing. With 0, links end sharply at `range_meters`."
    )

    def delivery(self, meters: NDArray[np.float64], range_meters: float) -> NDArray[np.float64]:
        """p(d) for each distance, and 0 for a NaN."""
        from scipy.special import ndtr  # slow to load, and every node reads these settings

        if not self.sigma_db:
            return (meters <= range_meters).astype(float)
        with np.errstate(divide="ignore", over="ignore"):
            delivery = ndtr(10 * self.exponent * np.log10(range_meters / meters) / self.sigma_db)
        return np.where(delivery >= LEAST_DELIVERY, delivery, 0.0)
