"""DMED's update and its packets (Yu, Chen and Kar, arXiv:2110.05317)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from dmed_ros.consensus.arithmetic import LARGEST, clip
from dmed_ros.consensus.frame import Frame
from dmed_ros.consensus.neighborhood import Link
from dmed_ros.consensus.rule import Identity
from dmed_ros.consensus.rules.dmed.gamma0 import judge_gamma0, judge_reach
from dmed_ros.consensus.rules.dmed.settings import DmedSettings
from dmed_ros.consensus.rules.iterative.field import Field
from dmed_ros.consensus.rules.iterative.message import Message, require_not_negative, unpack_checked
from dmed_ros.consensus.rules.iterative.rule import IterativeRule
from dmed_ros.consensus.rules.iterative.warm_up import Phase

FULL_WEIGHT_DELIVERY = 0.25  # packets a round, below which a robot's links weigh less
FAR = 4.0  # times γₜ

AGREEMENT = 0.2  # times the spread
TRAVEL = 1.0  # times αₜ and the spread
RELATIVE_FLOOR = 1e-8  # of both, for readings with no spread and no noise
ABSOLUTE_FLOOR = 1e-14

_AVERAGING_ROUNDS = 30  # before the averages can judge gamma0


@dataclass(slots=True)
class DmedMessage(Message):
    link_weight: float  # the most that the sender lets a link weigh
    averages: tuple[float, ...]  # θ̄: no estimate depends on them, but they show the spread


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
        if settings.literal:
            self._unguarded = math.inf

    def resume(self, last_estimate: float) -> None:
        if not self.settings.literal:  # which starts from 0
            super().resume(last_estimate)

    def weigh(self, reading: float) -> float:
        self.readings += 1
        if self.readings == 1 and not self.settings.literal:
            return 1.0
        return min(1.0, self.settings.c_mu / self.readings**self.settings.mu)

    def update(self, partners: Sequence[Link], t: int) -> None:
        alpha, beta, gamma = self.settings.steps(t)
        x, index = self.estimate, self.index
        if self.settings.literal:
            consensus = beta * sum(x - link.packet.estimates[index] for link in partners)
        else:
            self.link_weight = heaviest = _link_weight(partners, beta)
            consensus = 0.0
            for link in partners:
                # Both ends of a link pick the same weight, or one robot's vote would count more.
                weight = link.packet.message.link_weight
                difference = x - link.packet.estimates[index]
                consensus += (weight if weight < heaviest else heaviest) * difference
        innovation = alpha * clip(x - self.average, gamma) if self.readings else 0.0
        self.estimate = clip(x - consensus - innovation, LARGEST)

    def far(self, t: int) -> float:
        return FAR * self.settings.steps(t)[2]

    def tolerances(self, partners: Sequence[Link], noise: float, t: int) -> tuple[float, float]:
        alpha, _, gamma = self.settings.steps(t)
        x, index = self.estimate, self.index
        distances = [abs(link.packet.message.averages[index] - x) for link in partners]
        spread = min(gamma, sorted([*distances, abs(self.average - x)])[(len(partners) + 1) // 2])
        floor = RELATIVE_FLOOR * abs(x) + ABSOLUTE_FLOOR
        travel = min(1.0, TRAVEL * alpha) * (spread + 10 * noise)
        return AGREEMENT * spread + noise + floor, travel + floor


class Dmed(IterativeRule[DmedSettings]):
    settings_type = DmedSettings
    title = "DMED"
    field_type = DmedField
    WARM_UP_ROUNDS = 10
    PATIENCE_PACKETS = 30

    fields: Sequence[DmedField]

    def __init__(self, settings: DmedSettings, identity: Identity) -> None:
        super().__init__(settings, identity)
        if settings.literal:
            self.warm_up.phase = Phase.RUNNING

    def advance(self) -> None:
        if not self.settings.literal:
            super().advance()
            return
        fresh = [link for link in self.heard if not link.age]
        for field in self.fields:
            field.update(fresh, self.round)
        self.average_reading()
        self.partners = self.heard

    def numbers(self) -> Sequence[float]:
        averages = [field.average for field in self.fields]
        return [self.fields[0].link_weight, *averages, *self.settling.noises]

    @classmethod
    def decode(cls, packet: Frame) -> DmedMessage:
        fields = len(packet.estimates)
        status, numbers = unpack_checked(packet, 1 + 2 * fields)
        link_weight, averages, noises = numbers[0], numbers[1 : 1 + fields], numbers[1 + fields :]
        require_not_negative(link_weight, *noises)
        return DmedMessage(*status, noises, link_weight, averages)

    def problems(self) -> Mapping[str, str]:
        return {**super().problems(), **self._gamma0_problems()}

    def _gamma0_problems(self) -> Mapping[str, str]:
        """Judge `gamma0` by the readings of this robot and of those that it hears."""
        if self.round < _AVERAGING_ROUNDS:
            return {}
        messages = [link.packet.message for link in self.heard]
        for field in self.fields:
            readings = [m.averages[field.index] for m in messages if m.hops_to_reading == 0]
            readings += [field.average] if self.reading is not None else []
            verdict = judge_gamma0(self.settings, readings) or judge_reach(
                self.settings, readings, field.estimate, self.round
            )
            if verdict:
                return {"gamma0": f"Near this robot, {verdict}."}
        return {}


def _link_weight(partners: Sequence[Link], beta: float) -> float:
    """βₜ, but such that a robot's weights sum to less than 1.

    A neighbor's last estimate is used again in every round until the next arrives. Where that takes
    long, as under gossip, a full weight would tie the group to its past.
    """
    delivery = sum([link.delivery for link in partners]) / len(partners)
    return min(beta * min(1.0, delivery / FULL_WEIGHT_DELIVERY), 1 / (1 + len(partners)))
