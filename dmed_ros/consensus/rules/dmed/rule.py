"""DMED's round: its fields, their common choice of `gamma0`, and what diagnostics say of that."""

from collections.abc import Mapping, Sequence

from dmed_ros.consensus.neighborhood import Link
from dmed_ros.consensus.rule import Identity
from dmed_ros.consensus.rules.dmed.field import DmedField
from dmed_ros.consensus.rules.dmed.gamma0 import judge_gamma0, judge_reach
from dmed_ros.consensus.rules.dmed.message import (
    FINDING_BYTES,
    GENERATIONS,
    DmedMessage,
    Finding,
    pack_finding,
    read_message,
)
from dmed_ros.consensus.rules.dmed.search import LEEWAY, level_for
from dmed_ros.consensus.rules.dmed.settings import DmedSettings
from dmed_ros.consensus.rules.iterative.rule import IterativeRule
from dmed_ros.consensus.rules.iterative.warm_up import Phase
from dmed_ros.wire.frame import Frame

ROUND_AFTER_CHOICE = 50  # to which t goes back when γ₀ changes, so that the steps are large again

_AVERAGING_ROUNDS = 30  # before the averages can judge gamma0


class Dmed(IterativeRule[DmedSettings]):
    settings_type = DmedSettings
    title = "DMED"
    field_type = DmedField
    WARM_UP_ROUNDS = 10

    fields: Sequence[DmedField]

    def __init__(self, settings: DmedSettings, identity: Identity) -> None:
        super().__init__(settings, identity)
        self.generation = 0  # how often the group has changed γ₀
        self._fixed_by = ""  # a neighbor whose γ₀ is fixed, so that this robot's is too
        if settings.literal:
            self.warm_up.phase = Phase.RUNNING

    @property
    def is_searching(self) -> bool:
        return self.settings.finds_gamma0 and not self._fixed_by

    def hear(self, link: Link, previous: Frame | None) -> None:
        super().hear(link, previous)
        if link.state.message.findings or previous is None or previous.message.findings:
            return
        if link.two_way and not self._fixed_by:
            self._fixed_by = link.packet.name

    def advance(self) -> None:
        if self.settings.literal:
            self._advance_literally()
            return
        if not self.heard:
            self._fixed_by = ""
        if not (is_searching := self.is_searching):
            for field in self.fields:
                field.search.level = 0
        was_warming = self.warming
        super().advance()
        if is_searching and was_warming:
            self._guess_levels(_searching(self.heard))
        elif is_searching and self.partners:
            self._revise_levels(_searching(self.partners))

    def _advance_literally(self) -> None:
        fresh = [link for link in self.heard if not link.age]
        for field in self.fields:
            field.update(fresh, self.round)
        self.average_reading()
        self.partners = self.heard

    def catch_up(self, links: Sequence[Link], *, is_newcomer: bool) -> None:
        """Take up the newest choice of γ₀ too, and its round. Of two as new, the smaller wins."""
        if self.is_searching and not self._all_agree(links) and (links := _searching(links)):
            leads = [_lead(link, self.generation) for link in links]
            lead = max(leads) if is_newcomer else max(0, *leads)
            links = [link for link, each in zip(links, leads, strict=True) if each == lead]
            for field in self.fields:
                levels = [finding.level for finding in field.findings(links)]
                if is_newcomer:
                    field.search.level = min(levels)
                elif lead:
                    field.search.move_to(min(levels))
                else:
                    field.search.level = min([field.search.level, *levels])
            if lead:
                self.generation, self.round = (self.generation + lead) % GENERATIONS, 0
        super().catch_up(links, is_newcomer=is_newcomer)

    def _all_agree(self, links: Sequence[Link]) -> bool:
        """On γ₀, as in nearly every round."""
        own = (self.generation, *[field.search.level for field in self.fields])
        return all([link.state.message.choice == own for link in links])  # noqa: C419 (faster)

    def _guess_levels(self, heard: Sequence[Link]) -> None:
        """A few readings judge the spread poorly, so the default has the benefit of the doubt."""
        has_joined = any(link.two_way and not link.state.message.warming for link in heard)
        for field in self.fields:
            field.search.guess(field.spread_nearby(heard), field.findings(heard))
            if not has_joined:
                field.search.level = level_for(field.search.spread, LEEWAY)

    def _revise_levels(self, partners: Sequence[Link]) -> None:
        levels = [field.propose_level(partners, self.round) for field in self.fields]
        if levels != [field.search.level for field in self.fields]:
            for field, level in zip(self.fields, levels, strict=True):
                field.search.move_to(level)
            self.generation = (self.generation + 1) % GENERATIONS
            self.round = min(self.round, ROUND_AFTER_CHOICE)

    def numbers(self) -> Sequence[float]:
        averages = [field.average for field in self.fields]
        return [self.fields[0].link_weight, *averages, *self.settling.noises]

    def extras(self) -> bytes:
        if not self.is_searching:
            return bytes(FINDING_BYTES * len(self.fields))
        searches = [field.search for field in self.fields]
        return b"".join(
            [pack_finding(Finding(self.generation, x.level, x.spread)) for x in searches]
        )

    @classmethod
    def decode(cls, packet: Frame) -> DmedMessage:
        return read_message(packet)

    def details(self) -> Mapping[str, object]:
        in_use = " ".join(f"{field.gamma0:g}" for field in self.fields)
        return {**super().details(), "gamma0": in_use}

    def why_unsettled(self) -> str:
        return super().why_unsettled() or "gamma0 does not fit" * bool(self._gamma0_problems())

    def spreads(self) -> Sequence[float] | None:
        distances = [
            [abs(reading - field.estimate) for reading in field.readings_nearby(self.heard)]
            for field in self.fields
        ]
        return [sorted(each)[len(each) // 2] for each in distances] if all(distances) else None

    def problems(self) -> Mapping[str, str]:
        return {**super().problems(), **self._gamma0_problems()}

    def _gamma0_problems(self) -> Mapping[str, str]:
        """Judge a fixed `gamma0` by the readings of this robot and of those that it hears."""
        if self.is_searching or self.round < _AVERAGING_ROUNDS:
            return {}
        gamma0, reach = self.settings.gamma0, self.settings.reach(self.round)
        for field in self.fields:
            readings = field.readings_nearby(self.heard)
            verdict = judge_gamma0(gamma0, readings) or judge_reach(
                gamma0, reach, readings, field.estimate
            )
            if verdict:
                return {"gamma0": f"Near this robot, {verdict}.{self._why_fixed()}"}
        return {}

    def _why_fixed(self) -> str:
        if not self.settings.finds_gamma0:
            return ""
        return (
            f" The group would find a gamma0 itself, but {self._fixed_by} or a robot beyond it has "
            "had it set, or runs an older release; once none does, call dmed/reset."
        )


def _searching(links: Sequence[Link]) -> list[Link]:
    return [link for link in links if link.state.message.findings]


def _lead(link: Link, generation: int) -> int:
    """By how many generations a neighbor is ahead; below 0 if it is behind."""
    half = GENERATIONS // 2
    return (link.state.message.findings[0].generation - generation + half) % GENERATIONS - half
