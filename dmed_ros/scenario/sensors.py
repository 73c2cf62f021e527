"""Sensor models: the true values, and what a sensor makes of them."""

from __future__ import annotations

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from dmed_ros.consensus.arithmetic import LARGEST
from dmed_ros.errors import SettingsError
from dmed_ros.network.draws import Draws, Sampler, Stream
from dmed_ros.scenario.events import Event
from dmed_ros.settings.kinds import READING
from dmed_ros.settings.parameters import Checked, choice, list_of, number, parameter, section

if TYPE_CHECKING:
    from dmed_ros.scenario.replay import Heard, Replay

# Each has mean 0 and variance 1.
_NOISE_MODELS: dict[str, Sampler] = {
    "normal": lambda generator, size: generator.standard_normal(size),
    "laplace": lambda generator, size: generator.laplace(0, math.sqrt(0.5), size),
    "uniform": lambda generator, size: generator.uniform(-math.sqrt(3), math.sqrt(3), size),
    "student": lambda generator, size: generator.standard_t(3, size) / math.sqrt(3),
}
_BY_FIELD = READING._replace(convert=list_of(number(-LARGEST, LARGEST)).convert)


@dataclass(frozen=True)
class Noise(Checked):
    """θ(t) = θ + w(t) + v₀/(t+1)^δ: the true value, white noise and a bias that decays."""

    noise: float = parameter(0.0, number(0, 1e100), "Standard deviation of the noise.")
    noise_model: str = parameter(
        "normal", choice(*_NOISE_MODELS), "`student` has 3 degrees of freedom: heavy tails."
    )
    bias: float = parameter(0.0, number(-1e100, 1e100), "The bias v₀ in round 0.")
    bias_decay: float = parameter(1.0, number(0, 10), "δ: the bias is v₀/(t+1)^δ in round t.")

    def readings(self, truth: NDArray[np.float64], t: int, draws: Draws) -> NDArray[np.float64]:
        """Read `truth` in round t, adding a last axis for the trials."""
        biased = truth[..., None] + self.bias / (t + 1.0) ** self.bias_decay
        if not self.noise:
            return np.broadcast_to(biased, (*truth.shape, draws.trials))
        return biased + self.noise * draws.sample(_NOISE_MODELS[self.noise_model], *truth.shape)


@dataclass(frozen=True)
class Spikes(Checked):
    chance: float = parameter(None, number(0, 1), "That a reading is a spike.")
    value: tuple[float, ...] = parameter(None, READING, "What the sensor then reads.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.chance is None or self.value is None:
            raise SettingsError("expected a chance and a value, as in {chance: 0.02, value: -127}")


@dataclass(frozen=True, kw_only=True)
class Sensor(Noise):
    """A noisy reading, which is then rounded and now and then replaced by a spike."""

    resolution: float = parameter(
        0.0, number(0, 1e100), "Readings are rounded to a multiple of this. 0: they are not."
    )
    spikes: Spikes | None = parameter(None, section(Spikes), "Single readings that are wrong.")

    def readings(self, truth: NDArray[np.float64], t: int, draws: Draws) -> NDArray[np.float64]:
        readings = super().readings(truth, t, draws)
        if self.resolution:
            step = max(self.resolution, 1 / LARGEST)  # so that the quotient cannot overflow
            readings = np.round(readings.clip(-LARGEST, LARGEST) / step) * step
        if self.spikes:
            luck = draws.beside(Stream.SPIKES).uniform(*truth.shape[:-1], 1)  # one for all fields
            spiked = (luck < self.spikes.chance) & ~np.isnan(readings)
            readings = np.where(spiked, np.array(self.spikes.value)[:, None], readings)
        return readings


@dataclass(frozen=True)
class Drift(Checked):
    """slope · s + amplitude · sin(2π s / period), after s seconds."""

    slope: tuple[float, ...] = parameter((0.0,), _BY_FIELD, "A ramp, in units a second.")
    amplitude: tuple[float, ...] = parameter((0.0,), _BY_FIELD, "Of a sine that starts at 0.")
    period_seconds: float | None = parameter(None, number(1e-6), "Of that sine.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if any(self.amplitude) and not self.period_seconds:
            raise SettingsError("amplitude needs period_seconds, as in period_seconds: 60")

    def at(self, seconds: float) -> NDArray[np.float64]:
        sine = math.sin(math.tau * seconds / (self.period_seconds or math.inf))
        return np.multiply(self.slope, seconds) + np.multiply(self.amplitude, sine)


def valid_only(values: NDArray[np.float64], valid_range: Sequence[float]) -> NDArray[np.float64]:
    """NaN for each robot that has a field outside the range. The fields are the second axis."""
    if not valid_range:
        return values
    low, high = valid_range
    return np.where(((values < low) | (values > high)).any(axis=1, keepdims=True), np.nan, values)


class Truth:
    """Each robot's true value in each round: fixed or recorded, plus drift, until it is stuck."""

    def __init__(
        self,
        robots: Sequence[str],
        source: NDArray[np.float64] | Replay,
        seconds_per_round: float,
        events: Sequence[Event],
        valid_range: Sequence[float] = (),
        drift: Drift | None = None,
    ) -> None:
        self._valid_range = valid_range
        self._drift = drift
        self._source = source
        self._seconds_per_round = seconds_per_round
        self._places = {name: place for place, name in enumerate(robots)}
        self._events = [event for event in events if event.stuck]
        self._rounds = [event.round for event in self._events]
        self._latest: tuple[object, NDArray[np.float64]] = (None, np.empty(0))
        self._heard: Heard | None = None  # in the round of `_latest`

    def at(self, round_: int) -> NDArray[np.float64]:
        """Robots × fields, NaN where there is no valid value. The same array until it changes."""
        passed = bisect.bisect_right(self._rounds, round_)
        source, seconds = self._source, round_ * self._seconds_per_round
        key = passed if isinstance(source, np.ndarray) and not self._drift else (passed, round_)
        if key != self._latest[0]:
            events = self._events[:passed]
            stuck = {self._places[name]: x for event in events for name, x in event.stuck.items()}
            if not isinstance(source, np.ndarray):
                self._heard = heard = source.at(seconds)
                heard.is_awaited[list(stuck)] = heard.is_overdue[list(stuck)] = False
                source = heard.values
            values = source + self._drift.at(seconds) if self._drift else source.copy()
            for place, value in stuck.items():
                values[place] = value
            self._latest = (key, valid_only(values, self._valid_range))
        return self._latest[1]

    def replayed(self, round_: int) -> Heard | None:
        """What is known of recorded sensors besides. One that is stuck reads in every round."""
        self.at(round_)
        return self._heard

    def on_ros(self, round_: int) -> NDArray[np.float64]:
        """Only by silence can a node be told that the recording has ended."""
        values, heard = self.at(round_), self._heard
        return np.where(heard.is_overdue[:, None], np.nan, values) if heard else values
