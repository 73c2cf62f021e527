"""A robot's own sightings of a thing that does not move, and their median."""

import math
from array import array
from collections import deque
from collections.abc import Callable, Sequence
from statistics import median

import numpy as np

from dmed_ros.consensus.rules.census.outliers import SIGMA_PER_SPREAD
from dmed_ros.consensus.rules.census.vote import HAS_READ, SURPRISED, VOTES, Vote
from dmed_ros.consensus.spaces.line import Floats, Space

FAR_SPREADS = 6.0  # standard deviations of the sightings, beyond which one is somewhere else

_MOST_SAMPLES = 128  # evenly from all sightings, since those from one viewpoint share their error
_GROWTH = 1.1  # of the samples, after which the median is taken again
_CHANGES = 9  # between sightings in a row, which tell the noise before there is a spread
_ERROR_OF_MEDIAN = math.sqrt(math.pi / 2)

Slack = Callable[[Floats], Floats]  # as `Space.slack`


class _Place:
    """The sightings at one place, as coordinates in a chart of their own."""

    def __init__(self, space: Space, slack: Slack, point: Sequence[float], now: int) -> None:
        self.since, self.count, self.point = now, 0, point
        self.center: Sequence[float] = ()
        self.spreads: Sequence[float] = ()
        self._space, self._slack, self._chart = space, slack, space.chart()
        self._samples: list[array[float]] = []  # for each axis
        self._floors: list[float] = []
        self._stride, self._measured = 1, 0
        self.add(self.coordinates(point))

    @property
    def samples(self) -> int:
        return len(self._samples[0])

    def coordinates(self, point: Sequence[float]) -> Sequence[float]:
        return self._chart.coordinates(point, self.center)

    def holds(self, coordinates: Sequence[float], noises: Callable[[], Sequence[float]]) -> bool:
        offsets = [abs(one - other) for one, other in zip(coordinates, self.center, strict=True)]
        if all(map(float.__le__, offsets, self._floors)):
            return True
        limits = zip(offsets, self._floors, noises(), strict=True)
        return all(offset <= max(floor, FAR_SPREADS * noise) for offset, floor, noise in limits)

    def add(self, coordinates: Sequence[float]) -> bool:
        """Return whether the median has been taken anew."""
        self.count += 1
        if self.count % self._stride:
            return False
        self._samples = self._samples or [array("d") for _ in coordinates]
        for axis, value in zip(self._samples, coordinates, strict=True):
            axis.append(value)
        if self.samples > _MOST_SAMPLES:
            self._samples, self._stride = [axis[::2] for axis in self._samples], 2 * self._stride
        if is_due := self.count >= _GROWTH * self._measured:
            self._measure()
        return is_due

    def take_back(self, other: "_Place") -> None:
        """Sightings that lay apart only by their error. A median takes no harm from them."""
        for coordinates in zip(*other._samples, strict=True):
            own = self.coordinates(other._chart.point(coordinates))
            for _ in range(other._stride):
                self.add(own)

    def _measure(self) -> None:
        self._measured, self.center = self.count, [median(axis) for axis in self._samples]
        self.spreads = [
            SIGMA_PER_SPREAD * median([abs(value - center) for value in axis])
            for axis, center in zip(self._samples, self.center, strict=True)
        ]
        self.point = self._chart.point(self.center)
        self._floors = [FAR_SPREADS * spread for spread in self.spreads]
        parts = self._space.parts(len(self.center))
        for part, slack in zip(parts, self._slack(np.array(self.point)).tolist(), strict=True):
            self._floors[part] = [max(floor, slack) for floor in self._floors[part]]


class Sightings:
    """The vote is the place with the most sightings. A newer place travels with it."""

    def __init__(self, space: Space, slack: Slack, fields: int) -> None:
        self.has_changed = False  # since the last `cast`
        self._space, self._slack, self._fields = space, slack, fields
        self._main: _Place | None = None
        self._newer: _Place | None = None
        self._stray: _Place | None = None  # one sighting, which does not yet displace the newer
        self._points: deque[Sequence[float]] = deque(maxlen=_CHANGES + 1)

    @property
    def since(self) -> int:
        """When the thing was first seen where it was seen last."""
        place = self._newer or self._main
        return place.since if place else 0

    def add(self, point: Sequence[float], now: int) -> None:
        self._points.append(point)
        main, newer, stray, self._stray = self._main, self._newer, self._stray, None
        for place in filter(None, (main, newer, stray)):
            if place.holds(coordinates := place.coordinates(point), self._noises):
                self.has_changed |= place.add(coordinates)
                break
        else:
            place = _Place(self._space, self._slack, point, now)
        if main is None:
            self._main, self.has_changed = place, True
        elif place is main and newer:
            # Seen again where it was: then it has been moved back, or has never moved.
            main.since = now if newer.count > 1 else main.since
            if newer.count < main.count / 2:
                main.take_back(newer)
            self._newer, self.has_changed = None, True
        elif place.count == 1 and newer and newer.count > 1:
            self._stray = place
        elif place is not main:
            is_most = place.count > max(main.count, 1)
            self._main, self._newer = (place, None) if is_most else (main, place)
            self.has_changed |= is_most or place is not newer

    def _noises(self) -> Sequence[float]:
        """For each axis. One change in three may be a move."""
        points = np.array(self._points)
        changes = np.sort(np.abs(self._space.offsets(points[1:], points[:-1])), axis=0)
        return (changes[(len(changes) - 1) // 2] * (len(changes) > 2)).tolist()

    def cast(self, frame: int) -> Vote:
        main, self.has_changed = self._main, False
        assert main is not None
        noises = [*main.spreads] + [0.0] * (self._fields - len(main.spreads))
        errors = [_ERROR_OF_MEDIAN * noise / math.sqrt(main.samples) for noise in noises]
        flags, latest = VOTES | HAS_READ | SURPRISED * bool(self._newer), self._newer or main
        return Vote(flags, frame, main.point, latest.point, noises, errors)
