"""DMED's update (Yu, Chen and Kar, arXiv:2110.05317)."""

import math
from collections.abc import Sequence

from dmed_ros.consensus.arithmetic import LARGEST, clip
from dmed_ros.consensus.neighborhood import Link
from dmed_ros.consensus.rules.dmed.message import Finding
from dmed_ros.consensus.rules.dmed.search import Search, octaves, spread_of
from dmed_ros.consensus.rules.dmed.settings import DmedSettings
from dmed_ros.consensus.rules.iterative.field import Field
from dmed_ros.consensus.rules.iterative.settling import CALM_ROUNDS
from dmed_ros.wire.frame import Frame

FULL_WEIGHT_DELIVERY = 0.25  # packets a round, below which a robot's links weigh less
LEAP = 4.0  # times γₜ
APART = 5.0  # times γ₀

AGREEMENT = 0.2  # times the spread
IMBALANCE = 0.02  # of the votes, above and below: the most that a settled estimate drifts by
NOISY = 3.0  # times the noise: a spread that it explains
TOGETHER = 1.25  # times their distance from the estimate: the most by which a pair is apart
RELATIVE_FLOOR = 1e-8  # of both, for readings with no spread and no noise
ABSOLUTE_FLOOR = 1e-14

TOO_WIDE = "gamma is still wider than the spread of the readings"


class DmedField(Field):
    """x(t+1) = x(t) − βₜ Σₘ (x(t) − xₘ(t)) − αₜ clip(x(t) − θ̄(t), ±γₜ)

    θ̄(t+1) = θ̄(t) + min(1, c_μ/(t+1)^μ) (θ(t) − θ̄(t))

    x is the estimate, xₘ a neighbor's, θ the reading and θ̄ its running average.
    `DmedSettings.steps` gives αₜ, βₜ and γₜ.
    """

    settings: DmedSettings
    link_weight = 0.0  # the most that this robot lets a link weigh

    def __init__(self, settings: DmedSettings, index: int) -> None:
        super().__init__(settings, index)
        self.search = Search()
        self._steps = (settings, 0, settings.steps(0))  # as last worked out
        self._weights: list[float] = []  # of this round's links
        self._nearby: list[float] = []  # the sorted readings, as `tolerances` last saw them
        self._spread = 0.0  # their median distance from the estimate
        if settings.literal:
            self._unguarded = math.inf

    @property
    def gamma0(self) -> float:
        """The one in use."""
        return math.ldexp(self.settings.gamma0, self.search.level)

    def steps(self, t: int) -> tuple[float, float, float]:
        """αₜ, βₜ and γₜ, with the γ₀ in use."""
        settings, round_, (alpha, beta, gamma) = self._steps
        if t != round_ or settings is not self.settings:  # a round asks five times
            alpha, beta, gamma = steps = self.settings.steps(t)
            self._steps = (self.settings, t, steps)
        return alpha, beta, math.ldexp(gamma, self.search.level)

    def resume(self, last_estimate: float) -> None:
        if not self.settings.literal:  # which starts from 0
            super().resume(last_estimate)

    def weigh(self, reading: float) -> float:
        self.readings += 1
        if self.readings == 1 and not self.settings.literal:
            return 1.0
        return min(1.0, self.settings.c_mu / self.readings**self.settings.mu)

    def update(self, partners: Sequence[Link], t: int) -> None:
        alpha, beta, gamma = self.steps(t)
        x, index = self.estimate, self.index
        if self.settings.literal:
            consensus = beta * sum(x - link.state.estimates[index] for link in partners)
        else:
            self.link_weight = heaviest = _link_weight(partners, beta)
            consensus, self._weights = 0.0, []
            for link in partners:
                # Both ends of a link pick the same weight, or one robot's vote would count more.
                weight = link.state.message.link_weight
                self._weights.append(weight := weight if weight < heaviest else heaviest)
                consensus += weight * (x - link.state.estimates[index])
        innovation = alpha * clip(x - self.average, gamma) if self.readings else 0.0
        self.estimate = clip(x - consensus - innovation, LARGEST)

    def propose_level(self, partners: Sequence[Link], t: int) -> int:
        """Run the search's round, after `update`."""
        search, x = self.search, self.estimate
        own = octaves(max(abs(x - self.average), self.guard.noise / 2), x)
        beta = self.steps(t)[1]
        search.follow(own if self.readings else None, self.findings(partners), self._weights, beta)
        if not (partners and search.misfit(search.spread)):
            return search.level
        disagreement = max([abs(link.state.estimates[self.index] - x) for link in partners])
        return search.proposal(self.spread_nearby(partners), octaves(disagreement, x))

    def findings(self, links: Sequence[Link]) -> list[Finding]:
        index = self.index
        return [link.state.message.findings[index] for link in links]

    def readings_nearby(self, links: Sequence[Link]) -> list[float]:
        """θ̄ of this robot and of these neighbors, for those that have a reading."""
        index = self.index
        readings = [
            each.averages[index]
            for link in links
            if not (each := link.state.message).hops_to_reading
        ]
        return [*readings, self.average] if self.readings else readings

    def spread_nearby(self, links: Sequence[Link]) -> float | None:
        return spread_of(self.readings_nearby(links), self.estimate, self.guard.noise)

    def leap(self, t: int) -> float:
        return LEAP * self.steps(t)[2]

    def is_apart(self, packet: Frame) -> bool:
        findings, level = packet.message.findings, self.search.level
        level = min(level, findings[self.index].level) if findings else level
        return abs(packet.estimates[self.index] - self.estimate) > APART * math.ldexp(
            self.settings.gamma0, level
        )

    def tolerances(self, partners: Sequence[Link], noise: float, t: int) -> tuple[float, float]:
        """The group drifts by αₜ γₜ a round, times the share of the votes that is not balanced."""
        alpha, _, gamma = self.steps(t)
        x, self._nearby = self.estimate, sorted(self.readings_nearby(partners))
        distances = sorted([abs(reading - x) for reading in self._nearby])
        self._spread = spread = distances[len(distances) // 2] if distances else 0.0
        floor = RELATIVE_FLOOR * abs(x) + ABSOLUTE_FLOOR
        # A neighbor's old estimate holds the drift back until the next one arrives.
        inertia = 1 + self.link_weight * sum([link.interval - 1 for link in partners if link.gaps])
        travel = IMBALANCE * CALM_ROUNDS * alpha * min(gamma, spread) / max(inertia, 1)
        if spread <= NOISY * noise:
            travel += noise
        return AGREEMENT * min(gamma, spread) + noise + floor, travel + floor

    def why_misplaced(self, noise: float, t: int) -> str:
        """Where γₜ is wider than the spread, the group comes to rest nearer to its mean."""
        x, readings, spread = self.estimate, self._nearby, self._spread
        noise += RELATIVE_FLOOR * abs(x) + ABSOLUTE_FLOOR
        if spread <= NOISY * noise:
            return ""
        gamma = self.steps(t)[2]
        if gamma <= spread and not _is_beside_a_pair(x, readings, gamma, noise):
            return ""
        first, last = (len(readings) - 1) // 2, len(readings) // 2
        low, high = readings[first], readings[last]
        spacing = min(low - readings[first - 1], readings[last + 1] - high) if first else 0.0
        return "" if max(low - x, x - high) <= spacing / 2 + noise else TOO_WIDE


def _is_beside_a_pair(x: float, readings: Sequence[float], gamma: float, noise: float) -> bool:
    """Whether the two nearest readings lie together on one side of x, with neither one clipped."""
    offsets = [reading - x for reading in readings if abs(reading - x) < gamma]
    if len(offsets) < 2:
        return False
    nearest, second = sorted(offsets, key=abs)[:2]
    return abs(second - nearest) < TOGETHER * (abs(nearest) - NOISY * noise)


def _link_weight(partners: Sequence[Link], beta: float) -> float:
    """βₜ, but such that a robot's weights sum to less than 1.

    A neighbor's last estimate is used again in every round until the next arrives. Where that takes
    long, as under gossip, a full weight would tie the group to its past.
    """
    delivery = sum([link.delivery for link in partners]) / len(partners)
    return min(beta * min(1.0, delivery / FULL_WEIGHT_DELIVERY), 1 / (1 + len(partners)))
