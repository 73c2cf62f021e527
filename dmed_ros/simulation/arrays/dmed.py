"""`Dmed` as arrays, with its guards."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmed_ros.consensus.arithmetic import LARGEST
from dmed_ros.consensus.rules.dmed.rule import FAR, FULL_WEIGHT_DELIVERY, Dmed
from dmed_ros.consensus.settings import Settings
from dmed_ros.scenario import Scenario
from dmed_ros.simulation.arrays.guarded import GuardedSwarm
from dmed_ros.simulation.engine import Footprint
from dmed_ros.simulation.segments import Flags, Floats


def reading_weight(settings: Settings, readings: Floats) -> Floats:
    return np.minimum(1.0, settings.c_mu / (readings + 1.0) ** settings.mu)


class DmedSwarm(GuardedSwarm):
    WARM_UP_ROUNDS = Dmed.WARM_UP_ROUNDS
    PATIENCE_PACKETS = Dmed.PATIENCE_PACKETS
    FOOTPRINT = Footprint(17, 7, 20, 3.5, 1.2)

    def __init__(self, scenario: Scenario, trials: int) -> None:
        super().__init__(scenario, trials)
        self._now = 0
        self._round = np.zeros(self.warm_up_left.shape)
        self._link_weight = np.zeros_like(self._round)
        # For each link: the sender's round less the time of sending, and its believed round.
        self._lead = np.zeros(self.links.silence.shape)
        self._link_round = np.zeros_like(self._lead)

    def payload(self) -> dict[str, NDArray[Any]]:
        of_sender = self.segments.of_sender
        return {"round": of_sender(self._round), "weight": of_sender(self._link_weight)}

    def wipe(self, kept: Flags) -> None:
        super().wipe(kept)
        self._round, self._link_weight = self._round * kept, self._link_weight * kept

    def weigh(self, readings: Floats, admitted: Flags) -> Floats:
        weight = np.where(self.readings > 0, reading_weight(self.settings, self.readings), 1.0)
        self.readings = self.readings + admitted
        return weight

    def far(self) -> Floats:
        return FAR * self.settings.steps(self._round)[2]

    def update(self, partners: Flags, count: Floats, ready: Flags) -> None:
        segments, last, x = self.segments, self.links.last, self.estimate
        t = self._catch_up(ready)
        alpha, beta, gamma = self.settings.steps(t)
        delivery = segments.sum(partners / np.maximum(self.links.interval, 1)) / np.maximum(
            count, 1
        )
        heaviest = np.minimum(
            beta * np.minimum(1, delivery / FULL_WEIGHT_DELIVERY), 1 / (1 + count)
        )
        self._link_weight = np.where(count > 0, heaviest, self._link_weight)
        weight = np.minimum(segments.of_receiver(heaviest), last["weight"]) * partners
        consensus = segments.sum(weight * (segments.of_receiver(x) - last["estimate"]))
        votes = (self.readings > 0) & (count > 0)
        innovation = alpha * np.clip(x - self.average, -gamma, gamma) * votes
        self.estimate = np.clip(x - consensus - innovation, -LARGEST, LARGEST)
        self._round = t + 1

    def _catch_up(self, ready: Flags) -> Floats:
        """This round's t, for each robot."""
        links = self.links
        self._now += 1
        claimed = links.last["round"]
        believed = np.minimum(claimed, self._lead + self._now) * links.renewed
        self._link_round = np.where(links.arrived, believed, self._link_round)
        self._lead = np.where(links.arrived, claimed - self._now, self._lead)
        meets = (self.warm_up_left == self.WARM_UP_ROUNDS) & (self.segments.sum(links.two_way) > 0)
        return np.maximum(self._round * ~meets, self.segments.max(self._link_round * ready) - 1)

    def step(self, present: Flags, delivered: Flags, readings: Floats) -> Floats:
        estimates = super().step(present, delivered, readings)
        self._round = self._round * self._has_estimate
        return estimates
