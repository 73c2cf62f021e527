"""`Dmed` as arrays, with its guards."""

import numpy as np

from dmed_ros.consensus.arithmetic import LARGEST
from dmed_ros.consensus.rules.dmed.field import APART, FULL_WEIGHT_DELIVERY, LEAP
from dmed_ros.consensus.rules.dmed.message import GENERATIONS
from dmed_ros.consensus.rules.dmed.rule import ROUND_AFTER_CHOICE, Dmed
from dmed_ros.consensus.rules.dmed.search import LEAST_READINGS, LEEWAY
from dmed_ros.consensus.settings import Settings
from dmed_ros.scenario import Scenario
from dmed_ros.simulation.arrays.guarded import GuardedSwarm
from dmed_ros.simulation.arrays.links import Payload
from dmed_ros.simulation.arrays.searches import Searches, floor, level_for, octaves
from dmed_ros.simulation.engine import Footprint
from dmed_ros.simulation.segments import Flags, Floats


def reading_weight(settings: Settings, readings: Floats) -> Floats:
    return np.minimum(1.0, settings.c_mu / (readings + 1.0) ** settings.mu)


class DmedSwarm(GuardedSwarm):
    """With a fixed γ₀. Its `scale` is the level of that, which stays 0."""

    WARM_UP_ROUNDS = Dmed.WARM_UP_ROUNDS
    FOOTPRINT = Footprint(17, 7, 230, 3.5, 1.9)

    def __init__(self, scenario: Scenario, trials: int) -> None:
        super().__init__(scenario, trials)
        self.searches = Searches(self.segments, self.estimate.shape)
        self._now = 0
        self._round = np.zeros(self.warm_up_left.shape)
        self._link_weight = np.zeros_like(self._round)
        # For each link: the sender's round less the time of sending, and its believed round.
        self._lead = self._link_round = self._weights = np.zeros(self.links.silence.shape)

    def payload(self) -> Payload:
        sent = {"round": self._round, "weight": self._link_weight, "scale": self.searches.level}
        return {key: self.segments.of_sender(values) for key, values in sent.items()}

    def wipe(self, kept: Flags) -> None:
        super().wipe(kept)
        self._round, self._link_weight = self._round * kept, self._link_weight * kept

    def weigh(self, readings: Floats, admitted: Flags) -> Floats:
        weight = np.where(self.readings > 0, reading_weight(self.settings, self.readings), 1.0)
        self.readings = self.readings + admitted
        return weight

    def leap(self) -> Floats:
        return LEAP * self.settings.steps(self._round)[2] * 2**self.searches.level

    def is_apart(self, packets: Payload) -> Flags:
        of_receiver = self.segments.of_receiver
        gamma0 = self.settings.gamma0 * 2 ** np.minimum(
            of_receiver(self.searches.level), packets["scale"]
        )
        return np.abs(packets["estimate"] - of_receiver(self.estimate)) > APART * gamma0

    def advance(self, present: Flags) -> Flags:
        links = self.links
        self._now += 1
        claimed = links.last["round"]
        believed = np.minimum(claimed, self._lead + self._now) * links.renewed
        self._link_round = np.where(links.arrived, believed, self._link_round)
        self._lead = np.where(links.arrived, claimed - self._now, self._lead)
        meets = (self.warm_up_left == self.WARM_UP_ROUNDS) & (self.segments.sum(links.two_way) > 0)
        self._round = self._round * ~meets
        return super().advance(present)

    def catch_up(self, links: Flags, *, is_newcomer: bool) -> None:
        self._round = np.maximum(self._round, self.segments.max(self._link_round * links) - 1)

    def update(self, partners: Flags, count: Floats) -> None:
        segments, last, x = self.segments, self.links.last, self.estimate
        alpha, beta, gamma = self.settings.steps(self._round)
        gamma = gamma * 2**self.searches.level
        delivery = segments.sum(partners / np.maximum(self.links.interval, 1)) / np.maximum(
            count, 1
        )
        heaviest = np.minimum(
            beta * np.minimum(1, delivery / FULL_WEIGHT_DELIVERY), 1 / (1 + count)
        )
        self._link_weight = np.where(count > 0, heaviest, self._link_weight)
        self._weights = np.minimum(segments.of_receiver(heaviest), last["weight"]) * partners
        consensus = segments.sum(self._weights * (segments.of_receiver(x) - last["estimate"]))
        votes = (self.readings > 0) & (count > 0)
        innovation = alpha * np.clip(x - self.average, -gamma, gamma) * votes
        self.estimate = np.clip(x - consensus - innovation, -LARGEST, LARGEST)

    def step(self, present: Flags, delivered: Flags, readings: Floats) -> Floats:
        estimates = super().step(present, delivered, readings)
        self._round = (self._round + 1) * self._has_estimate
        return estimates


class SearchingDmedSwarm(DmedSwarm):
    """With the search for γ₀."""

    FOOTPRINT = Footprint(18, 11, 230, 4, 3.6)

    def __init__(self, scenario: Scenario, trials: int) -> None:
        super().__init__(scenario, trials)
        self._generation = np.zeros(self._round.shape, np.int16)

    def payload(self) -> Payload:
        average = np.where(self.readings > 0, self.average, np.nan)
        sent: Payload = {
            "generation": self._generation,
            "spread": self.searches.sent_spread(),
            "average": average,
        }
        return super().payload() | {
            key: self.segments.of_sender(each) for key, each in sent.items()
        }

    def wipe(self, kept: Flags) -> None:
        super().wipe(kept)
        self.searches.wipe(kept)
        self._generation = self._generation * kept

    def advance(self, present: Flags) -> Flags:
        was_warming = self.warm_up_left > 0
        partners = super().advance(present)
        if was_warming.any():
            self._guess_levels(was_warming)
        self._revise_levels(partners)
        return partners

    def catch_up(self, links: Flags, *, is_newcomer: bool) -> None:
        segments, last, searches = self.segments, self.links.last, self.searches
        own, half = segments.of_receiver(self._generation), GENERATIONS // 2
        differ = (last["generation"] != own) | (
            last["scale"] != segments.of_receiver(searches.level)
        )
        if (differ & links).any():
            ranks = ((last["generation"] - own + half) % GENERATIONS + 1) * links  # 0 for no link
            best = segments.max(ranks)
            best = best if is_newcomer else np.maximum(best, half + 1)
            links = links & (ranks == segments.of_receiver(best))
            lead, lowest = (best - half - 1) * (best > 0), searches.lowest(last["scale"], links)
            if is_newcomer:
                searches.level = np.where(best > 0, lowest, searches.level)
            else:
                searches.move_to(np.where(lead > 0, lowest, searches.level))
                searches.level = np.minimum(searches.level, lowest)
            self._generation = ((self._generation + lead) % GENERATIONS).astype(np.int16)
            self._round = self._round * (lead == 0)
        super().catch_up(links, is_newcomer=is_newcomer)

    def _guess_levels(self, robots: Flags) -> None:
        links, searches = self.links, self.searches
        searches.guess(robots, self._spread_nearby(links.heard), links.last["spread"], links.heard)
        has_joined = self.segments.sum(links.two_way & ~links.last["warming"]) > 0
        guessed = level_for(searches.spread, LEEWAY)
        searches.level = np.where(robots & ~has_joined, guessed, searches.level)

    def _revise_levels(self, partners: Flags) -> None:
        segments, last, searches, x = self.segments, self.links.last, self.searches, self.estimate
        active = segments.sum(partners) > 0
        own = octaves(np.maximum(np.abs(x - self.average), self.guards.noise / 2), x)
        own = np.where(active & (self.readings > 0), own, np.nan)
        searches.follow(own, last["spread"], self._weights, self.settings.steps(self._round)[1])
        if (unknown := active & np.isnan(searches.spread)).any():
            searches.guess(unknown, own, last["spread"], partners)
        if not (searches.misfit(searches.spread) * active).any():
            return
        disagreement = segments.max(np.abs(last["estimate"] - segments.of_receiver(x)) * partners)
        levels = searches.proposal(self._spread_nearby(partners), octaves(disagreement, x))
        chooses = (levels != searches.level).any(axis=1, keepdims=True)
        searches.move_to(levels)
        self._generation = (self._generation + chooses) % GENERATIONS
        self._round = np.where(chooses, np.minimum(self._round, ROUND_AFTER_CHOICE), self._round)

    def _spread_nearby(self, links: Flags) -> Floats:
        segments, averages, x = self.segments, self.links.last["average"], self.estimate
        counted, votes = links & ~np.isnan(averages), self.readings > 0
        distances = np.nan_to_num(np.abs(averages - segments.of_receiver(x))) * counted
        own = np.abs(self.average - x) * votes
        median = segments.middle(distances, counted, own, votes)
        is_known = segments.sum(counted) + votes >= LEAST_READINGS
        is_known &= np.maximum(segments.max(distances), own) > floor(x)
        return np.where(is_known, octaves(np.maximum(median, self.guards.noise / 2), x), np.nan)
