"""Noticing that one topic's readings come from several sources, and so make no vote."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from dmed_ros.consensus.arithmetic import LARGEST
from dmed_ros.consensus.spaces import Space
from dmed_ros.consensus.spaces.point import norms
from dmed_ros.limits import FIRST_READING_SECONDS
from dmed_ros.sensing.origin import Origin
from dmed_ros.sensing.pace import TIMEOUT_INTERVALS, Pace

_REMEMBERED = 64  # readings
_FIRST_READINGS = 4  # among which any jump counts, since there is no telling the noise yet
_JUMP = 30  # times the usual distance to the nearest earlier reading: 3 to 10 noises
_RETURN = 0.1  # of a jump, within which it lands by an earlier reading


class Mixing:
    """A change of source stops the vote, until the readings have kept to one for a while."""

    def __init__(self, space: Space, fields: Sequence[str]) -> None:
        self.why = ""  # the cause and the remedy, while the readings do not count
        self._space, self._field = space, fields[0]
        self._origin: Origin | None = None
        self._readings: deque[Sequence[float]] = deque(maxlen=_REMEMBERED)
        self._nearest: deque[float] = deque(maxlen=_REMEMBERED)
        self._has_returned = False  # with the last jump
        self._quiet_seconds, self._interval_seconds = float("inf"), 0.0  # between changes

    def see_origin(self, origin: Origin) -> None:
        last, self._origin = self._origin, origin
        if last is None or last == origin:
            return
        for old, new in zip(last.entries, origin.entries, strict=False):
            if old != new:
                remedy = f"pick one by name, as in sensor_field: {old.by_name}"
                self._note_change(f"its entry is now {old.name} and now {new.name}; {remedy}")
                return
        frames = {"header.frame_id": (last.frame, origin.frame)}
        frames["child_frame_id"] = (last.child_frame, origin.child_frame)
        for key, (old_frame, new_frame) in frames.items():
            if old_frame != new_frame:
                first, dot, rest = self._field.partition(".")
                pick = f", or set sensor_field: {first}[{key}={old_frame}]{dot}{rest}"
                self._note_change(
                    f"its frame is now '{old_frame}' and now '{new_frame}'; give each sensor a "
                    f"topic of its own{pick * ('[' not in first)}"
                )

    def see_readings(self, readings: Sequence[Sequence[float]], publishers: int) -> None:
        """rclpy does not say who sent a message, and a second publisher may be idle or dead.

        So it takes readings that jump back and forth. A step or a spike also lands somewhere new.
        """
        if publishers < 2:
            if self._readings:
                self._readings.clear()
                self._nearest.clear()
            return
        for reading in np.clip(readings[-_REMEMBERED:], -LARGEST, LARGEST):
            if self._readings and self._alternates(reading):
                self._note_change(
                    f"it has {publishers} publishers, and jumps between their values; give each "
                    "driver a topic of its own, and set sensor_topic to a relative name"
                )
            self._readings.append(reading)

    def _alternates(self, reading: np.ndarray) -> bool:
        distances = norms(self._space.offsets(np.array(self._readings), reading))
        jump, nearest = float(distances[-1]), float(distances.min())
        self._nearest.append(nearest)
        is_early = len(self._readings) < _FIRST_READINGS
        usual = 0.0 if is_early else sorted(self._nearest)[len(self._nearest) // 2]
        # The more readings there are, the nearer the nearest lies.
        usual *= max(len(self._readings) / 8, 1)
        if jump <= max(_JUMP * usual, self._space.slack(reading).min()):
            return False
        had_returned, self._has_returned = self._has_returned, nearest < _RETURN * jump
        return is_early or (had_returned and self._has_returned)

    def _note_change(self, why: str) -> None:
        is_repeated = self._quiet_seconds <= FIRST_READING_SECONDS
        longest = max(self._interval_seconds, self._quiet_seconds)
        self._interval_seconds = longest if is_repeated else 0.0
        self.why, self._quiet_seconds = why, 0.0

    def advance(self, seconds: float, pace: Pace) -> None:
        """A change lasts as long as a reading would, and for three of the changes' intervals."""
        self._quiet_seconds += seconds
        if self.why and self._quiet_seconds > TIMEOUT_INTERVALS * self._interval_seconds:
            self.why *= pace.is_recent(self._quiet_seconds)
