"""An average of one field's readings that picks its own window (docs/rules.md#census)."""

import math
from dataclasses import dataclass, replace

CONFIDENCE = 1.25  # standard errors on each side of a window's value
SHORT_CONFIDENCE = 1.1  # more of them, over √window: a false alarm costs most on a short one
LINE_ERRORS = 1.65  # the standard error at the end of a fitted line, over that of an average
STEP_BACK = 0.7  # of the way to the next shorter window, since the longest that fits already lags
TREND_ERRORS = 1.85  # between the longest line and its average, at which each counts half
STILL_SHARE = 0.2  # of that average, above which the value is taken to stand still
WIDENING = 2.6  # of all intervals while it does, so that it does not flicker


@dataclass(slots=True)
class _Window:
    """A straight line through the readings, by least squares with fading weights."""

    mean: float
    variance: float = 1.0  # of `mean`, over that of one reading
    lag: float = 0.0  # the readings' mean age
    age_variance: float = 0.0
    covariance: float = 0.0  # of the readings and their times

    def add(self, reading: float, weight: float) -> float:
        """Return where the line is now."""
        rest, offset, age = 1 - weight, reading - self.mean, self.lag + 1
        self.mean += weight * offset
        self.variance = rest * rest * self.variance + weight * weight
        self.lag = rest * age
        self.age_variance = rest * (self.age_variance + weight * age * age)
        self.covariance = rest * (self.covariance + weight * age * offset)
        return self.mean + self.lag * self.covariance / self.age_variance


class AdaptiveAverage:
    """It picks the window by the intersection of confidence intervals.

    It fits a line to the last 2, 4, … `memory` readings. Reading k enters window w with the weight
    max(1/w, 2/(k+1)), which forgets a fading bias sooner than a plain mean does. The value comes
    from the longest window whose confidence interval meets those of all shorter ones. If all fit,
    it leans to the plain average, the more so the less the longest line differs from that.
    """

    def __init__(self, reading: float, noise: float = 0.0) -> None:
        self.value = reading
        self.error = noise  # the standard error of `value`
        self._readings = 1
        self.is_still = False
        self._windows = [_Window(reading)]  # those that are not yet full are equal to the last

    def add(self, reading: float, noise: float, memory: int) -> None:
        if memory == 1:
            self.value, self.error = reading, noise
            return
        self._readings += 1
        least_weight, windows = max(2 / (self._readings + 1), 1 / memory), self._windows
        if 0.5 ** len(windows) > least_weight:
            windows.append(replace(windows[-1]))

        widening = WIDENING if self.is_still else 1.0
        reach = widening * (CONFIDENCE + SHORT_CONFIDENCE) * noise
        low, high, weight = reading - reach, reading + reach, 1.0
        shorter = longest = (reading, noise)
        for window in windows:
            weight = weight / 2 if weight > 2 * least_weight else least_weight
            line = window.add(reading, weight)
            if low <= high:
                error = noise * min(LINE_ERRORS * math.sqrt(window.variance), 1.0)
                reach = widening * (CONFIDENCE + SHORT_CONFIDENCE * math.sqrt(weight)) * error
                low, high = max(low, line - reach), min(high, line + reach)
                if low <= high:
                    shorter, longest = longest, (line, error)

        if low <= high:
            other = windows[-1].mean, noise * math.sqrt(windows[-1].variance)
            chance = TREND_ERRORS * longest[1]
            share = (chance / math.hypot(chance, longest[0] - other[0])) ** 2 if chance else 1.0
        else:
            other, share = shorter, STEP_BACK
        self.is_still = low <= high and share > STILL_SHARE
        self.value = longest[0] + share * (other[0] - longest[0])
        self.error = longest[1] + share * (other[1] - longest[1])
