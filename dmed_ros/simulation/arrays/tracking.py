"""`Tracking` as arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmed_ros.consensus.arithmetic import LARGEST
from dmed_ros.consensus.rules import tracking
from dmed_ros.consensus.rules.iterative.field import JITTER_READINGS
from dmed_ros.scenario import Scenario
from dmed_ros.simulation.arrays.guarded import GuardedSwarm
from dmed_ros.simulation.engine import Footprint
from dmed_ros.simulation.segments import Flags, Floats


class TrackingSwarm(GuardedSwarm):
    WARM_UP_ROUNDS = tracking.Tracking.WARM_UP_ROUNDS
    FOOTPRINT = Footprint(18, 16, 30, 2.5, 3.5)

    def __init__(self, scenario: Scenario, trials: int) -> None:
        super().__init__(scenario, trials)
        self.scale = self._trail = np.zeros_like(self.estimate)
        self._streak = self._jitter = np.zeros_like(self.estimate)
        self._last_reading = self._last_change = np.zeros_like(self.estimate)
        # For each link: the receiver's pull on the sender, and that on the sender's earlier start.
        self._pulls = self._inherited = np.zeros((self.segments.links, scenario.fields, trials))

    def payload(self) -> dict[str, NDArray[Any]]:
        segments = self.segments
        return {"scale": segments.of_sender(self.scale), "pull": segments.of_reverse(self._pulls)}

    def wipe(self, kept: Flags) -> None:
        super().wipe(kept)
        self.scale, self._streak = self.scale * kept, self._streak * kept
        self._jitter, self._last_change = self._jitter * kept, self._last_change * kept
        self._pulls = self._pulls * self.segments.of_receiver(kept)

    def absorb(self, readings: Floats, fresh: Flags) -> None:
        change = np.abs(readings - self._last_reading) * (self.readings > 0)
        jitter = self._jitter
        jitter = jitter + (np.minimum(change, self._last_change) - jitter) / JITTER_READINGS
        offset = (readings - self.average) * (self.readings > 0)
        side = np.sign(offset) * (1 + (np.abs(offset) > tracking.FAR_JITTERS * jitter))
        streak = np.where(side * self._streak > 0, self._streak + side, side)
        moved = np.abs(streak) >= tracking.RESTART_STREAK
        count = self.readings * ~moved + 1
        weight = np.maximum(2 / (count + 1), 1 / self.settings.memory_readings)
        average = np.where(weight == 1, readings, self.average + weight * (readings - self.average))

        self._last_reading = np.where(fresh, readings, self._last_reading)
        self._last_change = np.where(fresh, change, self._last_change)
        self._jitter = np.where(fresh, jitter, self._jitter)
        self._streak = np.where(fresh, streak * ~moved, self._streak)
        self.readings = np.where(fresh, count, self.readings)
        self.average = np.where(fresh, average, self.average)

    def stand_alone(self, robots: Flags) -> None:
        super().stand_alone(robots)
        self.scale = self.scale * ~robots
        self._trail = np.where(robots, self.estimate, self._trail)

    def warm_up(self, robots: Flags, vote_too: Flags, only_newcomers: Flags) -> None:
        segments, heard, last = self.segments, self.links.heard, self.links.last
        x = segments.middle(last["estimate"], heard, self.estimate, vote_too)
        deviations = np.abs(last["estimate"] - segments.of_receiver(x))
        scale = np.maximum(
            segments.middle(deviations, heard, np.abs(self.estimate - x), vote_too),
            segments.middle(last["scale"], heard, self.scale, vote_too),
        )
        largest = np.where(only_newcomers, tracking.LARGEST_START, np.inf)
        self.estimate = np.where(robots, np.clip(x, -largest, largest), self.estimate)
        self._trail = np.where(robots, self.estimate, self._trail)
        self.scale = np.where(robots, np.minimum(scale, largest), self.scale)

    def update(self, partners: Flags, count: Floats, ready: Flags) -> None:
        segments, links, x = self.segments, self.links, self.estimate
        active, estimates, duals = count > 0, links.last["estimate"], self._duals() * partners
        weight = (tracking.LEAST_FRESHNESS + 1 / (1 + links.silence**2)) * partners
        weight = weight * (1 + tracking.FLOW_WEIGHT * np.abs(duals))
        weights = segments.sum(weight) + ~active
        toward = segments.sum(weight * (estimates - segments.of_receiver(x)))

        scale = self._rescaled(partners, count)
        reach = tracking.STEP * scale
        v = x + tracking.CONSENSUS * toward / weights + tracking.DAMPING * (self._trail - x)
        v = v - reach * segments.sum(duals)
        x = v - np.clip(v - self.average, -reach, reach) * (self.readings > 0)
        x = np.clip(x, -LARGEST, LARGEST)

        strain = weight * (segments.of_receiver(x) - estimates)
        strain /= segments.of_receiver(reach * weights)
        held = self._pulls * (links.heard & ~partners)
        self._pulls = duals + tracking.GAIN * np.clip(strain, -1, 1) + held
        self._trail = self._trail + tracking.DAMPING * (x - self._trail) * active
        self.estimate = np.where(active, x, self.estimate)
        self.scale = np.where(active, scale, self.scale)

    def _duals(self) -> Floats:
        links = self.links
        if (new := links.arrived & ~links.renewed).any():
            self._inherited = np.where(new, self._pulls, self._inherited)
        self._inherited = self._inherited * links.heard
        return self._inherited * (links.last["pull"] == 0) - links.last["pull"]

    def _rescaled(self, partners: Flags, count: Floats) -> Floats:
        segments, x = self.segments, self.estimate
        cap = segments.of_receiver(tracking.SCALE_CAP * self.scale)
        capped = np.minimum(self.links.last["scale"], cap) * partners
        shared = (self.scale + segments.sum(capped)) / (count + 1)
        motion = tracking.GROWTH_IN_MOTION * np.abs(x - self._trail)
        own = np.minimum(np.abs(x - self.average), tracking.GROWTH_AT_REST * shared + motion)
        own = np.where(self.readings > 0, own, shared)
        scale = np.minimum(shared + tracking.SCALE_WEIGHT * (own - shared), LARGEST)
        floor = np.maximum(tracking.RELATIVE_FLOOR * np.abs(x), tracking.ABSOLUTE_FLOOR)
        return np.maximum(scale, floor)
