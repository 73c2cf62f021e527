"""What the census rule makes of a table of votes, whether or not they are signed."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np

from dmed_ros.consensus.arithmetic import UNKNOWN_VARIANCE
from dmed_ros.consensus.frame import Frame
from dmed_ros.consensus.rule import Identity, Rule
from dmed_ros.consensus.rules.census import outliers
from dmed_ros.consensus.rules.census.ballot import Ballot, combined
from dmed_ros.consensus.rules.census.covariance import covariance
from dmed_ros.consensus.rules.census.message import AWAITED, Votes, are_awaited, space_of
from dmed_ros.consensus.rules.census.report import Report, report
from dmed_ros.consensus.rules.census.settings import CensusSettings
from dmed_ros.consensus.rules.census.table import AnyTable, Flags
from dmed_ros.consensus.spaces import SPACES
from dmed_ros.consensus.spaces.line import Floats
from dmed_ros.errors import some


class Tally(Rule[CensusSettings]):
    """The own vote, the median, the outliers and the report. A subclass keeps the table."""

    settings_type = CensusSettings
    waits_for_sensor = False
    table: AnyTable

    def __init__(self, settings: CensusSettings, identity: Identity) -> None:
        super().__init__(settings, identity)
        self.space = SPACES[settings.space]
        self.ballot = Ballot(identity, self.space)

    @abstractmethod
    def name_of(self, robot: int) -> str:
        """From the `robot` of a vote in the table."""

    @abstractmethod
    def _quorum(self) -> int:
        """The fresh votes that `settled` needs."""

    @abstractmethod
    def _travel_rounds(self) -> int:
        """How long votes take to get here."""

    def objection(self, packet: Frame) -> str:
        if (space := space_of(packet)) is self.space:
            return ""
        return f"{packet.name} has space: {space.name}, and this robot space: {self.space.name}"

    def combine(self, readings: Sequence[Sequence[float]]) -> Sequence[float]:
        return combined(readings, self.space)

    def absorb(self, reading: Sequence[float]) -> None:
        if self.space.holds(reading):
            self.reading = reading
            near = () if self.ballot.knows_noise else self._likely_noise(np.array(reading))
            self.ballot.absorb(reading, self.settings.memory_readings, self._travel_rounds(), near)

    def _likely_noise(self, reading: Floats) -> Sequence[float]:
        """For each axis, a change that the group's spread makes likely to be noise.

        Else the second readings of slow sensors would look like a step, for as long as they wait.
        """
        space, votes = self.space, self.table.votes["values"][self.table.voting]
        if len(votes) < outliers.FEWEST_VOTES:
            return ()
        spreads = outliers.spread_of(np.abs(space.offsets(votes, self._median())))
        near = outliers.far_spreads(len(votes)) * spreads
        for part, slack in zip(space.parts(len(near)), space.slack(reading), strict=True):
            near[part] = np.maximum(near[part], slack)
        return near.tolist()

    def stop_voting(self) -> None:
        self.reading = None
        self.ballot.abstain()

    def _own_vote(self, round_: int, flags: int = 0) -> Votes:
        return self.ballot.cast(
            round_, flags | AWAITED * (self.awaits_reading and not self.reading)
        )

    def _count_votes(self, values: Floats, stepping: bool) -> None:
        """`values` has a row for each of the table's. There has to be a vote."""
        table, quantile = self.table, self.settings.quantile
        estimate = self.space.quantile(values[table.voting], quantile)
        self.estimate = estimate.tolist()
        # During a step, a vote may be far only because it is early or late.
        if table.now % outliers.EVERY_ROUNDS == 0 and not stepping:
            outliers.judge(table, self.space, estimate if quantile == 0.5 else self._median())

    def _median(self) -> Floats:
        return self.space.quantile(self.table.votes["values"][self.table.voting])

    def _why_no_quorum(self) -> str:
        fresh, quorum = count(self.table.voting & ~self.table.overdue), self._quorum()
        if fresh < quorum:
            return f"{fresh} fresh vote(s), where {quorum} are needed"
        is_pair = self.voters == 2 and not self.settings.min_voters
        if is_pair and outliers.disagree(self.space, self.table.votes[self.table.voting]):
            return "there are only two votes, and they disagree; min_voters: 2 accepts that"
        return ""

    def telling_votes(self) -> Floats:
        """The values from which to judge whether the group needs a `space`."""
        return self.table.votes["values"][self.table.voting]

    @property
    def voters(self) -> int:
        return count(self.table.voting)

    @property
    def is_outlier(self) -> bool:
        """Whether this robot's own vote is far from the rest."""
        table = self.table
        return bool(table.notes["outlier"][table.own] and table.voting[table.own])

    @property
    def outliers(self) -> list[str]:
        return self._named(self.table.notes["outlier"] & self.table.voting)

    def _named(self, rows: Flags) -> list[str]:
        return sorted(map(self.name_of, self.table.votes["robot"][rows].tolist()))

    def covariance(self, settled: bool = True) -> Floats:
        """Of the estimate, along the axes of the space, but for rounding. It needs a vote."""
        table = self.table
        votes, estimate = table.votes[table.voting], np.array(self.estimate)
        found = covariance(self.settings.statistic(), votes, estimate, settled)
        if not settled and (self._why_no_quorum() or self._awaited().any()):
            return found + UNKNOWN_VARIANCE * np.eye(len(found))
        return found

    def _awaited(self) -> Flags:
        return are_awaited(self.table.votes) & self.table.notes["alive"]

    def report(self) -> Report:
        return report(self.table, self.name_of, self.space)

    def problems(self) -> dict[str, str]:
        if not self.is_outlier:
            return {}
        points = self.table.votes["values"][self.table.own], self._median()
        own, median = (spelled(self.space.shown(point.tolist())) for point in points)
        text = f"This robot's sensor is an outlier: it reads {own}, and the median is {median}."
        return {"outlier": text}

    def details(self) -> Mapping[str, object]:
        return {
            "voters": self.voters,
            "quorum": self._quorum(),
            "outliers": some(self.outliers) or "none",
            "overdue": some(self._named(self.table.overdue & self.table.voting)) or "none",
            "awaited": some(self._named(self._awaited())) or "none",
            "held_readings": self.ballot.surprises,
        }


def count(flags: Flags) -> int:
    return int(np.count_nonzero(flags))


def spelled(point: Sequence[float]) -> str:
    return " ".join(f"{value:.7g}" for value in point)
