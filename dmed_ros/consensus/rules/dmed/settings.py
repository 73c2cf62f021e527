"""DMED's gains, the conditions of its theorem, and the scenarios that they do not suit."""

import itertools
import math
import statistics
import struct
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from dmed_ros.consensus.rule_settings import Forecast
from dmed_ros.consensus.rules.dmed.gamma0 import judge_gamma0, judge_reach
from dmed_ros.consensus.rules.dmed.search import DEFAULT_GAMMA0, level_for, spread_of
from dmed_ros.consensus.rules.iterative.rule import IterativeSettings
from dmed_ros.settings.parameters import FLAG, Kind, number, parameter

DIVERGED = 1000.0  # an error of this many times the largest reading

_PATIENCE_ROUNDS = 5000
_STEP = number(above=0, high=1e50)
_DECAY = number(0, 10)


class _Unset(float):
    """The default `gamma0`, which every copy of the settings can tell from a 12 that was given."""


_GAMMA0 = Kind(
    _STEP.accepts, lambda value: value if type(value) is _Unset else _STEP.convert(value)
)


@dataclass(frozen=True)
class DmedSettings(IterativeSettings):
    """The Greek names are the paper's (docs/rules.md#dmed)."""

    must_match = ("literal", "alpha0", "beta0", "gamma0", "tau1", "tau2", "tau3")

    literal: bool = parameter(
        False, FLAG, "DMED: the paper's equations with no guard, starting from 0."
    )
    alpha0: float = parameter(1.0, _STEP, "DMED: first step toward the own reading.", live=True)
    beta0: float = parameter(
        None,
        _STEP,
        "DMED: first step toward each neighbor. Default 0.3; 0.1 if `literal`.",
        live=True,
    )
    gamma0: float = parameter(
        None,
        _GAMMA0,
        "DMED: first clipping width, in the sensor's unit, the same on every robot. Left out, it "
        "is 12 where that fits the readings, and else the group finds one; 20 if `literal`.",
        live=True,
    )
    tau1: float = parameter(0.6, _DECAY, "DMED: how fast α shrinks.", live=True)
    tau2: float = parameter(0.2, _DECAY, "DMED: how fast β shrinks.", live=True)
    tau3: float = parameter(0.3, _DECAY, "DMED: how fast γ shrinks.", live=True)
    c_mu: float = parameter(10.0, _STEP, "DMED: first weight of a new reading.", live=True)
    mu: float = parameter(0.9, _DECAY, "DMED: how fast that weight shrinks.", live=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._fill("beta0", 0.1 if self.literal else 0.3)
        self._fill("gamma0", 20.0 if self.literal else _Unset(DEFAULT_GAMMA0))

    @property
    def finds_gamma0(self) -> bool:
        """Whether the group may replace `gamma0` by one that fits its readings."""
        return isinstance(self.gamma0, _Unset) and not self.literal

    def steps(self, t: Any) -> tuple[Any, Any, Any]:
        """Return αₜ, βₜ and γₜ, for a round or an array of rounds."""
        return (
            self.alpha0 / (t + 1.0) ** self.tau1,
            self.beta0 / (t + 1.0) ** self.tau2,
            self.gamma0 / (t + 1.0) ** self.tau3,
        )

    @property
    def reuses_packets(self) -> bool:
        return not self.literal

    def fingerprint(self) -> int:
        return zlib.crc32(struct.pack("<?6d", *(getattr(self, name) for name in self.must_match)))

    def conditions(self, bias_decay: float = 1.0) -> dict[str, bool]:
        """`bias_decay` is the paper's δ."""
        tau1, tau2, tau3, mu = self.tau1, self.tau2, self.tau3, self.mu
        delta0, named = (mu, "mu") if bias_decay >= 1 else (bias_decay, "bias_decay")
        conditions = {
            f"0 < tau2 < tau1 < 1 (tau2 = {tau2:g}, tau1 = {tau1:g})": 0 < tau2 < tau1 < 1,
            f"0 < tau3 < 1 - tau1 (tau3 = {tau3:g}, tau1 = {tau1:g})": tau3 > 0 and tau1 + tau3 < 1,
            f"tau3 < {named}/2 (tau3 = {tau3:g}, {named} = {delta0:g})": tau3 < delta0 / 2,
            f"0 < mu < 1 (mu = {mu:g})": 0 < mu < 1,
        }
        if bias_decay < 1:
            conditions[f"bias_decay <= mu (bias_decay = {delta0:g}, mu = {mu:g})"] = delta0 <= mu
        return conditions

    def reach(self, t: int) -> float:
        """About how far the steps from round t on can move an estimate, in a bearable time."""
        alpha, _, gamma = self.steps(t + _PATIENCE_ROUNDS / 4)
        return _PATIENCE_ROUNDS * alpha * gamma

    def review_readings(self, samples: Sequence[Sequence[float]]) -> str | None:
        if self.finds_gamma0:
            return None
        verdicts = [judge_gamma0(self.gamma0, readings) for readings in samples]
        if self.literal and judge_reach(self.gamma0, self.reach(0), samples[0], 0.0):
            verdicts.append(
                f"literal mode starts at 0, and with gamma0 = {self.gamma0:g} its steps are too "
                f"small to reach readings near {statistics.median(samples[0]):.6g}; "
                "set literal: false"
            )
        return next(filter(None, verdicts), None)

    def review(self, forecast: Forecast) -> list[str]:
        found = [*self._review_literal(forecast)] if self.literal else super().review(forecast)
        gamma = math.ldexp(self.steps(forecast.rounds)[2], max(self._levels(forecast), default=0))
        if (forecast.median_shift or 0) > 0.1 * gamma:
            found.append(
                f"the median moves by {forecast.median_shift:.3g} during the run, and DMED follows "
                "ever more slowly as its steps shrink; rule: tracking is made for this"
            )
        return found

    def _review_literal(self, forecast: Forecast) -> Iterator[str]:
        if forecast.uneven_links:
            yield (
                "some links deliver more in one direction than in the other, which biases literal "
                "mode toward the robots that are heard best; set literal: false"
            )
        largest = forecast.largest_eigenvalue()
        if self._overflows(largest, min(forecast.rounds, 10**6)):
            yield (
                f"literal mode will diverge and may overflow: beta0 = {self.beta0:g} times the "
                f"Laplacian's largest eigenvalue, {largest:.3g}, is above 2; set beta0 to "
                f"{1 / largest:.2g}, or literal: false"
            )

    def _overflows(self, eigenvalue: float, rounds: int) -> bool:
        """Each round multiplies the Laplacian's fastest mode by 1 − βₜ λ_max. βₜ only shrinks."""
        factors = (self.steps(t)[1] * eigenvalue - 1 for t in range(rounds))
        return math.prod(itertools.takewhile(lambda factor: factor > 1, factors)) > DIVERGED

    def in_use(self, forecast: Forecast) -> dict[str, list[float]]:
        gamma0 = [math.ldexp(self.gamma0, level) for level in self._levels(forecast)]
        return {"gamma0": gamma0} if gamma0 else {}

    def _levels(self, forecast: Forecast) -> list[int]:
        """Those that the search will find, to within one."""
        return [
            level_for(spread_of(readings, statistics.median(readings), forecast.noise))
            if self.finds_gamma0 and readings
            else 0
            for readings in forecast.readings
        ]

    def notes(self, forecast: Forecast) -> list[str]:
        if forecast.median_shift is None:
            return ["the sensors are live, so gamma0 is not judged here; diagnostics show it"]
        if not any(self._levels(forecast)):
            return []
        return [
            "gamma0 is not set and 12 does not fit the readings, so the group will find about the "
            "value above; it keeps 12 beside a robot that has it set, or that runs an older release"
        ]
