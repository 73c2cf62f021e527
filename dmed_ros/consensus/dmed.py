"""The DMED rule of Yu, Chen and Kar (arXiv:2110.05317), for one robot and one field."""

from collections.abc import Sequence

from dmed_ros.consensus.neighborhood import Link
from dmed_ros.consensus.rule import LARGEST, Rule, clip

FULL_WEIGHT_DELIVERY = 0.25  # packets a round, below which a robot's links weigh less

AGREEMENT = 0.2  # times the spread
TRAVEL = 1.0  # times αₜ and the spread
RELATIVE_FLOOR = 1e-8  # of both, for readings with no spread and no noise
ABSOLUTE_FLOOR = 1e-14


class Dmed(Rule):
    """x(t+1) = x(t) − βₜ Σₘ (x(t) − xₘ(t)) − αₜ clip(x(t) − θ̄(t), ±γₜ)

    θ̄(t+1) = θ̄(t) + min(1, c_μ/(t+1)^μ) (θ(t) − θ̄(t))

    x is the estimate, xₘ a neighbor's, θ the reading and θ̄ its running average.
    `Settings.steps` gives αₜ, βₜ and γₜ.
    """

    WARM_UP_ROUNDS = 10

    @property
    def detail(self) -> float:
        """θ̄: no estimate depends on a neighbor's, but it shows how the readings spread."""
        return self.average

    def weigh(self, reading: float) -> float:
        self.readings += 1
        if self.readings == 1 and not self.settings.literal:
            return 1.0
        return min(1.0, self.settings.c_mu / self.readings**self.settings.mu)

    def update(self, partners: Sequence[Link], t: int) -> None:
        alpha, beta, gamma = self.settings.steps(t)
        x, field = self.estimate, self.field
        if self.settings.literal:
            consensus = beta * sum(x - link.packet.estimates[field] for link in partners)
        else:
            self.link_weight = heaviest = _link_weight(partners, beta)
            consensus = 0.0
            for link in partners:
                # Both ends of a link pick the same weight, or one robot's vote would count more.
                weight = link.packet.link_weight
                difference = x - link.packet.estimates[field]
                consensus += (weight if weight < heaviest else heaviest) * difference
        innovation = alpha * clip(x - self.average, gamma) if self.readings else 0.0
        self.estimate = clip(x - consensus - innovation, LARGEST)

    def tolerances(self, partners: Sequence[Link], noise: float, t: int) -> tuple[float, float]:
        alpha, _, gamma = self.settings.steps(t)
        x, field = self.estimate, self.field
        distances = [abs(link.packet.details[field] - x) for link in partners]
        spread = min(gamma, sorted([*distances, abs(self.average - x)])[(len(partners) + 1) // 2])
        floor = RELATIVE_FLOOR * abs(x) + ABSOLUTE_FLOOR
        travel = min(1.0, TRAVEL * alpha) * (spread + 10 * noise)
        return AGREEMENT * spread + noise + floor, travel + floor


def _link_weight(partners: Sequence[Link], beta: float) -> float:
    """βₜ, but such that a robot's weights sum to less than 1.

    A neighbor's last estimate is used again in every round until the next arrives. Where that takes
    long, as under gossip, a full weight would tie the group to its past.
    """
    delivery = sum([link.delivery for link in partners]) / len(partners)
    return min(beta * min(1.0, delivery / FULL_WEIGHT_DELIVERY), 1 / (1 + len(partners)))
