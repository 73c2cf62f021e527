"""The limit: a computer that hears every robot at once, with no loss."""

import numpy as np

from dmed_ros.simulation.baselines.baseline import FOREVER, Baseline, Tuning, grid, median_of
from dmed_ros.simulation.segments import Flags, Floats


class Central(Baseline):
    """x = medianₙ θ̄ₙ. Its best `memory` is the one with which every baseline averages."""

    NAME = "central"

    @staticmethod
    def coarse_search() -> list[Tuning]:
        return grid(memory=(FOREVER, 300, 100, 30, 10, 3, 1))

    def payload_bytes(self) -> float:
        return 8 * self.shape[1]

    def advance(self, present: Flags, delivered: Flags, previous_average: Floats) -> Floats:
        return np.broadcast_to(median_of(self.average, present & (self.readings > 0)), self.shape)
