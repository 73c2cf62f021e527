"""Telling a sensor's noise from a spike, and a spike from a step (docs/rules.md#census)."""

from array import array
from bisect import bisect_left, bisect_right, insort
from collections import deque
from collections.abc import Sequence

FAR_NOISES = 4.0  # from the average, beyond which a reading is a surprise
CONFIRMING_READINGS = 3  # surprises in a row on one side that make a step

CHANGES = 64  # between readings in a row, from which the noise is taken
CHANGE_PER_NOISE = 1.128  # the mean of |a − b| for two standard normal numbers
FINE = 0.03  # of a reading: a flicker this small is the sensor's resolution, on any grid


class SpikeGuard:
    """For one field. It holds a surprising reading back until the next ones confirm it."""

    def __init__(self) -> None:
        self.held: list[float] = []  # the surprises in a row
        self.noise = 0.0  # the standard deviation of one reading
        self._changes: deque[float] = deque()
        self._ordered_changes = array("d")  # a list's numbers would lie all over a host's memory
        self._last: float | None = None
        self._before: float | None = None  # the last reading that differed from `_last`
        self._repeats = 0  # of `_last`
        self._smallest_change = float("inf")
        self._resolution = 0.0

    @property
    def changes(self) -> int:
        """From how many the noise is taken."""
        return len(self._changes)

    def admit(self, reading: float, average: float) -> tuple[bool, Sequence[float]]:
        """Return whether the average has to restart, and the readings that then enter it."""
        far = FAR_NOISES * self.noise
        self._learn(reading)
        if abs(reading - average) <= far:
            self.held = []
            return False, (reading,)
        if self.held and (self.held[0] > average) != (reading > average):
            self.held = []
        self.held.append(reading)
        if len(self.held) < CONFIRMING_READINGS:
            return False, ()
        held, self.held = self.held, []
        changes = list(self._changes)[1 - CONFIRMING_READINGS :]
        if min(changes) > far:  # no step: the noise has grown, or a ramp has begun
            self._changes, self._ordered_changes = deque(changes), array("d", sorted(changes))
            self._measure_noise()
        return True, [each for each in held if abs(each - reading) <= far]

    def _learn(self, reading: float) -> None:
        last, self._last = self._last, reading
        if last is None:
            return
        change = abs(reading - last)
        if change:
            self._smallest_change = min(self._smallest_change, change)
            flickers = reading == self._before and self._repeats < CONFIRMING_READINGS
            if self._resolution or (flickers and _may_be_rounded(last, reading)):
                self._resolution = self._smallest_change
            self._before, self._repeats = last, 0
        self._repeats += 1
        self._changes.append(change)
        insort(self._ordered_changes, change)
        if len(self._changes) > CHANGES:
            del self._ordered_changes[bisect_left(self._ordered_changes, self._changes.popleft())]
        self._measure_noise()

    def _measure_noise(self) -> None:
        """From the changes that are not far above their median, so spikes and steps add nothing."""
        ordered = self._ordered_changes
        usual = max(ordered[(len(ordered) - 1) // 2], self._resolution)
        count = max(bisect_right(ordered, FAR_NOISES * usual), 1)
        mean = sum(ordered[:count]) / count
        # A sensor that flickers between two levels has a standard deviation of up to half a level.
        self.noise = max(mean / CHANGE_PER_NOISE, self._resolution / 2)


def _may_be_rounded(one: float, other: float) -> bool:
    """Whether these could be neighboring levels, as 21 and 21.5 are, and 21 and −127 are not."""
    step, smaller = abs(one - other), min(abs(one), abs(other))
    if not smaller:
        return 0.01 <= step <= 1
    levels = smaller / step
    return step <= FINE * smaller or (levels > 0.5 and abs(levels - round(levels)) < 1e-3)
