"""A round of either rule: average the reading, warm up or update each field, and judge the rest."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

from dmed_ros.consensus.frame_ids import DIFFERENT_FRAMES, frame_code, frame_problems
from dmed_ros.consensus.neighborhood import Link
from dmed_ros.consensus.rule import Identity, Rule
from dmed_ros.consensus.rule_settings import Forecast, RuleSettings
from dmed_ros.consensus.rules.iterative.field import Field
from dmed_ros.consensus.rules.iterative.message import pack, pack_extras
from dmed_ros.consensus.rules.iterative.settling import APART, Settling
from dmed_ros.consensus.rules.iterative.strangers import Strangers
from dmed_ros.consensus.rules.iterative.warm_up import Phase, WarmUp
from dmed_ros.errors import some
from dmed_ros.settings.parameters import integer, parameter
from dmed_ros.wire.frame import Frame


@dataclass(frozen=True)
class IterativeSettings(RuleSettings):
    min_neighbors: int = parameter(
        1, integer(0), "Two-way links needed for `settled`. Alone, a robot never is.", live=True
    )

    def review(self, forecast: Forecast) -> list[str]:
        few = [name for name, n in forecast.two_way_links.items() if 0 < n < self.min_neighbors]
        if not few:
            return []
        return [
            f"{some(few, 4)} can never be settled, with fewer two-way links than "
            f"min_neighbors = {self.min_neighbors}"
        ]


SettingsT = TypeVar("SettingsT", bound=IterativeSettings)


@dataclass(slots=True)
class LinkState:
    # Those of the link's packet. A round reads them often, which is ten times as fast from here.
    estimates: tuple[float, ...] = ()
    message: Any = None
    round: int = 0  # the neighbor's, as far as two of its packets agree on it
    judged: Frame | None = None  # the last packet that `Strangers` has seen
    has_restarted: bool = False  # the neighbor, while the link to its earlier start was alive
    doubt: int = 0  # packets for which the neighbor stays a stranger, if they are all far off


class IterativeRule(Rule[SettingsT]):
    """The guards for real robots (docs/rules.md#dmed), around a `Field` for each field."""

    field_type: ClassVar[type[Field]]
    WARM_UP_ROUNDS: ClassVar[int]

    def __init__(self, settings: SettingsT, identity: Identity) -> None:
        super().__init__(settings, identity)
        self.round = 0  # t
        self.fields: Sequence[Field] = [
            self.field_type(settings, index) for index in range(identity.fields)
        ]
        self.heard: Sequence[Link] = []
        self.partners: Sequence[Link] = []  # those that hear this robot too and have warmed up
        self.strangers = Strangers(self._is_apart)
        self.warm_up = WarmUp(self.WARM_UP_ROUNDS)
        self.settling = Settling(self.fields)
        self._unaveraged: Sequence[float] | None = None
        self._other_frames: list[str] = []  # the neighbors that have one

    @property
    def warming(self) -> bool:
        return self.warm_up.phase is not Phase.RUNNING

    @abstractmethod
    def numbers(self) -> Sequence[float]:
        """Those of the payload."""

    def extras(self) -> bytes:
        """The rule's own, at the end of the payload."""
        return b""

    def new_link_state(self, earlier: LinkState | None) -> LinkState:
        """`earlier` is that of the neighbor's earlier start, if it has just restarted."""
        return LinkState()

    def hear(self, link: Link, previous: Frame | None) -> None:
        if previous is None or link.state is None:
            earlier, link.state = link.state, self.new_link_state(link.state)
            link.state.has_restarted = earlier is not None
        packet, state = link.packet, link.state
        state.estimates, state.message = packet.estimates, packet.message
        if previous is not None:
            state.round, before = state.message.round, previous.message.round
            if state.round > before + 1:
                state.round = min(state.round, before + max(packet.sequence - previous.sequence, 1))

    def absorb(self, reading: Sequence[float]) -> None:
        self.reading = self._unaveraged = reading

    def average_reading(self) -> None:
        """Take the new reading, if there is one, into θ̄."""
        if self._unaveraged is not None:
            for field in self.fields:
                field.absorb(self._unaveraged[field.index])
            self._unaveraged = None

    def stop_voting(self) -> None:
        super().stop_voting()
        for field in self.fields:
            field.readings = 0

    def retune(self, settings: SettingsT) -> None:
        super().retune(settings)
        for field in self.fields:
            field.settings = settings

    def resume(self, last_estimate: Sequence[float]) -> None:
        self.average_reading()
        for field, value in zip(self.fields, last_estimate, strict=True):
            field.resume(value)
        self.estimate = [field.estimate for field in self.fields]

    def step(self, links: Sequence[Link]) -> None:
        self.heard = links
        self.advance()
        self.estimate = [field.estimate for field in self.fields]
        self._other_frames = self._compare_frames() if self.frame_id or not self.reading else []
        upset = DIFFERENT_FRAMES if self._other_frames else APART * self.strangers.are_confirmed
        self.settling.watch(self.partners, self.round, self.settings.min_neighbors, upset)
        self.round += 1

    def _compare_frames(self) -> list[str]:
        own = frame_code(self.frame_id)
        marks = {link.packet.name: link.state.message.frame for link in self.heard}
        if len({own, *marks.values()} - {0}) < 2:
            return []
        return [name for name, mark in marks.items() if mark not in (0, own)]

    def advance(self) -> None:
        """Choose the partners, and move each field's estimate."""
        self.average_reading()
        two_way = [link for link in self.heard if link.place >= 0]  # `two_way`, but faster
        ready = [link for link in two_way if not link.state.message.warming]
        if two_way and self.warm_up.phase is Phase.WAITING:
            self.round = 0  # rounds spent alone must not shrink the group's steps
        if self.warming:
            self.strangers.forget(self.heard)
            self.partners = []
            self.catch_up(ready, is_newcomer=True)
        else:
            self._choose_partners(ready)
            self.catch_up(self.partners, is_newcomer=False)

        if self.partners:
            self.warm_up.note_company()
            self.update_fields()
        else:
            self._advance_without_partners(two_way)

    def update_fields(self) -> None:
        for field in self.fields:
            field.update(self.partners, self.round)

    def catch_up(self, links: Sequence[Link], *, is_newcomer: bool) -> None:
        """Take up the round of these neighbors, which have warmed up."""
        if links:
            self.round = max(self.round, max([link.state.round for link in links]) - 1)

    def _choose_partners(self, ready: Sequence[Link]) -> None:
        if winners := self.strangers.winners(ready):
            for field in self.fields:
                field.vote(winners, vote_too=False)
            self.catch_up(winners, is_newcomer=True)
            self.strangers.forget(self.heard)
        own = [field.estimate for field in self.fields]
        leaps = [field.leap(self.round) for field in self.fields]
        self.partners = self.strangers.sort_out(ready, own, leaps)

    def _is_apart(self, packet: Frame) -> bool:
        return any(field.is_apart(packet) for field in self.fields)

    def _advance_without_partners(self, two_way: Sequence[Link]) -> None:
        heard = self.heard
        has_vote = self.estimate is not None or self.reading is not None
        only_newcomers = all(link.state.message.warming for link in heard)
        # The first newcomer heard must not sway a robot before the others have had their say.
        unheard = only_newcomers and not two_way
        if unheard:
            self.warm_up.note_no_company(self.settings.link_timeout_rounds if heard else 0)
        else:
            self.warm_up.note_company()
        # Where its vote would only make a tie, a newcomer defers to those who have warmed up.
        vote_too = has_vote and (only_newcomers or len(heard) % 2 == 0)
        for field in self.fields:
            if self.estimate is None or (unheard and self.warming):
                field.stand_alone()
            if (self.warming or not two_way) and not (unheard and has_vote):
                field.vote(heard, vote_too)
        if any(not link.age for link in two_way):
            self.warm_up.note_news()

    def payload(self) -> bytes:
        settling = self.settling
        status = (self.round, self.warming, settling.hops_to_reading, settling.calm_rounds)
        extras = pack_extras(frame_code(self.frame_id), self.strangers.count) + self.extras()
        return pack(status, self.numbers(), extras)

    def why_unsettled(self) -> str:
        if self.warming:
            return "warming up"
        return self.settling.why_unsettled(self.partners, self.settings.min_neighbors)

    def problems(self) -> Mapping[str, str]:
        return frame_problems(self.frame_id, self._other_frames)

    def details(self) -> Mapping[str, object]:
        return {
            "round": self.round,
            "neighbors": len(self.partners),
            "phase": self.warm_up.phase.name.lower(),
        }

    @classmethod
    def describe(cls, packet: Frame) -> str:
        message = packet.message
        return (
            f"round {message.round}  {super().describe(packet)}{'  warming up' * message.warming}"
        )
