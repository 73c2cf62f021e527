"""When a census robot is settled (docs/rules.md#settled)."""

from collections import Counter
from collections.abc import Sequence
from itertools import islice

from dmed_ros.consensus.frame_ids import DIFFERENT_FRAMES
from dmed_ros.consensus.rules.census.absence import ARRIVING, Absence
from dmed_ros.consensus.rules.census.doubt import STEPPING, why_in_doubt
from dmed_ros.consensus.rules.census.outliers import disagree
from dmed_ros.consensus.rules.census.settings import CensusSettings
from dmed_ros.consensus.rules.census.steps import Steps
from dmed_ros.consensus.rules.census.table import Table, count
from dmed_ros.consensus.rules.census.wariness import Wariness
from dmed_ros.fleet.fleet import Fleet
from dmed_ros.gossip.gossip import Gossip
from dmed_ros.gossip.source import HERE

ARRIVAL_ROUNDS = 10  # with no new voter, after which the table counts as complete
TURNOVER = 0.05  # the share of a complete table that may be new
VOUCHED_BEATS = 2.5  # for which a neighbor's summary holds


class Settling:
    def __init__(self, gossip: Gossip, fleet: Fleet, table: Table, absence: Absence) -> None:
        self.why_not = ARRIVING
        self.summary = 0  # for the neighbors: of the votes on which this robot may act
        self.wariness = Wariness(gossip, table) if gossip.trust else None
        self._gossip, self._fleet, self._table, self._absence = gossip, fleet, table, absence
        self._is_complete, self._began_at, self._vouched_from = False, 0, 0

    def start_afresh(self) -> None:
        self._is_complete, self._began_at, self.why_not = False, self._gossip.now, ARRIVING
        self._vouched_from = self._began_at + ARRIVAL_ROUNDS  # when the neighbors have it too

    def quorum(self, settings: CensusSettings) -> int:
        """The fresh votes that are needed."""
        if settings.min_voters:
            return settings.min_voters
        return max(2, self.wariness.quorum() if self.wariness else self._table.readers // 2 + 1)

    def why_no_quorum(self, settings: CensusSettings) -> str:
        table, quorum = self._table, self.quorum(settings)
        if table.fresh < quorum:
            return f"{table.fresh} fresh vote(s), where {quorum} are needed"
        is_pair = table.voters == 2 and not settings.min_voters
        if is_pair and disagree(settings.statistic().space, table.votes[table.voting]):
            return "there are only two votes, and they disagree; min_voters: 2 accepts that"
        return ""

    def judge(
        self, settings: CensusSettings, estimate: Sequence[float], steps: Steps | None
    ) -> None:
        table = self._table
        self._watch_growth()
        stands = self._fleet.goes_on and self._is_complete
        is_vouched_for = not (stands or self.wariness) and self._is_vouched_for()
        self.summary = table.summary * (stands and not self.wariness)
        self.why_not = (
            self._why_in_conflict()
            or ("" if settings.min_voters else self._absence.why_stopped(is_vouched_for))
            or self.why_no_quorum(settings)
        )
        if self.why_not:
            return
        if self.wariness:
            self.why_not = self.wariness.why_not if self.wariness.has_waited else ARRIVING
        elif not (self._is_complete or is_vouched_for):
            self.why_not = ARRIVING
        elif steps and steps.under_way.any():
            self.why_not = STEPPING
        else:
            self.why_not = why_in_doubt(table, settings.statistic(), estimate, steps)

    def _why_in_conflict(self) -> str:
        table = self._table
        if table.fresh < 2 and count(table.alive & ~table.overdue) < 2:
            return "alone"
        if why := self._absence.why_in_conflict() or table.feed.why_in_conflict():
            return why
        if len(table.frames) > 1 and not (self.wariness and self._is_in_common_frame()):
            return DIFFERENT_FRAMES
        return ""

    def _is_in_common_frame(self) -> bool:
        """A liar can claim any frame. So a few votes in another one count as broken sensors."""
        frames, own = self._table.votes["frame"], self._table.own
        votes = Counter(filter(None, frames[self._table.voting].tolist()))
        common = votes[frames[own]] if frames[own] else max(votes.values(), default=0)
        return not votes or 2 * common > votes.total()

    def _is_vouched_for(self) -> bool:
        """Whether a neighbor that may act has the same voters. That spares a newcomer the wait."""
        gossip, summary = self._gossip, self._table.summary
        since = max(gossip.now - VOUCHED_BEATS * gossip.pace.beat, self._vouched_from)
        return any(
            link.summary == summary and link.heard_at >= since and sender.presence is HERE
            for sender, link in gossip.links.neighbors.items()
        )

    def _watch_growth(self) -> None:
        """Whether the table has stopped growing, so that its votes are the whole group's."""
        gossip, table = self._gossip, self._table
        if self._is_complete and not table.arrived_at:
            return
        # On slow links the next votes take longer to come. Until one comes back, assume the worst.
        delay = gossip.pace.timeout if gossip.delay is None else gossip.delay
        gap = (gossip.roll.age - gossip.pace.beat) // 2  # over many hops they come in bunches
        wait = max(ARRIVAL_ROUNDS, gossip.links.repeats_in(), gap) + delay
        since = gossip.now - min(wait, ARRIVAL_ROUNDS + gossip.pace.timeout)
        last_two = [at for at in islice(reversed(table.arrived_at.values()), 2) if at > since]
        if len(last_two) == 2 and not (self._is_complete or gossip.is_surveyed):
            return  # still growing. In a large fleet, a look at all would slow the start down
        table.arrived_at = {author: at for author, at in table.arrived_at.items() if at > since}
        first_at = [table.first_at.get(author, since) for author in table.arrived_at]
        # One robot that keeps coming back must not hold up the rest.
        arrivals = len(first_at) - (min(first_at, default=gossip.now) <= since)
        allowed = TURNOVER * len(table.sources) * self._is_complete
        self._is_complete = since > self._began_at and arrivals <= allowed
