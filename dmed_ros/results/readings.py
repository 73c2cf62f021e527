"""What the sensors read during a run, for the pictures, and which of them were broken."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dmed_ros.consensus.arithmetic import LARGEST
from dmed_ros.consensus.rules.census.outliers import remoteness
from dmed_ros.consensus.spaces import Space
from dmed_ros.results.metrics import are_points

_MOST_ROWS, _MOST_NUMBERS = 400, 50_000
_IN_A_ROW = 3


class Readings(NamedTuple):
    round: NDArray[np.int64]  # a sample of the run's rounds
    values: NDArray[np.float64]  # rounds × robots × fields, without the scenario's noise and bias
    noise: float
    stuck_from: NDArray[np.int64]  # for each robot, the round in which an event made it so, or 0

    def far(self, space: Space) -> NDArray[np.bool_]:
        """Rounds × robots: far enough from the rest to be an outlier under census."""
        found, values = np.zeros(self.values.shape[:2], bool), self.values.clip(-LARGEST, LARGEST)
        for row, readings in zip(found, values, strict=True):
            if (known := are_points(readings, space)).any():
                votes = readings[known]
                noises = np.full_like(votes, self.noise)
                row[known] = remoteness(space, votes, noises, space.quantile(votes)).max(axis=1) > 1
        return found

    def broken(self, far: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Stuck, or far for some samples in a row: a recording has noise and spikes of its own."""
        from scipy.ndimage import binary_opening  # slow to load, and only pictures need it

        lasting = binary_opening(far, np.ones((min(_IN_A_ROW, len(far)), 1), bool))
        return lasting | (self.stuck_from > 0) & (self.round[:, None] >= self.stuck_from)


class ReadingLog:
    """It keeps every round at first. Whenever it is full, every second one goes."""

    def __init__(self) -> None:
        self._rows: list[tuple[int, NDArray[np.float64]]] = []
        self._keep_every = 1
        self._count = 0

    def add(self, round_: int, values: NDArray[np.float64], estimates: NDArray[np.float64]) -> None:
        """A robot with no estimate is absent, and so is its reading."""
        self._count += 1
        if (self._count - 1) % self._keep_every == 0:
            self._rows.append((round_, np.where(np.isnan(estimates), np.nan, values)))
            if len(self._rows) > min(_MOST_ROWS, max(_MOST_NUMBERS // values.size, 2)):
                self._rows, self._keep_every = self._rows[::2], 2 * self._keep_every

    def readings(self, noise: float, stuck_from: NDArray[np.int64]) -> Readings | None:
        if not self._rows:
            return None
        rounds, values = map(np.array, zip(*self._rows, strict=True))
        return Readings(rounds, values, noise, stuck_from)
