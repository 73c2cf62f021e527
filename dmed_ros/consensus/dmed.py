"""The DMED rule of Yu, Chen and Kar (arXiv:2110.05317), for one robot and one field."""

from collections.abc import Sequence

from dmed_ros.consensus.neighborhood import Link
from dmed_ros.consensus.rule import LARGEST, Rule, clip


class Dmed(Rule):
    """x(t+1) = x(t) − βₜ Σₘ (x(t) − xₘ(t)) − αₜ clip(x(t) − θ̄(t), ±γₜ)

    θ̄(t+1) = θ̄(t) + min(1, c_μ/(t+1)^μ) (θ(t) − θ̄(t))

    x is the estimate, xₘ a neighbor's, θ the reading and θ̄ its running average.
    `Settings.steps` gives αₜ, βₜ and γₜ.
    """

    WARM_UP_ROUNDS = 10

    @property
    def detail(self) -> float:
        """θ̄: no rule uses a neighbor's, but it shows whether γ₀ fits the readings."""
        return self.average

    def absorb(self, reading: float) -> None:
        settings = self.settings
        weight = min(1.0, settings.c_mu / (self.readings + 1.0) ** settings.mu)
        if not self.readings and not settings.literal:
            weight = 1.0
        self.average = (1 - weight) * self.average + weight * reading
        self.readings += 1

    def update(self, partners: Sequence[Link], degree: int, t: int) -> None:
        alpha, beta, gamma = self.settings.steps(t)
        x, field = self.estimate, self.field
        if self.settings.literal:
            consensus = beta * sum(x - link.packet.estimates[field] for link in partners)
        else:
            # Both ends of a link pick the same weight, and a robot's weights sum to less than 1.
            heaviest = min(beta, 1 / (1 + degree))
            consensus = 0.0
            for link in partners:
                weight = 1 / (1 + len(link.packet.heard))
                difference = x - link.packet.estimates[field]
                consensus += (weight if weight < heaviest else heaviest) * difference
        innovation = alpha * clip(x - self.average, gamma) if self.readings else 0.0
        self.estimate = clip(x - consensus - innovation, LARGEST)

    def tolerance(self, t: int) -> float:
        return 0.2 * self.settings.steps(t)[2]
