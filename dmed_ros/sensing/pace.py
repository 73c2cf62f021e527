"""When a sensor counts as silent, by its own pace."""

from collections import deque
from collections.abc import Iterable
from itertools import islice
from statistics import median

from dmed_ros.limits import FIRST_READING_SECONDS

LEAST_TIMEOUT_SECONDS = 5.0
TIMEOUT_INTERVALS = 3
NO_VALUE_SECONDS = 0.5  # for which the last reading outlasts a driver's "no value"
REMEMBERED_INTERVALS = 64  # enough to span the bursts of a sensor that reads in bursts

_STREAM_INTERVALS = 4  # in a row, each too short for a timeout
_REGULAR_INTERVALS, _REGULAR_SHARE = 8, 0.2
_LEAST_REGULAR_SECONDS = 1.0  # shorter ones are alike by chance, counted in rounds
# A reading that is on time may still be noticed a round or a busy moment late.
ALLOWANCE_SECONDS = FIRST_READING_SECONDS + 1.0


def timeout_seconds(intervals: Iterable[float]) -> float:
    """For which a reading counts, after these intervals. One outage does not stretch that time."""
    if longest := sorted(intervals)[-2:]:
        return max(LEAST_TIMEOUT_SECONDS, TIMEOUT_INTERVALS * longest[0])
    return ALLOWANCE_SECONDS


def awaited_seconds(intervals: Iterable[float]) -> float:
    """For which a sensor that has timed out, or has never read, may merely be slow."""
    return min(TIMEOUT_INTERVALS * max(intervals, default=ALLOWANCE_SECONDS), ALLOWANCE_SECONDS)


class Pace:
    """The intervals between one sensor's messages. Its owner tells it how time passes."""

    def __init__(self, given_timeout: float | None = None) -> None:
        self.given_timeout = given_timeout  # 0: never
        self.arrivals = 0
        self._intervals: deque[float] = deque(maxlen=REMEMBERED_INTERVALS)
        self._silent_seconds = 0.0

    def advance(self, seconds: float, *, has_arrival: bool) -> None:
        """End a stretch of time, such as a round."""
        self._silent_seconds += seconds
        if has_arrival:
            if self.arrivals:
                self._intervals.appendleft(self._silent_seconds)
            self.arrivals, self._silent_seconds = self.arrivals + 1, 0.0

    def is_in_time(self, age_seconds: float) -> bool:
        """Whether a reading of this age still counts."""
        if self.given_timeout is None:
            return self.is_recent(age_seconds)
        return not self.given_timeout or age_seconds <= self.given_timeout

    def is_recent(self, age_seconds: float) -> bool:
        """By the pace alone."""
        return age_seconds <= LEAST_TIMEOUT_SECONDS or age_seconds <= timeout_seconds(
            self._intervals
        )

    def may_follow(self, age_seconds: float) -> bool:
        return age_seconds <= awaited_seconds(self._intervals)

    @property
    def is_stream(self) -> bool:
        """Whether the messages come by a timer, and not only when a value changes."""
        recent = list(islice(self._intervals, _REGULAR_INTERVALS))
        if len(recent) < 2:
            return False
        soon = LEAST_TIMEOUT_SECONDS if self.given_timeout is None else self.given_timeout
        if len(recent) >= _STREAM_INTERVALS and max(recent[:_STREAM_INTERVALS]) <= soon:
            return True
        usual = median(recent)
        regular = sum(abs(each - usual) <= _REGULAR_SHARE * usual for each in recent)
        return usual >= _LEAST_REGULAR_SECONDS and 2 * regular > len(recent)
