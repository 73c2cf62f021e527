"""What the two rules have in common: one field's state, its noise, and the warm-up vote."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

from dmed_ros.consensus.neighborhood import Link
from dmed_ros.consensus.settings import Settings

# Readings and estimates are held within ±LARGEST. That moves no median, and nothing overflows.
LARGEST = 1e100
JITTER_READINGS = 10


def clip(value: float, width: float) -> float:
    return width if value > width else -width if value < -width else value


def middle(values: Sequence[float]) -> float:
    """A median that is always one of the values: of two middle ones, the one nearer 0.

    Their average would hand half of a broken sensor's value to the group.
    """
    ordered = sorted(values)
    low, high = ordered[(len(ordered) - 1) // 2], ordered[len(ordered) // 2]
    return low if abs(low) <= abs(high) else high


class Rule(ABC):
    """One robot's estimate of one field."""

    WARM_UP_ROUNDS: int

    def __init__(self, settings: Settings, field: int) -> None:
        self.settings = settings
        self.field = field  # which of a packet's estimates is this one's
        self.estimate = 0.0  # x
        self.average = 0.0  # θ̄, of the own readings
        self.readings = 0  # in θ̄; with none, the robot does not vote
        self.jitter = 0.0  # between readings in a row: about 0.7 standard deviations of the noise
        self.noise = 0.0  # what is left of it in θ̄: about one standard error
        self.link_weight = 0.0  # DMED only: the most that this robot lets a link weigh
        self._last_reading = self._last_change = 0.0

    @property
    @abstractmethod
    def detail(self) -> float:
        """The number that travels beside the estimate."""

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

    def warm_up(self, heard: Sequence[Link], vote_too: bool) -> None:
        """Move to the median of the estimates heard, and of the own one if `vote_too`."""
        self.estimate = middle(self._votes(heard, vote_too))

    def _votes(self, heard: Sequence[Link], vote_too: bool) -> list[float]:
        votes = [link.packet.estimates[self.field] for link in heard]
        return [*votes, self.estimate] if vote_too else votes
