"""One field of one robot: its estimate, its averaged reading, and the noise in that."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from dmed_ros.consensus.arithmetic import middle
from dmed_ros.consensus.neighborhood import Link

JITTER_READINGS = 10


class Field(ABC):
    """A rule's equations, on one number."""

    def __init__(self, settings: Any, index: int) -> None:
        self.settings = settings
        self.index = index  # which of a packet's estimates is this one's
        self.estimate = 0.0  # x
        self.average = 0.0  # θ̄, of the own readings
        self.readings = 0  # in θ̄; with none, the robot does not vote
        self.jitter = 0.0  # between readings in a row: about 0.7 standard deviations of the noise
        self.noise = 0.0  # what is left of it in θ̄: about one standard error
        self._last_reading = self._last_change = 0.0

    @abstractmethod
    def weigh(self, reading: float) -> float:
        """Count one new reading, and return its weight in θ̄."""

    @abstractmethod
    def update(self, partners: Sequence[Link], t: int) -> None:
        """Run round `t` with the neighbors that hear this robot too."""

    @abstractmethod
    def tolerances(self, partners: Sequence[Link], noise: float, t: int) -> tuple[float, float]:
        """How far a settled estimate may be from a neighbor's, and how far it may travel."""

    def absorb(self, reading: float) -> None:
        """Take one new reading into θ̄."""
        change = abs(reading - self._last_reading) if self.readings else 0.0
        # The smaller of two changes in a row, so that a step of the true value is not noise.
        self.jitter += (min(change, self._last_change) - self.jitter) / JITTER_READINGS
        self._last_reading, self._last_change = reading, change
        weight = self.weigh(reading)
        self.average = reading if weight == 1 else self.average + weight * (reading - self.average)
        self.noise = self.jitter * math.sqrt(weight)

    def stand_alone(self) -> None:
        """With nobody to hear, the best estimate is the own reading."""
        if self.readings:
            self.estimate = self.average

    def resume(self, last_estimate: float) -> None:
        """After a reset, start from the own reading if there is one."""
        self.estimate = last_estimate
        self.stand_alone()

    def vote(self, heard: Sequence[Link], vote_too: bool) -> None:
        """Warm up: move to the median of the estimates heard, with the own one if `vote_too`."""
        self.estimate = middle(self._votes(heard, vote_too))

    def _votes(self, heard: Sequence[Link], vote_too: bool) -> list[float]:
        votes = [link.packet.estimates[self.index] for link in heard]
        return [*votes, self.estimate] if vote_too else votes
