"""What a robot asks of the way in which its rule talks to the others."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from dmed_ros.consensus.arithmetic import LARGEST, clip
from dmed_ros.consensus.mismatches import Mismatches
from dmed_ros.consensus.rule import Identity, Rule
from dmed_ros.consensus.rules.census.deciding import Decision
from dmed_ros.consensus.rules.census.report import Report
from dmed_ros.consensus.rules.census.tallying import Tally
from dmed_ros.consensus.settings import Settings
from dmed_ros.consensus.spaces.line import Floats
from dmed_ros.errors import RunError
from dmed_ros.wire.bulletin import Bulletin
from dmed_ros.wire.frame import Frame

Readings = Collection[Sequence[float]]


class Contact(NamedTuple):
    """A robot whose own packets come."""

    name: str
    loss: float  # the share of them that has not, of late
    is_usable: bool = True
    one_way_rounds: int = 0  # for which it has not heard this robot, where the rule needs that


class Exchange(ABC):
    """It owns the rule, since a reset may need a new one."""

    rule: Rule

    def __init__(self, identity: Identity, channel: str, settings: Settings) -> None:
        self.identity, self.channel, self.settings = identity, channel, settings
        self.sequence = 0  # rounds since this start
        self.epoch = 0  # resets that the group has had
        self.reading: Sequence[float] | None = None  # the latest, while it counts as fresh
        self.estimate: tuple[float, ...] | None = None
        self.doubt = ""  # a reason not to be settled that only the robot's node can see
        self.mismatches = Mismatches()

    @abstractmethod
    def hear(self, packet: Frame | Bulletin) -> None:
        """Of this robot's channel. Raise PacketError to have it counted as dropped."""

    @abstractmethod
    def step(self) -> None:
        """The rest of a round, after its packets and its reading."""

    @abstractmethod
    def send(self) -> bytes: ...

    def hurry(self) -> bytes:
        """Between rounds: bring the estimate up to date, and return a packet if there is news."""
        return b""

    @abstractmethod
    def goodbye(self) -> bytes: ...

    @abstractmethod
    def reset(self) -> None: ...

    def forget(self) -> str:
        """Make those who are here the fleet, and return what was done. Or raise RunError."""
        raise RunError(f"rule {self.settings.rule} keeps no list of members")

    @property
    def decision(self) -> Decision | None:
        return None

    def decide(self, why_unsettled: str) -> int:
        """Ask for a decision, and return the number that it should get. Or raise RunError."""
        raise RunError(
            f"rule {self.settings.rule} keeps no list of members who could agree; use rule: census"
        )

    def limit_air(self, bytes_per_second: float, framing_bytes: int) -> None:  # noqa: B027
        """A rule that speaks in every round leaves it to the radio to drop what does not fit."""

    def retune(self, settings: Settings) -> None:
        self.settings = settings
        self.rule.retune(settings.of_rule)

    @abstractmethod
    def why_unsettled(self) -> str: ...

    @abstractmethod
    def contacts(self) -> list[Contact]: ...

    @abstractmethod
    def covariance(self, settled: bool, readings: Readings) -> Floats:
        """Of the estimate, along the axes of the space, but for rounding."""

    def problems(self) -> Mapping[str, str]:
        return {}

    def details(self) -> Mapping[str, object]:
        return {}

    def tally(self) -> Tally | None:
        return None

    def report(self) -> Report | None:
        return None

    def common_frame(self) -> str:
        """That of the votes, for a robot with no reading of its own; empty if it is not known."""
        return ""

    def neighbors_estimates(self) -> list[Sequence[float]]:
        """Where they are all that a robot knows of the others' readings."""
        return []

    def telling_votes(self) -> Floats | None:
        """The values from which to judge whether the group needs a `space`."""
        return None

    def _take_estimate(self) -> None:
        given = self.rule.estimate
        if given is None:
            self.estimate = None
            return
        try:
            estimate = tuple([clip(float(value), LARGEST) for value in given])
        except (TypeError, ValueError):
            estimate = ()
        if len(estimate) != self.identity.fields or math.isnan(sum(estimate)):
            raise RunError(
                f"rule {self.settings.rule} gave {self.identity.name} the estimate {given!r}; "
                f"expected a list of {self.identity.fields} number(s), or None"
            )
        self.estimate = estimate
