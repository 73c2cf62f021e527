"""A median for each thing, from the votes that robots have on it."""

from collections.abc import Mapping, Sequence
from itertools import compress, islice
from typing import NamedTuple

import numpy as np

from dmed_ros.consensus.frame_ids import frame_code
from dmed_ros.consensus.neighborhood import Link
from dmed_ros.consensus.rule import Identity
from dmed_ros.consensus.rules.census.absence import ARRIVING, Absence
from dmed_ros.consensus.rules.census.covariance import covariance
from dmed_ros.consensus.rules.census.feed import NamedFeed
from dmed_ros.consensus.rules.census.outliers import reach_of
from dmed_ros.consensus.rules.census.report import Member, Report, State
from dmed_ros.consensus.rules.census.settings import CensusSettings
from dmed_ros.consensus.rules.census.tallying import Tally, Tallying
from dmed_ros.consensus.rules.things.board import Board
from dmed_ros.consensus.rules.things.own_things import OwnThings, Slots
from dmed_ros.consensus.rules.things.verdict import Judge, Verdict
from dmed_ros.consensus.spaces.line import Floats
from dmed_ros.consensus.spaces.pose import PLACE_METERS
from dmed_ros.errors import some
from dmed_ros.fleet.fleet import Fleet
from dmed_ros.gossip.source import NEVER, Source
from dmed_ros.limits import MAX_KEY_BYTES, MAX_THINGS
from dmed_ros.settings.names import natural_order

VERDICTS_A_ROUND = 100  # so that a change of all keys does not hold a round up
ARRIVAL_ROUNDS = 20  # from the start, in which it shows whose records are lacking
ONLY_KEY = ""  # of a quantity that is one thing

_FULL_ROUNDS = 50  # for which diagnostics tell of a key that found no room


class Thing(NamedTuple):
    """What the fleet makes of one key."""

    verdict: Verdict
    voters: Sequence[Source]  # in the order of the verdict's flags


class Things(Tallying):
    """With keys, call `see`, and read `settled`. Without, it is like any rule."""

    def __init__(
        self,
        settings: CensusSettings,
        identity: Identity,
        feed: NamedFeed,
        absence: Absence,
        fleet: Fleet,
        slots: Slots,
    ) -> None:
        super().__init__(settings, identity, feed, absence)
        self.things: dict[str, Thing] = {}
        self.changes = 0  # to `things`
        self.is_place = False  # whether the fields are a position in meters
        self.tenths = 1  # of a second since the start, which the robot keeps up to date
        self._has_keys = feed.definition.has_keys
        self.own = OwnThings(feed, slots, self.space, self._slack)
        self._board = Board(feed, fleet, self.space)
        self._frames: dict[int, str] = {}  # of its own sightings, by their codes
        self._full_at, self._past_limit, self._too_long = NEVER, 0, 0

    def _slack(self, point: Floats) -> Floats:
        slack = self.space.slack(point)
        return np.full_like(slack, PLACE_METERS) if self.is_place and self.space.is_flat else slack

    def absorb(self, reading: Sequence[float]) -> None:
        self.see(ONLY_KEY, reading, self.frame_id)

    def see(self, key: str, reading: Sequence[float], frame_id: str = "") -> None:
        """At most once a round for each key."""
        if len(key.encode()) > MAX_KEY_BYTES:
            self._too_long += 1
        elif self.space.holds(reading):
            self.reading, self.frame_id, frame = reading, frame_id, frame_code(frame_id)
            if len(self._frames) < MAX_THINGS:
                self._frames[frame] = frame_id
            self.own.see(key, reading, frame, self.tenths, self.settings.memory_readings)

    def frame_of(self, key: str) -> str | None:
        """That of a thing's votes; None if its name has not come."""
        verdict, voters = self.things[key]
        frame = int(verdict.votes["frame"].max())
        if not frame or frame in self._frames:
            return self._frames.get(frame, "")
        return next((x for x in map(self._feed.frame_of, voters) if frame_code(x) == frame), None)

    def common_frame(self) -> str:
        return (ONLY_KEY in self.things and self.frame_of(ONLY_KEY)) or ""

    def stop_voting(self) -> None:
        self.reading = None
        self.own.drop_all()

    def start_afresh(self, with_others: bool) -> None:
        self.own.drop_all()

    def retune(self, settings: CensusSettings) -> None:
        self.settings = settings
        self._board.review_all()

    def begin_round(self, at_beat: bool) -> None:
        self.own.cast(self.tenths, at_beat)
        if (past_limit := self.own.refused + self.own.displaced) != self._past_limit:
            self._past_limit, self._full_at = past_limit, self._gossip.now

    def hurry(self) -> bool:
        return False

    def step(self, links: Sequence[Link]) -> None:
        board, settings = self._board, self.settings
        board.follow()
        is_wary = self._gossip.trust is not None
        judge = Judge(settings.statistic(), self._slack, settings.min_voters, is_wary)
        for key in [*islice(board.due, VERDICTS_A_ROUND)]:
            voters, *evidence = board.take(key, self.round_seconds)
            self.changes += 1
            if voters:
                self.things[key] = Thing(judge.verdict(*evidence), voters)  # type: ignore[arg-type]
            else:
                self.things.pop(key, None)
        if only := self.things.get(ONLY_KEY) if not self._has_keys else None:
            self.estimate = only.verdict.value

    def why_unsettled(self) -> str:
        """With keys, what keeps all of them from being settled."""
        gossip, absence = self._gossip, self.absence
        why = (
            absence.why_in_conflict()
            or self._feed.why_in_conflict()
            or ("" if self.settings.min_voters else absence.why_stopped())
            or ARRIVING * (gossip.now < ARRIVAL_ROUNDS * gossip.pace.stretch)
        )
        if why or self._has_keys:
            return why
        only = self.things.get(ONLY_KEY)
        return only.verdict.why_unsettled if only else "no robot has seen it"

    def _outliers(self, thing: Thing) -> list[str]:
        return self.absence.names(
            x.author for x in compress(thing.voters, thing.verdict.is_outlier)
        )

    def _own_outliers(self) -> list[str]:
        own = self._gossip.own
        found = (
            key
            for key, (verdict, voters) in self.things.items()
            if verdict.is_outlier.any() and own in compress(voters, verdict.is_outlier)
        )
        return sorted(found, key=natural_order)

    def tally(self) -> Tally:
        if self._has_keys or (only := self.things.get(ONLY_KEY)) is None:
            return Tally(0, False, ())
        return Tally(len(only.verdict.votes), bool(self._own_outliers()), self._outliers(only))

    def covariance(self, settled: bool = True) -> Floats:
        verdict = self.things[ONLY_KEY].verdict
        return covariance(
            self.settings.statistic(), verdict.votes, np.array(verdict.value), settled
        )

    def reach(self) -> Floats:
        verdict = self.things[ONLY_KEY].verdict
        return reach_of(self.space, verdict.votes, self._slack(np.array(verdict.value)))

    def _age_rounds(self, source: Source, key: str) -> int:
        if source is self._gossip.own:
            return round((self.tenths - self.own.seen(key)) / 10 / self.round_seconds)
        return round(self._board.age_seconds(source, key, self.round_seconds) / self.round_seconds)

    def report(self) -> Report:
        """A row for each key or, for a single thing, for each robot that has seen it."""
        if self._has_keys:
            why = self.why_unsettled()
            rows = [self._row_of(key, thing, why) for key, thing in self.things.items()]
        else:
            rows = self._rows_of_voters() if ONLY_KEY in self.things else []
        rows.sort(key=lambda row: natural_order(row.name))
        absent = self.absence.names(self.absence.authors())
        return Report(rows, (), (), (), absent, self._gossip.trust is not None)

    def _row_of(self, key: str, thing: Thing, why: str) -> Member:
        verdict, why = thing.verdict, why or thing.verdict.why_unsettled
        age = min(self._age_rounds(source, key) for source in thing.voters)
        more = {
            "voters": str(len(verdict.votes)),
            "outliers": " ".join(self._outliers(thing)),
            "why_unsettled": why,
        }
        state = State.UNSETTLED if why else State.SETTLED
        return Member(key, state, self.space.shown(verdict.value), age, more)

    def _rows_of_voters(self) -> list[Member]:
        (verdict, voters), rows = self.things[ONLY_KEY], []
        values = iter(verdict.votes["values"].tolist())
        for source, counts, is_outlier in zip(voters, *verdict[-2:], strict=True):
            state = State.OUTLIER if is_outlier else State.VOTES if counts else State.OUTDATED
            vote = self.space.shown(next(values)) if counts else ()
            age = self._age_rounds(source, ONLY_KEY)
            rows.append(Member(self.absence.name_of(source.author), state, vote, age))
        return rows

    def problems(self) -> Mapping[str, str]:
        found = {}
        if far := self._own_outliers():
            what = some(far) if self._has_keys else "it"
            found["outlier"] = (
                f"This robot's sensor is an outlier: it sees {what} far from the rest."
            )
        if self._gossip.now - self._full_at < _FULL_ROUNDS:
            found["too many keys"] = (
                f"A robot votes on at most {MAX_THINGS:,} keys. A new one takes the place of the "
                "one that has not been seen for longest, or else is left out."
            )
        if self._too_long:
            found["long key"] = f"A key of more than {MAX_KEY_BYTES} bytes was left out."
        return found

    def details(self) -> Mapping[str, object]:
        if not self._has_keys:
            voters, _, outliers = self.tally()
            return {"voters": voters, "outliers": some(outliers) or "none"}
        things, own = self.things.values(), self.own
        far = {name for x in things if x.verdict.is_outlier.any() for name in self._outliers(x)}
        return {
            "keys": len(things),
            "settled_keys": len(self.settled()),
            "own_keys": len(own),
            "displaced_keys": own.displaced,
            "refused_sightings": own.refused + self._too_long,
            "outliers": some(sorted(far, key=natural_order)) or "none",
        }

    def settled(self) -> dict[str, Sequence[float]]:
        """The value of each key that may be acted on, if nothing outside the rule is in doubt."""
        things = {} if self.why_unsettled() else self.things
        return {key: x.verdict.value for key, x in things.items() if not x.verdict.why_unsettled}
