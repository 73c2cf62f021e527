"""One field of one robot: its estimate, its averaged reading, and the noise in that."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from dmed_ros.consensus.arithmetic import middle
from dmed_ros.consensus.neighborhood import Link
from dmed_ros.consensus.spike_guard import SpikeGuard
from dmed_ros.wire.frame import Frame

UNGUARDED_READINGS = 5  # at the start, while the guard knows too little of the noise


class Field(ABC):
    """A rule's equations, on one number."""

    def __init__(self, settings: Any, index: int) -> None:
        self.settings = settings
        self.index = index  # which of a packet's estimates is this one's
        self.estimate = 0.0  # x
        self.average = 0.0  # θ̄, of the own readings
        self.readings = 0  # in θ̄; with none, the robot does not vote
        self.guard = SpikeGuard()
        self.noise = 0.0  # about one standard error of θ̄
        self._unguarded: float = UNGUARDED_READINGS  # readings yet to come

    @abstractmethod
    def weigh(self, reading: float) -> float:
        """Count one new reading, and return its weight in θ̄."""

    @abstractmethod
    def update(self, partners: Sequence[Link], t: int) -> None:
        """Run round `t` with the neighbors that hear this robot too."""

    @abstractmethod
    def leap(self, t: int) -> float:
        """How far a neighbor's estimate may move on the word of one packet."""

    @abstractmethod
    def is_apart(self, packet: Frame) -> bool:
        """Whether its sender is too far off to be averaged in. Both ends should find the same."""

    @abstractmethod
    def tolerances(self, partners: Sequence[Link], noise: float, t: int) -> tuple[float, float]:
        """How far a settled estimate may be from a neighbor's, and how far it may travel."""

    def why_misplaced(self, noise: float, t: int) -> str:
        """After `tolerances`: any sign that an estimate at rest is not the median."""
        return ""

    def absorb(self, reading: float) -> None:
        """Take one new reading into θ̄, unless it may be a spike."""
        self._unguarded -= 1
        expected = self.average if self.readings and self._unguarded < 0 else reading
        restart, admitted = self.guard.admit(reading, expected)
        if restart:
            self.readings = 0
        for each in admitted:
            weight = self.weigh(each)
            self.average = each if weight == 1 else self.average + weight * (each - self.average)
            self.noise = self.guard.noise * math.sqrt(weight / (2 - weight))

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
        votes = [link.state.estimates[self.index] for link in heard]
        return [*votes, self.estimate] if vote_too else votes
