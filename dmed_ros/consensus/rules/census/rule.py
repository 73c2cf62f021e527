"""The census rule: everyone's latest vote, and their exact median."""

from collections.abc import Mapping, Sequence

import numpy as np

from dmed_ros.consensus.arithmetic import UNKNOWN_VARIANCE
from dmed_ros.consensus.frame_ids import frame_code
from dmed_ros.consensus.neighborhood import Link
from dmed_ros.consensus.rule import Identity
from dmed_ros.consensus.rules.census import outliers
from dmed_ros.consensus.rules.census.absence import Absence
from dmed_ros.consensus.rules.census.covariance import covariance
from dmed_ros.consensus.rules.census.feed import Feed
from dmed_ros.consensus.rules.census.findings import problems
from dmed_ros.consensus.rules.census.news import Change, change_of, least_news
from dmed_ros.consensus.rules.census.own_vote import OwnVote
from dmed_ros.consensus.rules.census.report import Report, report
from dmed_ros.consensus.rules.census.settings import CensusSettings
from dmed_ros.consensus.rules.census.settling import Settling
from dmed_ros.consensus.rules.census.steps import Steps, find_steps
from dmed_ros.consensus.rules.census.table import Table
from dmed_ros.consensus.rules.census.tallying import Tally, Tallying
from dmed_ros.consensus.rules.census.vote import AWAITED, Vote, read_vote
from dmed_ros.consensus.spaces.line import Floats
from dmed_ros.errors import some
from dmed_ros.fleet.fleet import Fleet
from dmed_ros.wire.keys import VOTE

_FIRST_VOTE_SECONDS = 0.5  # for which it stands, while the robot is not settled


class Census(Tallying):
    def __init__(
        self,
        settings: CensusSettings,
        identity: Identity,
        feed: Feed,
        absence: Absence,
        fleet: Fleet,
    ) -> None:
        super().__init__(settings, identity, feed, absence)
        self.own_vote = OwnVote(identity.fields, self.space)
        self.table = Table(feed, self.space, identity.fields)
        self.settling = Settling(feed.gossip, fleet, self.table, absence)
        self._fleet, self._key = fleet, feed.own_key(VOTE)
        self._have_most_voted = False  # of the first list
        self._outliers = outliers.Outliers(self.space)
        self._steps: Steps | None = None
        self._sent: Vote | None = None
        self._votes_sent = 0  # that were no abstentions
        self._cast_from: tuple[object, ...] = ()
        self._is_retuned = False

    def retune(self, settings: CensusSettings) -> None:
        self.settings, self._is_retuned = settings, True

    def absorb(self, reading: Sequence[float]) -> None:
        if self.space.holds(reading):
            self.reading = reading
            near = () if self.own_vote.knows_noise else self._likely_noise(np.array(reading))
            self.own_vote.absorb(reading, self.settings.memory_readings, near)

    def _likely_noise(self, reading: Floats) -> Sequence[float]:
        """For each axis, a change that the group's spread makes likely to be noise.

        Else the second readings of slow sensors would look like a step, for as long as they wait.
        """
        space, votes = self.space, self.table.counted
        if len(votes) < outliers.FEWEST_VOTES:
            return ()
        spreads = outliers.spread_of(np.abs(space.offsets(votes, self._median())))
        near = outliers.far_spreads(len(votes)) * spreads
        for part, slack in zip(space.parts(len(near)), space.slack(reading), strict=True):
            near[part] = np.maximum(near[part], slack)
        return near.tolist()

    def stop_voting(self) -> None:
        self.reading = None
        self.own_vote.abstain()

    def begin_round(self, at_beat: bool) -> None:
        self.own_vote.end_round()
        self._cast(at_beat)

    def start_afresh(self, with_others: bool) -> None:
        reading = self.reading
        self.stop_voting()
        if reading is not None:
            self.absorb(reading)
        if with_others:
            self.settling.start_afresh()

    def _cast(self, at_beat: bool) -> None:
        """The robot counts its vote as it was sent, so that all at rest hold the same median."""
        flags = AWAITED * (self.awaits_reading and not self.reading)
        gossip = self._gossip
        last = gossip.own.held.get(self._key)
        # In a large fleet each version costs every robot. And a second reading is a surprise
        # until others' votes have come, which show how large noise may be.
        is_first = self._votes_sent == 1 and self.reading and self.settling.why_not
        first_rounds = _FIRST_VOTE_SECONDS / self.round_seconds if is_first else 0
        least_rounds = max(first_rounds, gossip.pace.batch - 1)
        if self._sent and last and gossip.now - last.written_at < least_rounds:
            return
        cast_from = self.own_vote.changes, flags, self.frame_id
        if cast_from == self._cast_from and not at_beat:
            return
        is_same, self._cast_from, sent = cast_from[1:] == self._cast_from[1:], cast_from, self._sent
        if is_same and not at_beat and self.own_vote.is_near_last_cast(self._least_news()):
            return
        vote = self.own_vote.cast(flags, frame_code(self.frame_id))
        median = self.estimate or vote.values
        limits = self._least_news(), gossip.pace.stretch
        change = change_of(sent, vote, self.space, median, *limits) if sent else Change.NEWS
        if change is Change.NEWS or (change and at_beat):
            body = vote.packed()
            if body != self._gossip.own.body(self._key):
                self._gossip.publish(self._key, body, is_news=change is Change.NEWS)
            self._sent = read_vote(body, self.space, self.identity.fields)
            self._votes_sent += bool(self.reading)
            self.own_vote.note_cast()

    def _least_news(self) -> float:
        return least_news(self.own_vote.is_still, self._gossip.pace.stretch)

    def hurry(self) -> bool:
        self._cast(at_beat=False)
        if has_changed := self.table.follow():
            self._take_median()
            self.settling.judge(self.settings, self.estimate or (), self._steps)
        return has_changed

    def step(self, links: Sequence[Link]) -> None:
        table, settings, wariness = self.table, self.settings, self.settling.wariness
        is_due = self._steps and self._gossip.now % self._gossip.pace.batch == 0
        if table.follow() or is_due or self._is_retuned:
            self._take_median()
        estimate, steps = self.estimate or (), self._steps
        if wariness:
            has_quorum = not self.settling.why_no_quorum(settings)
            times = self._crossing_rounds(), self.round_seconds
            wariness.watch(has_quorum, settings.statistic(), estimate, *times)
        self.settling.judge(settings, estimate, steps)
        self.summary = self.settling.summary
        # During a step, a vote may be far only because it is early or late.
        is_stepping = steps and (steps.under_way.any() or steps.outdated.any())
        if not (is_stepping or (wariness and wariness.why_not)):
            self._outliers.end_round(table, self._median)

    def _crossing_rounds(self) -> int:
        room = self._gossip.outbox.room
        return self.settings.crossing(self.absence.expected, room, self.identity.fields)

    def _take_median(self) -> None:
        """With no vote, the last estimate stays."""
        table, self._steps, self._is_retuned = self.table, None, False
        self._outliers.is_due = True
        if not table.voters:
            return
        values = table.counted
        if not self._gossip.trust:  # a third of the votes may be liars'
            self._steps = find_steps(table, self.space, self._gossip)
        if self._steps:
            values = np.where(self._steps.under_way, table.votes["latest"][table.voting], values)
        self.estimate = self.space.quantile(values, self.settings.quantile).tolist()

    def _median(self) -> Floats:
        if self.estimate and self.settings.quantile == 0.5 and not self._steps:
            return np.array(self.estimate)
        return self.space.quantile(self.table.counted)

    def why_unsettled(self) -> str:
        return self.settling.why_not

    @property
    def voters(self) -> int:
        return self.table.voters

    @property
    def is_outlier(self) -> bool:
        """Whether this robot's own vote is far from the rest."""
        named = self._outliers.named
        return self._gossip.own.author in named and bool(self.table.voting[self.table.own])

    @property
    def outliers(self) -> list[str]:
        if not (named := self._outliers.named):
            return []
        rows = [row for row in self.table.rows_of(list(named)) if self.table.voting[row]]
        return sorted(self.absence.name_of(self.table.sources[row].author) for row in rows)

    def tally(self) -> Tally:
        return Tally(self.voters, self.is_outlier, self.outliers)

    def reach(self) -> Floats:
        slack = self.space.slack(np.array(self.estimate))
        return outliers.reach_of(self.space, self.table.votes[self.table.voting], slack)

    def common_frame(self) -> str:
        codes = self.table.frames
        names = map(self._feed.frame_of, self.table.sources if codes else ())
        return next((name for name in names if frame_code(name) in codes), "")

    def why_too_few_to_decide(self) -> str:
        """With `fleet`, nodes that are up before their drivers must not make a majority."""
        table, members, first = self.table, self._fleet.members, len(self.settings.fleet)
        if self._have_most_voted or self.settings.min_voters or not (first and members):
            return ""
        outside = sum(map(self._feed.is_outside, table.sources))
        needed = min((first - outside) // 2 + 1, len(members.seats) - outside)
        self._have_most_voted = table.voters >= needed
        return f"{table.voters} of the fleet's {first} robots have voted" * (table.voters < needed)

    def telling_votes(self) -> Floats:
        """With keys the middle two, since liars could put any value beyond them."""
        votes = self.table.counted
        middle = ((len(votes) - 1) // 2, len(votes) // 2)
        return self.space.ranked(votes, middle) if self._gossip.trust and len(votes) else votes

    def covariance(self, settled: bool = True) -> Floats:
        table = self.table
        votes, estimate = table.votes[table.voting], np.array(self.estimate)
        found = covariance(self.settings.statistic(), votes, estimate, settled)
        if not settled and (self.settling.why_no_quorum(self.settings) or table.awaiting):
            return found + UNKNOWN_VARIANCE * np.eye(len(found))
        return found

    def report(self) -> Report:
        return report(self.table, self._outliers.named, self.absence, self._gossip, self.space)

    def problems(self) -> dict[str, str]:
        median = self._median() if self.is_outlier else None
        return problems(self._gossip, self.table, self.absence, self.space, median)

    def details(self) -> Mapping[str, object]:
        table, absence, members = self.table, self.absence, self._fleet.members
        named = {
            "outliers": self.outliers,
            "overdue": absence.names(table.authors(table.overdue & table.voting)),
            "awaited": absence.names(table.authors(table.awaited)),
            "absent": absence.names(absence.authors()),
        }
        found = {
            "voters": self.voters,
            "quorum": self.settling.quorum(self.settings),
            "members": len(members.seats) if members else 0,
            "held_readings": self.own_vote.surprises,
        }
        if trust := self._gossip.trust:
            named["two_faced"] = absence.names(absence.two_faced())
            found |= {"roster": absence.expected, "crossing_rounds": self._crossing_rounds()}
            found |= {"signature_checks": trust.checks}
        return {**found, **{key: some(names) or "none" for key, names in named.items()}}
