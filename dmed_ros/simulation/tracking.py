"""`consensus.tracking.Tracking` as arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmed_ros.consensus import tracking
from dmed_ros.consensus.rule import LARGEST
from dmed_ros.scenario import Scenario
from dmed_ros.simulation.guarded import GuardedSwarm
from dmed_ros.simulation.segments import Flags, Floats


class TrackingSwarm(GuardedSwarm):
    WARM_UP_ROUNDS = tracking.Tracking.WARM_UP_ROUNDS

    def __init__(self, scenario: Scenario, trials: int) -> None:
        super().__init__(scenario, trials)
        self.scale = np.zeros_like(self.estimate)
        self._streak = np.zeros_like(self.estimate)
        self._pulls = np.zeros((self.segments.links, scenario.fields, trials))  # on the sender

    def payload(self) -> dict[str, NDArray[Any]]:
        segments = self.segments
        return {"scale": segments.of_sender(self.scale), "pull": segments.of_reverse(self._pulls)}

    def wipe(self, kept: Flags) -> None:
        super().wipe(kept)
        self.scale, self._streak = self.scale * kept, self._streak * kept

    def absorb(self, readings: Floats, fresh: Flags) -> None:
        side = np.sign(readings - self.average) * (self.readings > 0)
        streak = np.where(side * self._streak > 0, self._streak + side, side)
        moved = np.abs(streak) >= tracking.RESTART_STREAK
        count = self.readings * ~moved + 1
        weight = np.maximum(2 / (count + 1), 1 / self.settings.memory_readings)
        average = np.where(weight == 1, readings, self.average + weight * (readings - self.average))
        self._streak = np.where(fresh, streak * ~moved, self._streak)
        self.readings = np.where(fresh, count, self.readings)
        self.average = np.where(fresh, average, self.average)

    def stand_alone(self, robots: Flags) -> None:
        super().stand_alone(robots)
        self.scale = self.scale * ~robots

    def warm_up(self, robots: Flags, vote_too: Flags) -> None:
        segments, heard, last = self.segments, self.links.heard, self.links.last
        own_vote = self.estimate
        super().warm_up(robots, vote_too)
        deviations = np.abs(last["estimate"] - segments.of_receiver(self.estimate))
        deviation = segments.middle(deviations, heard, np.abs(own_vote - self.estimate), vote_too)
        scale = segments.middle(last["scale"], heard, self.scale, vote_too)
        self.scale = np.where(robots, np.maximum(deviation, scale), self.scale)

    def update(self, partners: Flags, ready: Flags) -> None:
        segments, last = self.segments, self.links.last
        count = segments.sum(partners)
        active, d = count > 0, np.maximum(count, 1)
        estimates, duals = last["estimate"], -last["pull"] * partners
        scale = self._rescaled(partners, d)

        reach = tracking.STEP * scale
        v = segments.sum(estimates * partners) / d - reach * segments.sum(duals)
        x = v - np.clip(v - self.average, -reach, reach) * (self.readings > 0)
        x = np.clip(x, -LARGEST, LARGEST)

        h, gain = reach * d, np.minimum(0.5, (d / 10) ** 1.5)
        strain = np.clip((segments.of_receiver(x) - estimates) / segments.of_receiver(h), -1, 1)
        self._pulls = duals + segments.of_receiver(gain) * strain * partners
        self.estimate = np.where(active, x, self.estimate)
        self.scale = np.where(active, scale, self.scale)

    def _rescaled(self, partners: Flags, d: Floats) -> Floats:
        segments, last, x = self.segments, self.links.last, self.estimate
        cap = tracking.SCALE_CAP * segments.middle(
            last["scale"], partners, self.scale, np.array(True)
        )
        capped = np.minimum(last["scale"], segments.of_receiver(cap)) * partners
        shared = (segments.sum(capped) + np.minimum(self.scale, cap)) / (d + 1)
        own = np.where(self.readings > 0, np.minimum(np.abs(x - self.average), 2 * shared), shared)
        blended = (1 - tracking.SCALE_WEIGHT) * shared + tracking.SCALE_WEIGHT * own
        disagreement = (
            segments.sum(np.abs(segments.of_receiver(x) - last["estimate"]) * partners) / d
        )
        floor = np.maximum(tracking.RELATIVE_FLOOR * np.abs(x), tracking.ABSOLUTE_FLOOR)
        return np.maximum(np.maximum(np.minimum(blended, LARGEST), disagreement / 2), floor)
