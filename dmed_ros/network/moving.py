"""The links of robots that move."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dmed_ros.network.path_loss import PathLoss

_MOST_SAMPLES = 1000  # of a run, for its mean delivery
_MOST_SAMPLED_LINKS = 20_000_000  # in all of those samples


class MovingLinks:
    """Like a `DeliveryTable` with a link for any two robots, which delivers by their distance.

    `places_at(seconds)` has a row for each robot, with NaN for one that is to have no links.
    `mean` is over the first `run_seconds`.
    """

    varies = True

    def __init__(
        self,
        robots: Sequence[str],
        places_at: Callable[[float], NDArray[np.float64]],
        range_meters: float,
        path_loss: PathLoss,
        run_seconds: float = 0.0,
    ) -> None:
        self.robots = tuple(robots)
        self.receivers, self.senders = np.nonzero(~np.eye(len(robots), dtype=bool))
        self.needs_luck = path_loss.sigma_db > 0
        self.places_at, self._run_seconds = places_at, run_seconds
        self._range_meters, self._path_loss = range_meters, path_loss

    def at(self, seconds: float) -> NDArray[np.float64]:
        from scipy.spatial.distance import pdist, squareform  # slow to load, as in `PathLoss`

        pairs = self._path_loss.delivery(pdist(self.places_at(seconds)), self._range_meters)
        return squareform(pairs)[self.receivers, self.senders]

    def mean(self) -> NDArray[np.float64]:
        return self._mean.copy()

    @cached_property
    def _mean(self) -> NDArray[np.float64]:
        samples = min(_MOST_SAMPLES, 1 + _MOST_SAMPLED_LINKS // max(len(self.senders), 1))
        moments = (np.arange(samples) + 0.5) * self._run_seconds / samples
        return sum(map(self.at, moments), np.zeros(len(self.senders))) / samples
