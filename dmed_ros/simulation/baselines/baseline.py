"""What the baselines share: averaged readings, and settings that may differ by column."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

import numpy as np

from dmed_ros.consensus.arithmetic import LARGEST
from dmed_ros.scenario import Scenario
from dmed_ros.simulation.segments import Flags, Floats, has_reading

Tuning = dict[str, float]

FOREVER = math.inf


def grid(**choices: Iterable[float]) -> list[Tuning]:
    """Every combination of the choices."""
    return [dict(zip(choices, row, strict=True)) for row in itertools.product(*choices.values())]


class Baseline(ABC):
    """An `Engine` whose columns are either trials of one tuning, or tunings of one trial.

    The second way runs a whole search in one pass. `spread` is each field's unit for step sizes.
    """

    NAME: str

    def __init__(
        self, scenario: Scenario, trials: int, tunings: Sequence[Tuning], spread: Floats
    ) -> None:
        self.tuning = {key: np.array([each[key] for each in tunings]) for key in tunings[0]}
        self.spread = spread[:, None]
        self.shape = (len(scenario.robots), scenario.fields, max(trials, len(tunings)))
        self.average = np.zeros(self.shape)  # θ̄
        self.readings = np.zeros((len(scenario.robots), 1, 1))  # in θ̄
        self.round = 0

    @staticmethod
    @abstractmethod
    def coarse_search() -> list[Tuning]:
        """The tunings to try first."""

    @staticmethod
    def fine_search(best: Tuning) -> list[Tuning]:
        """The tunings to try around the best coarse one."""
        return []

    @classmethod
    def column_bytes(cls, scenario: Scenario) -> float:
        """The memory that each trial or tuning takes."""
        links, delay = len(scenario.network.senders), scenario.network.losses.delay_rounds
        return 8 * (scenario.fields + 1) * (5 * links + (12 + delay) * len(scenario.robots))

    @abstractmethod
    def payload_bytes(self) -> Floats | float:
        """What each robot sends in the next round, without the packet's frame."""

    @abstractmethod
    def advance(self, present: Flags, delivered: Flags, previous_average: Floats) -> Floats:
        """Run one round, after θ̄ has taken in the round's readings."""

    def restart(self, robots: list[int]) -> None:
        self.wipe(~np.isin(np.arange(len(self.readings)), robots)[:, None, None])

    def stop_voting(self, robots: Flags) -> None:
        self.readings = self.readings * ~robots

    def wipe(self, kept: Flags) -> None:
        self.average, self.readings = self.average * kept, self.readings * kept

    def step(self, present: Flags, delivered: Flags, readings: Floats) -> Floats:
        fresh = has_reading(readings) & present
        previous, self.readings = self.average, self.readings + fresh
        # 2/(k+1) forgets a fading bias much sooner than a plain mean, for 15% more noise.
        weight = np.maximum(2 / (self.readings + 1), 1 / self.tuning["memory"]) * fresh
        readings = np.where(fresh, readings, 0.0).clip(-LARGEST, LARGEST)
        self.average = (1 - weight) * previous + weight * readings
        estimates = self.advance(present, delivered, previous)
        self.round += 1
        return estimates


def median_of(values: Floats, known: Flags) -> Floats:
    """The median of the known values along axis 0, and NaN where there is none."""
    ordered = np.sort(np.where(known, values, np.nan), axis=0)
    count = known.sum(axis=0, keepdims=True)
    low, high = (np.take_along_axis(ordered, at, 0)[0] for at in ((count - 1) // 2, count // 2))
    return (low + high) / 2
