"""Every robot's `IterativeRule` at once: the warm-up that both rules share.

State is replaced, never changed in place, since packets under way still refer to it.
"""

from abc import abstractmethod

import numpy as np

from dmed_ros.consensus.arithmetic import LARGEST
from dmed_ros.consensus.rules.iterative.field import UNGUARDED_READINGS
from dmed_ros.scenario import Scenario
from dmed_ros.simulation.arrays.links import Links, Packets, Payload
from dmed_ros.simulation.arrays.sizes import packet_sizes
from dmed_ros.simulation.arrays.spike_guards import SpikeGuards
from dmed_ros.simulation.arrays.strangers import Strangers
from dmed_ros.simulation.engine import Delay, RuleEngine
from dmed_ros.simulation.segments import Flags, Floats, Segments


class GuardedSwarm(RuleEngine):
    WARM_UP_ROUNDS: int

    def __init__(self, scenario: Scenario, trials: int) -> None:
        super().__init__(scenario, trials)
        network = scenario.network
        self.settings = scenario.estimator
        self.segments = Segments(network)
        self.links = Links(network, self.segments, trials, self.settings.link_timeout_rounds)
        self.strangers = Strangers(
            self.links,
            self.segments,
            lambda packets: np.logical_or.reduce(self.is_apart(packets), axis=1, keepdims=True),
        )
        self._delay = Delay[Packets](network.losses.delay_rounds)
        robots = len(scenario.robots)
        self.estimate = np.zeros((robots, scenario.fields, trials))
        self.average = np.zeros_like(self.estimate)
        self.readings = self.noise = self._taken = np.zeros_like(self.estimate)
        self.guards = SpikeGuards(self.estimate.shape)
        self.warm_up_left = np.full((robots, 1, trials), self.WARM_UP_ROUNDS)
        self._unheard_rounds = np.zeros_like(self.warm_up_left)
        self._has_estimate = np.zeros((robots, 1, trials), bool)
        self._start = np.ones((robots, 1, 1), np.int32)
        self._own_bytes, self._neighbor_bytes = packet_sizes(scenario)

    @abstractmethod
    def payload(self) -> Payload:
        """What the rule sends over each link, besides the estimate. One key is `scale`."""

    @abstractmethod
    def weigh(self, readings: Floats, admitted: Flags) -> Floats:
        """Count the `admitted` readings, and return their weights in θ̄."""

    @abstractmethod
    def update(self, partners: Flags, count: Floats) -> None:
        """Run the rule over the `partners`. `count` is how many each robot has."""

    @abstractmethod
    def leap(self) -> Floats:
        """`Field.leap`, for each robot and field."""

    @abstractmethod
    def is_apart(self, packets: Payload) -> Flags:
        """`Field.is_apart`, for each link and field."""

    def catch_up(self, links: Flags, *, is_newcomer: bool) -> None:
        """`IterativeRule.catch_up`, for a rule whose estimates depend on the round."""

    def restart(self, robots: list[int]) -> None:
        wiped = np.isin(np.arange(len(self._start)), robots)[:, None, None]
        self.links.forget(robots)
        self._start = self._start + wiped
        self._has_estimate = self._has_estimate & ~wiped
        self.warm_up_left = np.where(wiped, self.WARM_UP_ROUNDS, self.warm_up_left)
        self.guards.forget(robots)
        self.strangers.wipe(~wiped)
        self.wipe(~wiped)

    def stop_voting(self, robots: Flags) -> None:
        self.readings = self.readings * ~robots

    def wipe(self, kept: Flags) -> None:
        """Set the rule's state to 0 for the robots that are not `kept`."""
        self.estimate, self.average = self.estimate * kept, self.average * kept
        self.readings, self._taken = self.readings * kept, self._taken * kept
        self._unheard_rounds = self._unheard_rounds * kept

    def absorb(self, readings: Floats, fresh: Flags) -> None:
        """Take the readings into θ̄ where they are `fresh`."""
        self._taken = self._taken + fresh
        is_guarded = (self.readings > 0) & (self._taken > UNGUARDED_READINGS)
        expected = np.where(is_guarded, self.average, readings)
        restart, batches = self.guards.admit(readings, expected, fresh)
        self.readings = self.readings * ~restart
        for values, admitted in batches:
            weight = self.weigh(values, admitted)
            moved = np.where(weight == 1, values, self.average + weight * (values - self.average))
            self.average = np.where(admitted, moved, self.average)
            noise = self.guards.noise * np.sqrt(weight / (2 - weight + ~admitted))
            self.noise = np.where(admitted, noise, self.noise)

    def stand_alone(self, robots: Flags) -> None:
        self.estimate = np.where(robots & (self.readings > 0), self.average, self.estimate)

    def vote(self, robots: Flags, heard: Flags, vote_too: Flags, only_newcomers: Flags) -> None:
        vote = self.segments.middle(self.links.last["estimate"], heard, self.estimate, vote_too)
        self.estimate = np.where(robots, vote, self.estimate)

    def step(self, present: Flags, delivered: Flags, readings: Floats) -> Floats:
        segments, links = self.segments, self.links
        payload = self.payload() | self.strangers.payload()
        payload["estimate"] = segments.of_sender(self.estimate)
        payload["warming"] = segments.of_sender(self.warm_up_left > 0)
        packets = Packets(self._has_estimate & present, self._start, links.listed(), payload)
        links.last = links.last or dict(payload)
        links.hear(self._delay(packets), delivered, self._start)
        self.strangers.hear()

        fresh = ~np.isnan(readings)
        self.absorb(np.clip(np.where(fresh, readings, 0.0), -LARGEST, LARGEST), fresh)
        self.advance(present)
        self._count_packets(present)
        return np.where(self._has_estimate, self.estimate, np.nan)

    def advance(self, present: Flags) -> Flags:
        """Move each estimate, and return the partners."""
        partners = self._choose_partners()
        self.catch_up(partners, is_newcomer=False)
        count = self.segments.sum(partners)
        self.update(partners, count)
        self._unheard_rounds = self._unheard_rounds * (count == 0)
        if (rest := (count == 0) & present).any():
            self._step_without_partners(rest)
        return partners

    def _choose_partners(self) -> Flags:
        segments, links, warming = self.segments, self.links, self.warm_up_left > 0
        ready = links.two_way & ~links.last["warming"]
        if warming.any():
            self.strangers.forget(warming)
            self.catch_up(ready & segments.of_receiver(warming), is_newcomer=True)
            ready = ready & ~segments.of_receiver(warming)
        if (winners := self.strangers.winners(ready)).any():
            losers, nobody = segments.sum(winners) > 0, np.zeros_like(warming)
            self.vote(losers, winners, nobody, nobody)
            self.catch_up(winners, is_newcomer=True)
            self.strangers.forget(losers)
        return self.strangers.sort_out(ready, self.estimate, self.leap())

    def _count_packets(self, present: Flags) -> None:
        sending, heard = self._has_estimate[:, 0, 0] & present.ravel(), self.links.heard[:, 0, 0]
        packets = int(np.count_nonzero(sending))
        if packets < len(sending):
            heard = heard & self.segments.of_receiver(sending)
        size = self._own_bytes[sending].sum() + self._neighbor_bytes * np.count_nonzero(heard)
        self.traffic.add(float(size), packets)

    def _step_without_partners(self, robots: Flags) -> None:
        segments, links = self.segments, self.links
        degree, linked = segments.sum(links.heard), segments.sum(links.two_way) > 0
        has_vote = self._has_estimate | (self.readings[:, :1] > 0)
        only_newcomers = segments.sum(links.heard & ~links.last["warming"]) == 0
        unheard = only_newcomers & ~linked & robots
        self._unheard_rounds = (self._unheard_rounds + 1) * (unheard & (has_vote | (degree > 0)))
        alone = (degree == 0) | (self._unheard_rounds > self.settings.link_timeout_rounds)
        self.warm_up_left = np.where(alone, self.WARM_UP_ROUNDS, self.warm_up_left)
        warming = self.warm_up_left > 0

        self.stand_alone(~self._has_estimate | (unheard & warming))
        if (voters := robots & (degree > 0) & (warming | ~linked) & ~(unheard & has_vote)).any():
            vote_too = has_vote & (only_newcomers | (degree % 2 == 0))
            self.vote(voters, links.heard, vote_too, only_newcomers)
        news = segments.sum(links.two_way & links.arrived) > 0
        self.warm_up_left = self.warm_up_left - (warming & news)
        self._has_estimate = has_vote | (degree > 0)
