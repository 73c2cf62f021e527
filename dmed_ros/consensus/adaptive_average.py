"""An average of one field's readings that picks its own window (docs/census.md)."""

import math
from dataclasses import dataclass, replace

CONFIDENCE = 1.3  # standard errors on each side of a window's value
SHORT_CONFIDENCE = 1.5  # more of them, over √window: a false alarm costs most on a short one
STILL_CONFIDENCE = 0.9  # likewise for the plain average of the longest window
LINE_ERRORS = 1.65  # the standard error at the end of a fitted line, over that of an average
STEP_BACK = 0.75  # of the way to the next shorter window, since the longest that fits already lags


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
    """The intersection of confidence intervals (Goldenshluger and Nemirovski, 1997).

    It fits a line to the last 2, 4, … `memory` readings. Reading k enters window w with the weight
    max(1/w, 2/(k+1)), which forgets a fading bias sooner than a plain mean does. The value comes
    from the longest window whose confidence interval meets those of all shorter ones. If the plain
    average of them all fits too, the value stands still, and that average is used.
    """

    def __init__(self, reading: float, noise: float = 0.0) -> None:
        self.value = reading
        self.error = noise  # the standard error of `value`
        self._readings = 1
        self._windows = [_Window(reading)]  # those that are not yet full are equal to the last

    def add(self, reading: float, noise: float, memory: int) -> None:
        if memory == 1:
            self.value, self.error = reading, noise
            return
        self._readings += 1
        least_weight, windows = max(2 / (self._readings + 1), 1 / memory), self._windows
        if 0.5 ** len(windows) > least_weight:
            windows.append(replace(windows[-1]))

        reach = (CONFIDENCE + SHORT_CONFIDENCE) * noise
        low, high, weight = reading - reach, reading + reach, 1.0
        shorter = longest = (reading, noise)
        for window in windows:
            weight = weight / 2 if weight > 2 * least_weight else least_weight
            line = window.add(reading, weight)
            if low <= high:
                error = noise * min(LINE_ERRORS * math.sqrt(window.variance), 1.0)
                reach = (CONFIDENCE + SHORT_CONFIDENCE * math.sqrt(weight)) * error
                low, high = max(low, line - reach), min(high, line + reach)
                if low <= high:
                    shorter, longest = longest, (line, error)

        if low > high:
            self.value, self.error = (
                one + STEP_BACK * (other - one) for one, other in zip(longest, shorter, strict=True)
            )
            return
        mean, error = windows[-1].mean, noise * math.sqrt(windows[-1].variance)
        is_still = low - STILL_CONFIDENCE * error <= mean <= high + STILL_CONFIDENCE * error
        self.value, self.error = (mean, error) if is_still else longest
