"""A recording as nodes would have heard it: each sample counts until its sensor times out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dmed_ros.errors import SettingsError
from dmed_ros.scenario.files.recording import JUMP, ROUNDING_SECONDS, Recording
from dmed_ros.sensing import pace

Floats = NDArray[np.float64]

_NOTED_GAP_SECONDS, _REFUSED_GAP_SECONDS = 60.0, 3600.0


class Heard(NamedTuple):
    """Each robot's sensor at one time."""

    values: Floats  # robots × fields; NaN while it has none
    is_awaited: NDArray[np.bool_]  # it has none, and may merely be slow
    is_overdue: NDArray[np.bool_]  # its value is too old, and holds only as the recording has ended


class Replay:
    """`timeouts` are the robots' `sensor_timeout_seconds`, and `rate` is their rounds a second.

    All are in the recording's time, as they would be on nodes that had heard it live.
    """

    def __init__(
        self, recording: Recording, timeouts: Sequence[float | None], rate: float, start: float = 0
    ) -> None:
        self.recording, self._rate, self._start = recording, rate, start
        if start > recording.seconds:
            raise SettingsError(f"start_seconds: the recording ends after {recording.seconds:g} s")
        # For each sample, and last for a robot that has had none.
        self._expires = np.full(len(recording.values), np.inf)
        self._awaited_until = np.full(len(recording.values), -np.inf)
        self._awaited_until[-1] = pace.ALLOWANCE_SECONDS
        self._outlasts_recording = np.zeros(len(recording.values), bool)
        for track, timeout in zip(recording.tracks.tolist(), timeouts, strict=True):
            self._judge(track, timeout)

    def at(self, seconds: float) -> Heard:
        found = self.recording.latest(seconds := seconds + self._start)
        is_late = seconds - ROUNDING_SECONDS > self._expires[found]
        is_overdue = is_late & self._outlasts_recording[found]
        values = self.recording.values[np.where(is_late & ~is_overdue, -1, found)]
        is_awaited = np.isnan(values[:, 0]) & (seconds <= self._awaited_until[found])
        return Heard(values, is_awaited, is_overdue)

    def _judge(self, track: int, timeout: float | None) -> None:
        recording = self.recording
        (part, times), (_, misses), (_, refusals) = (
            recording.of_track(keys, track)
            for keys in (recording.keys, recording.misses, recording.refusals)
        )
        if not len(times):
            return
        expires, awaited_until = self._expires[part], self._awaited_until[part]
        # A node notes in which rounds it has heard anything.
        messages = np.concatenate([times, misses, refusals])
        arrivals = np.unique(np.round(messages * self._rate)) / self._rate
        following = np.append(times[1:], np.inf)
        least = pace.LEAST_TIMEOUT_SECONDS if timeout is None else timeout or np.inf
        at_risk = np.flatnonzero(following - times > least)
        known = arrivals.searchsorted(times[at_risk] + least, "right")
        for sample, count in zip(at_risk.tolist(), known.tolist(), strict=True):
            intervals = np.diff(arrivals[max(count - 1 - pace.REMEMBERED_INTERVALS, 0) : count])
            life = timeout or pace.timeout_seconds(intervals.tolist())
            expires[sample] = times[sample] + life
            awaited_until[sample] = times[sample] + pace.awaited_seconds(intervals.tolist())

        refused_at = np.append(refusals, np.inf)[refusals.searchsorted(times, "right")]
        is_refused = refused_at < following
        withdrawn = np.maximum(times + pace.NO_VALUE_SECONDS, refused_at - 2 * ROUNDING_SECONDS)
        expires[is_refused] = np.minimum(expires, withdrawn)[is_refused]
        awaited_until[is_refused] = -np.inf
        # It was the recorder that stopped, if the sensor's next sample was not yet due.
        due = times[-1] + (expires[-1] - times[-1]) / pace.TIMEOUT_INTERVALS
        self._outlasts_recording[part][-1] = due >= recording.seconds and not is_refused[-1]

    def gap_warnings(self, run_seconds: float) -> list[str]:
        """Of the first long time in which nobody has a sample. A run that ends in it is refused."""
        recording = self.recording
        tracks, moments = np.divmod(recording.keys, len(recording.moments))
        intervals = np.diff(times := recording.moments[moments])[np.diff(tracks) == 0]
        usual = np.sort(intervals)[(len(intervals) - 1) // 2] if len(intervals) else np.inf
        times, end = np.unique(times), self._start + run_seconds
        is_long = np.diff(times) > max(JUMP * usual, _NOTED_GAP_SECONDS)
        for gap in np.flatnonzero(is_long & (times[1:] > self._start))[:1]:
            before, after = times[gap : gap + 2]
            text = (
                f"the recording has a gap of {_in_words(after - before)} after {before:g} s, as "
                "when a clock is set or the robots' clocks differ"
            )
            remedy = f"start_seconds: {np.ceil(after * 1000) / 1000:.3f} plays what follows it"
            if before + pace.LEAST_TIMEOUT_SECONDS < end < after - _REFUSED_GAP_SECONDS:
                raise SettingsError(f"{text}, and the run would end in it; {remedy}")
            return [f"{text}; {remedy}"]
        return []


def _in_words(seconds: float) -> str:
    units = (("days", 86400), ("hours", 3600), ("minutes", 60))
    return next(f"{seconds / size:.3g} {unit}" for unit, size in units if seconds >= size)
