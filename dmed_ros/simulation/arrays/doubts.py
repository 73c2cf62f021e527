"""Every link's `consensus.rules.iterative.doubt.Doubt` at once."""

import numpy as np

from dmed_ros.consensus.rules.iterative.doubt import LONGEST_PROBATION
from dmed_ros.simulation.segments import Flags


class Doubts:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self.strangers = np.zeros(shape, bool)
        self._patience = self._probation = np.zeros(shape, np.int16)

    @property
    def confirmed(self) -> Flags:
        return self.strangers & (self._probation > 1)

    def begin(self, links: Flags, patience: int) -> None:
        self.strangers = self.strangers | links
        self._patience = np.where(links, np.int16(patience), self._patience)
        self._probation = self._probation * ~links

    def count(self, arrived: Flags, is_far: Flags) -> None:
        """Count the packets that have `arrived`."""
        far, near = self.strangers & arrived & is_far, self.strangers & arrived & ~is_far
        self._patience = self._patience - far
        self._probation = np.minimum(self._probation + far - near, LONGEST_PROBATION)
        self.strangers = self.strangers & (self._patience >= 0) & (self._probation > 0)

    def end(self, links: Flags) -> None:
        self.strangers = self.strangers & ~links
