"""The settings of the two rules, and the conditions of the DMED theorem."""

import struct
import zlib
from dataclasses import dataclass
from typing import Any

from dmed_ros.errors import SettingsError
from dmed_ros.parameter import FLAG, Checked, choice, integer, number, parameter

RULES = ("dmed", "tracking")

_STEP = number(above=0, high=1e50)
_DECAY = number(0, 10)


@dataclass(frozen=True)
class Settings(Checked):
    """What a robot's rule can be told. The Greek names are the paper's (docs/algorithm.md)."""

    rule: str = parameter(
        "dmed", choice(*RULES), "`dmed` for a fixed quantity of known scale, else `tracking`."
    )
    link_timeout_rounds: int = parameter(
        50,
        integer(1),
        "Rounds of silence after which a neighbor is gone. A floor: it stretches for a link "
        "that delivers rarely.",
        live=True,
    )
    min_neighbors: int = parameter(
        1, integer(0), "Two-way links needed for `settled`. Alone, a robot never is.", live=True
    )
    memory_readings: int = parameter(
        100, integer(1), "Tracking: about how many readings a robot averages.", live=True
    )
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
        _STEP,
        "DMED: first clipping width, in the sensor's unit, the same on every robot. "
        "Default 12; 20 if `literal`.",
        live=True,
    )
    tau1: float = parameter(0.6, _DECAY, "DMED: how fast α shrinks.", live=True)
    tau2: float = parameter(0.2, _DECAY, "DMED: how fast β shrinks.", live=True)
    tau3: float = parameter(0.3, _DECAY, "DMED: how fast γ shrinks.", live=True)
    c_mu: float = parameter(10.0, _STEP, "DMED: first weight of a new reading.", live=True)
    mu: float = parameter(0.9, _DECAY, "DMED: how fast that weight shrinks.", live=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.literal and self.rule != "dmed":
            raise SettingsError(f"literal: true needs rule: dmed, found rule: {self.rule}")
        self._fill("beta0", 0.1 if self.literal else 0.3)
        self._fill("gamma0", 20.0 if self.literal else 12.0)

    def steps(self, t: Any) -> tuple[Any, Any, Any]:
        """Return αₜ, βₜ and γₜ, for a round or an array of rounds."""
        return (
            self.alpha0 / (t + 1.0) ** self.tau1,
            self.beta0 / (t + 1.0) ** self.tau2,
            self.gamma0 / (t + 1.0) ** self.tau3,
        )

    def fingerprint(self) -> int:
        """A checksum of the settings on which a group has to agree."""
        if self.rule != "dmed":
            return 0
        gains = (self.alpha0, self.beta0, self.gamma0, self.tau1, self.tau2, self.tau3)
        return zlib.crc32(struct.pack("<?6d", self.literal, *gains))

    def conditions(self, bias_decay: float = 1.0) -> dict[str, bool]:
        """Each inequality that the theorem assumes, and whether it holds.

        `bias_decay` is the paper's δ: the sensors' bias shrinks like 1/(t+1)^δ.
        """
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

    def warnings(self, bias_decay: float = 1.0) -> list[str]:
        """Name each of the theorem's conditions that these settings break."""
        return [
            f"the theorem needs {inequality}; the estimate may not reach the median"
            for inequality, holds in self.conditions(bias_decay).items()
            if self.rule == "dmed" and not holds
        ]
