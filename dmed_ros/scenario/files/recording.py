"""Recorded readings of several robots, looked up by time."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dmed_ros.errors import SettingsError

NO_VALUE = math.inf  # as a sample: the driver says that it has none. NaN is a single miss
# A round's time is a product of floats, and may fall just short of the sample that it should see.
ROUNDING_SECONDS = 1e-7

_YEAR_SECONDS = 365.25 * 86400
JUMP = 20  # times the usual gap


def since_first(nanoseconds: Sequence[int], where: Callable[[int], str]) -> NDArray[np.float64]:
    """Return seconds since the earliest time. `where` names the place of a time, by its index.

    A clock that is set during a recording leaves a gap, past which no run would ever get.
    """
    first = min(nanoseconds)
    seconds = np.array([(time - first) / 10**9 for time in nanoseconds])
    moments = np.unique(seconds)
    gaps = np.diff(moments)
    if len(gaps) and gaps.max() > _YEAR_SECONDS:
        usual = np.sort(gaps)[(len(gaps) - 2) // 2] if len(gaps) > 1 else 0.0
        if gaps.max() > JUMP * usual:
            early, late = np.split(np.argsort(seconds), [np.sum(seconds <= moments[gaps.argmax()])])
            fewer, side = (early, "before") if len(early) <= len(late) else (late, "after")
            raise SettingsError(
                f"{where(fewer[0])}: this is one of {len(fewer)} sample(s) {side} a gap of "
                f"{gaps.max() / _YEAR_SECONDS:.3g} years; expected one clock for all samples, so "
                "remove those from a clock that was not set"
            )
    return seconds


@dataclass(frozen=True, eq=False)
class Recording:
    """Each robot's samples. Build one with `from_samples`.

    Robots are seldom sampled at the same `moments`, so a full table would be mostly repeats. With
    M moments, `values[i]` is the sample of track k at moment m where `keys[i]` = k·M + m, and the
    keys are sorted. `tracks` gives each robot's track; the last row of `values` is NaN.
    `misses` and `refusals` are the keys of the messages with no reading, the second for `NO_VALUE`.
    """

    robots: tuple[str, ...]
    fields: tuple[str, ...]
    seconds: float
    moments: NDArray[np.float64]
    tracks: NDArray[np.int64]
    keys: NDArray[np.int64]
    values: NDArray[np.float64]
    misses: NDArray[np.int64]
    refusals: NDArray[np.int64]
    origins: Mapping[str, str] = field(default_factory=dict)  # by robot: `Origin.for_others`

    @classmethod
    def from_samples(
        cls,
        robots: Sequence[str],
        fields: Sequence[str],
        seconds: ArrayLike,
        owners: ArrayLike,
        values: ArrayLike,
    ) -> "Recording":
        """Make a recording from samples in any order; `owners` indexes `robots`.

        Time 0 is the earliest reading. Of two for one robot and time, the later in the list counts.
        """
        times = np.asarray(seconds, float)
        samples = np.asarray(values, float).reshape(len(times), len(fields))
        is_reading = np.isfinite(samples).all(axis=1)
        moments, moment = np.unique(times - times[is_reading].min(), return_inverse=True)
        keys = np.asarray(owners, np.int64) * len(moments) + moment
        is_refusal = (samples == NO_VALUE).all(axis=1)
        read, last = np.unique(keys[is_reading][::-1], return_index=True)
        return cls(
            tuple(robots),
            tuple(fields),
            float(moments[-1]),
            moments,
            np.arange(len(robots), dtype=np.int64),
            read,
            np.vstack([samples[is_reading][::-1][last], np.full(len(fields), np.nan)]),
            np.unique(keys[~is_reading & ~is_refusal]),
            np.unique(keys[is_refusal]),
        )

    def latest(self, seconds: float) -> NDArray[np.intp]:
        """Where in `values` each robot's latest sample at or before a time is; -1 for none."""
        moment = self.moments.searchsorted(seconds + ROUNDING_SECONDS, "right") - 1
        starts = self.tracks * len(self.moments)
        found = self.keys.searchsorted(starts + moment, "right") - 1
        # Where a robot has no sample yet, the search ends in another track, or at -1.
        return np.where(self.keys[found] >= starts, found, -1)

    def at(self, seconds: float) -> NDArray[np.float64]:
        """Those samples as (robots, fields), however old they are, or NaN."""
        return self.values[self.latest(seconds)]

    def of_track(self, keys: NDArray[np.int64], track: int) -> tuple[slice, NDArray[np.float64]]:
        """Which of some sorted keys are one track's, and their times."""
        start = track * len(self.moments)
        part = slice(*keys.searchsorted([start, start + len(self.moments)]))
        return part, self.moments[keys[part] - start]

    def speakers(self) -> list[str]:
        """The robots that have a reading."""
        heard = np.isin(self.tracks, self.keys // len(self.moments))
        return [robot for robot, has_one in zip(self.robots, heard, strict=True) if has_one]

    def within(self, low: float, high: float) -> "Recording":
        """Return it with a miss for each sample that has a field outside a range."""
        kept = np.sum((self.values < low) | (self.values > high), axis=1) == 0
        misses = np.union1d(self.misses, self.keys[~kept[:-1]])
        return replace(self, keys=self.keys[kept[:-1]], values=self.values[kept], misses=misses)

    def among(self, robots: Sequence[str]) -> "Recording":
        """Return the samples of `robots`, in that order, with NaN for those that have none."""
        tracks = dict(zip(self.robots, self.tracks.tolist(), strict=True))
        chosen = np.array([tracks.get(name, -1) for name in robots], np.int64)
        return replace(self, robots=tuple(robots), tracks=chosen)
