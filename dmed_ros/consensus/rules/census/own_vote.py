"""A robot's own vote, from its readings."""

from collections.abc import Sequence

import numpy as np

from dmed_ros.consensus.adaptive_average import AdaptiveAverage
from dmed_ros.consensus.arithmetic import LARGEST, mean
from dmed_ros.consensus.rules.census.vote import (
    HAS_READ,
    ONE_STEP,
    STEPS,
    SURPRISED,
    SURPRISED_AGAIN,
    VOTES,
    Vote,
)
from dmed_ros.consensus.spaces.line import Space
from dmed_ros.consensus.spike_guard import SpikeGuard

HELD_ROUNDS = 50  # after which a surprise counts, if no other reading has come

_MOST_SAMPLED = 9
_FEW_CHANGES = 8  # between readings, from which the noise cannot be told yet


def combined(readings: Sequence[Sequence[float]], space: Space) -> Sequence[float]:
    """The mean of the middle half, so that a spike does not reach the guard diluted."""
    if space.is_flat:
        return [_middle_mean(field) for field in zip(*readings, strict=True)]
    points = np.array(readings).clip(-LARGEST, LARGEST)
    center = space.quantile(points[:: 1 + (len(points) - 1) // _MOST_SAMPLED])
    offset = [_middle_mean(axis) for axis in space.offsets(points, center).T.tolist()]
    return space.moved(center, np.array(offset)).tolist()


def _middle_mean(values: Sequence[float]) -> float:
    quarter = (len(values) + 1) // 4
    middle = sorted(values)[quarter : len(values) - quarter]
    return middle[0] if middle[0] == middle[-1] else mean(middle)


class OwnVote:
    """It guards and averages each coordinate of a reading on its own."""

    def __init__(self, fields: int, space: Space) -> None:
        self.surprises = 0  # readings that were held back
        self.changes = 0  # to anything that `cast` gives
        self._fields = fields
        self._chart = space.chart()
        self._guards: list[SpikeGuard] = []
        self._averages: list[AdaptiveAverage] = []  # none while the robot abstains
        self._has_read = False
        self._steps = self._sent_steps = 0
        self._sent: list[float] = []  # the averages at that time, unless a reading was held back
        self._rounds_unread = 0

    def abstain(self) -> None:
        self._guards, self._averages, self._sent = [], [], []
        self.changes += 1

    @property
    def knows_noise(self) -> bool:
        return bool(self._guards) and self._guards[0].changes >= _FEW_CHANGES

    @property
    def is_still(self) -> bool:
        return all([average.is_still for average in self._averages])  # noqa: C419

    def absorb(self, reading: Sequence[float], memory: int, near: Sequence[float] = ()) -> None:
        """A surprise that is `near` on its axis becomes the vote at once, and counts as no step."""
        self._has_read, self._rounds_unread = True, 0
        self.changes += 1
        reading = self._chart.coordinates(reading, [average.value for average in self._averages])
        if not self._averages:
            self._guards = [SpikeGuard() for _ in reading]
            self._averages = [AdaptiveAverage(value) for value in reading]
            for guard, value in zip(self._guards, reading, strict=True):
                guard.admit(value, value)
            return
        stepped = False
        for field, (guard, value) in enumerate(zip(self._guards, reading, strict=True)):
            restarts, admitted = guard.admit(value, self._averages[field].value)
            if near and guard.held and abs(value - self._averages[field].value) <= near[field]:
                self._averages[field], guard.held = AdaptiveAverage(value, guard.noise), []
            if restarts:
                self._averages[field] = AdaptiveAverage(admitted[0], guard.noise)
                admitted, stepped = admitted[1:], True
            for each in admitted:
                self._averages[field].add(each, guard.noise, memory)
        self._steps += stepped
        self.surprises += any(guard.held for guard in self._guards)

    def end_round(self) -> None:
        """A sensor that speaks only when its value changes will never confirm a step."""
        self._rounds_unread += 1
        if self._rounds_unread == HELD_ROUNDS and any(guard.held for guard in self._guards):
            self._steps += 1
            self.changes += 1
            for field, guard in enumerate(self._guards):
                if guard.held:
                    self._averages[field] = AdaptiveAverage(guard.held[-1], guard.noise)
                    guard.held = []

    def note_cast(self) -> None:
        """The last one has been sent."""
        is_plain = not any(guard.held for guard in self._guards)
        self._sent = [average.value for average in self._averages] if is_plain else []
        self._sent_steps = self._steps

    def is_near_last_cast(self, errors: float) -> bool:
        """A quick way to know that there is no news, as in nearly every round."""
        if not self._sent or self._steps != self._sent_steps or not self._averages:
            return False
        for sent, average, guard in zip(self._sent, self._averages, self._guards, strict=True):
            if guard.held or abs(average.value - sent) > errors * average.error:
                return False
        return True

    def cast(self, flags: int, frame: int) -> Vote:
        flags |= HAS_READ * self._has_read | self._steps * ONE_STEP & STEPS
        if not self._averages:
            return Vote.abstention(self._fields, flags, frame)
        values = [average.value for average in self._averages]
        spare = [0.0] * (self._fields - len(values))  # a space may have fewer axes than fields
        noises = [guard.noise for guard in self._guards] + spare
        errors = [average.error for average in self._averages] + spare
        point = latest = self._chart.point(values)
        if most := max([len(guard.held) for guard in self._guards]):
            flags |= SURPRISED | SURPRISED_AGAIN * (most > 1)
            pairs = zip(self._guards, values, strict=True)
            latest = self._chart.point([guard.held[-1] if guard.held else x for guard, x in pairs])
        return Vote(flags | VOTES, frame, point, latest, noises, errors)
