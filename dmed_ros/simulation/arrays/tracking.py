"""`Tracking` as arrays."""

import numpy as np

from dmed_ros.consensus.arithmetic import LARGEST
from dmed_ros.consensus.rules import tracking
from dmed_ros.scenario import Scenario
from dmed_ros.simulation.arrays.guarded import GuardedSwarm
from dmed_ros.simulation.arrays.links import Payload
from dmed_ros.simulation.engine import Footprint
from dmed_ros.simulation.segments import Flags, Floats


class TrackingSwarm(GuardedSwarm):
    WARM_UP_ROUNDS = tracking.Tracking.WARM_UP_ROUNDS
    FOOTPRINT = Footprint(18, 16, 230, 2.5, 3.5)

    def __init__(self, scenario: Scenario, trials: int) -> None:
        super().__init__(scenario, trials)
        self.scale = self._trail = np.zeros_like(self.estimate)
        self._streak = self._under_way = np.zeros_like(self.estimate)
        self._is_regrowing = np.zeros(self.estimate.shape, bool)
        # For each link: the receiver's pull on the sender, and that on the sender's earlier start.
        self._pulls = self._inherited = np.zeros((self.segments.links, scenario.fields, trials))
        self._idle_rounds = np.zeros(self.links.silence.shape, np.int32)

    def payload(self) -> Payload:
        segments = self.segments
        return {"scale": segments.of_sender(self.scale), "pull": segments.of_reverse(self._pulls)}

    def wipe(self, kept: Flags) -> None:
        super().wipe(kept)
        self.scale, self._streak = self.scale * kept, self._streak * kept
        self._under_way, self._is_regrowing = self._under_way * kept, self._is_regrowing & kept
        self._pulls = self._pulls * self.segments.of_receiver(kept)

    def weigh(self, readings: Floats, admitted: Flags) -> Floats:
        streak = _in_a_row(self._streak, (readings - self.average) * (self.readings > 0))
        moved = np.abs(streak) >= tracking.RESTART_STREAK
        self._streak = np.where(admitted, streak * ~moved, self._streak)
        self.readings = np.where(admitted, self.readings * ~moved + 1, self.readings)
        return np.maximum(2 / (self.readings + 1), 1 / self.settings.memory_readings)

    def stand_alone(self, robots: Flags) -> None:
        super().stand_alone(robots)
        self.scale = self.scale * ~robots
        self._trail = np.where(robots, self.estimate, self._trail)

    def vote(self, robots: Flags, heard: Flags, vote_too: Flags, only_newcomers: Flags) -> None:
        segments, last = self.segments, self.links.last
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

    def leap(self) -> Floats:
        return tracking.LEAP * (self.scale + np.abs(self.estimate - self._trail))

    def is_apart(self, packets: Payload) -> Flags:
        own, other = self.segments.of_receiver(self.scale), packets["scale"]
        x, estimates = self.segments.of_receiver(self.estimate), packets["estimate"]
        smaller, larger = np.minimum(own, other), np.maximum(own, other)
        is_collapsed = smaller <= tracking.EQUAL * np.maximum(np.abs(x), np.abs(estimates))
        smaller = np.where(is_collapsed, larger, smaller)
        return np.maximum(np.abs(estimates - x), larger) > tracking.APART * smaller

    def update(self, partners: Flags, count: Floats) -> None:
        segments, links, x = self.segments, self.links, self.estimate
        active, estimates, duals = count > 0, links.last["estimate"], self._duals() * partners
        weight = (tracking.LEAST_FRESHNESS + 1 / (1 + links.silence**2)) * partners
        weight = weight * (1 + tracking.FLOW_WEIGHT * np.abs(duals))
        weights = segments.sum(weight) + ~active
        toward = segments.sum(weight * (estimates - segments.of_receiver(x)))

        scale = self._rescaled(partners, count)
        reach = tracking.STEP * scale
        v = x + tracking.CONSENSUS * toward / weights + tracking.DAMPING * (self._trail - x)
        held = self._pulls * (links.heard & ~partners)
        self._idle_rounds += segments.of_receiver(active)
        self._idle_rounds *= links.heard & ~partners
        timeout = self.settings.link_timeout_rounds
        v = v - reach * segments.sum(duals + held * (self._idle_rounds <= timeout))
        firmness = reach / np.maximum(reach, self.noise - tracking.WILD * scale)
        x = v - np.clip(firmness * (v - self.average), -reach, reach) * (self.readings > 0)
        x = np.clip(x, -LARGEST, LARGEST)

        strain = weight * (segments.of_receiver(x) - estimates)
        strain /= segments.of_receiver(reach * weights)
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
        lead, distance = np.abs(x - self._trail), np.abs(x - self.average)
        was_steady = np.abs(self._under_way) > tracking.STEADY_ROUNDS
        is_moving = lead > tracking.STEADY_LEAD * self.scale
        under_way = _in_a_row(self._under_way, x - self._trail) * is_moving
        self._under_way = np.where(count > 0, under_way, self._under_way)
        is_steady = np.abs(self._under_way) > tracking.STEADY_ROUNDS
        self._is_regrowing &= is_steady | ~was_steady
        may_swing = np.abs(self._under_way) <= tracking.SWING_ROUNDS
        calm = np.abs(self._trail - self.average) + tracking.SWING * self.scale
        distance = np.where(may_swing, np.minimum(distance, calm), distance)
        self._is_regrowing &= may_swing | (lead < self.scale) | (count == 0)
        hastened = is_steady & self._is_regrowing
        distance = np.maximum(distance, tracking.GROWTH_UNDER_WAY * lead * hastened)
        most = tracking.GROWTH_AT_REST * shared + tracking.GROWTH_IN_MOTION * lead
        own = np.minimum(distance, most)
        own = np.where(self.readings > 0, own, shared)
        scale = np.minimum(shared + tracking.SCALE_WEIGHT * (own - shared), LARGEST)
        floor = np.maximum(tracking.RELATIVE_FLOOR * np.abs(x), tracking.ABSOLUTE_FLOOR)
        self._is_regrowing |= (scale < floor) & (count > 0)
        return np.maximum(scale, floor)


def _in_a_row(counts: Floats, values: Floats) -> Floats:
    side = np.sign(values)
    return np.where(side * counts > 0, counts + side, side)
