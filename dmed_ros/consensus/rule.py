"""What the two rules have in common: one field's state, and the warm-up vote."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from dmed_ros.consensus.neighborhood import Link
from dmed_ros.consensus.settings import Settings

# Readings and estimates are held within ±LARGEST. That moves no median, and nothing overflows.
LARGEST = 1e100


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
        self.pulls: dict[int, float] = {}  # on neighbors, by their start id

    @property
    @abstractmethod
    def detail(self) -> float:
        """The number that travels beside the estimate."""

    @abstractmethod
    def absorb(self, reading: float) -> None:
        """Take one new reading into θ̄."""

    @abstractmethod
    def update(self, partners: Sequence[Link], degree: int, t: int) -> None:
        """Run round `t` with the neighbors that hear this robot, out of `degree` that it hears."""

    @abstractmethod
    def tolerance(self, t: int) -> float:
        """How far two estimates may differ and still agree."""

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
