"""What the rules that count votes over gossip have in common."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from dmed_ros.consensus.rule import Identity, Rule
from dmed_ros.consensus.rules.census.absence import Absence
from dmed_ros.consensus.rules.census.feed import Feed
from dmed_ros.consensus.rules.census.own_vote import combined
from dmed_ros.consensus.rules.census.report import Report
from dmed_ros.consensus.rules.census.settings import CensusSettings
from dmed_ros.consensus.spaces import SPACES
from dmed_ros.consensus.spaces.line import Floats


class Tally(NamedTuple):
    voters: int
    is_outlier: bool  # the own vote
    outliers: Sequence[str]


class Tallying(Rule[CensusSettings]):
    """A round is `begin_round` and `step`."""

    settings_type = CensusSettings
    waits_for_sensor = False
    summary = 0  # for the packets' header

    def __init__(
        self, settings: CensusSettings, identity: Identity, feed: Feed, absence: Absence
    ) -> None:
        super().__init__(settings, identity)
        self.space, self.absence = SPACES[settings.space], absence
        self._feed, self._gossip = feed, feed.gossip

    def combine(self, readings: Sequence[Sequence[float]]) -> Sequence[float]:
        return combined(readings, self.space)

    @abstractmethod
    def begin_round(self, at_beat: bool) -> None:
        """Cast the own vote. Small changes wait for a round with a heartbeat."""

    @abstractmethod
    def hurry(self) -> bool:
        """Between rounds: cast any news, and return whether the estimate has been taken anew."""

    @abstractmethod
    def start_afresh(self, with_others: bool) -> None:
        """Forget the readings, after a reset."""

    @abstractmethod
    def tally(self) -> Tally: ...

    @abstractmethod
    def report(self) -> Report: ...

    @abstractmethod
    def covariance(self, settled: bool = True) -> Floats:
        """Of the estimate, along the axes of the space, but for rounding. It needs a vote."""

    @abstractmethod
    def reach(self) -> Floats:
        """For each part, the distance that is near the estimate. It needs a vote."""

    @abstractmethod
    def common_frame(self) -> str: ...

    def why_too_few_to_decide(self) -> str:
        return ""

    def telling_votes(self) -> Floats | None:
        """The values from which to judge whether the group needs a `space`."""
        return None
