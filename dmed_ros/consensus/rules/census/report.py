"""What one robot knows of its group, in plain values."""

from collections.abc import Collection, Mapping, Sequence
from enum import Enum
from typing import NamedTuple

from dmed_ros.consensus.rules.census.absence import Absence
from dmed_ros.consensus.rules.census.outliers import spread_of
from dmed_ros.consensus.rules.census.table import Table
from dmed_ros.consensus.spaces.line import Space
from dmed_ros.gossip.gossip import Gossip
from dmed_ros.gossip.source import ENDED
from dmed_ros.settings.names import natural_order


class State(Enum):
    VOTES = "votes"
    OVERDUE = "overdue"
    OUTLIER = "outlier"
    NO_READING = "no reading"
    LOST = "lost"  # its vote has expired
    NOT_HEARD = "not heard"  # though it is on the list of members
    TWO_FACED = "two-faced"  # only with keys
    OUTDATED = "outdated"  # others have since seen the thing somewhere else
    SETTLED, UNSETTLED = "settled", "not settled"  # in the row of a key


class Member(NamedTuple):
    name: str
    state: State
    vote: Sequence[float]  # empty if it has none that counts
    age_rounds: int
    more: Mapping[str, str] = {}


class Report(NamedTuple):
    """With no vote, `low`, `high` and `spread` are empty."""

    members: list[Member]
    low: Sequence[float]
    high: Sequence[float]
    spread: Sequence[float]  # for each part of the space
    absent: Sequence[str]
    is_signed: bool


def report(
    table: Table, outliers: Collection[int], absence: Absence, gossip: Gossip, space: Space
) -> Report:
    absent, members = absence.authors(), []
    for row, source in enumerate(table.sources):
        if source.presence is not ENDED:
            state = _state(table, row, outliers)
            vote = space.shown(table.votes["values"][row].tolist()) if table.voting[row] else ()
            age = gossip.now - max(source.lived_at, 0)
            members.append(Member(absence.name_of(source.author), state, vote, age))
    unheard = absence.names(absent - {source.author for source in table.sources})
    members += [Member(name, State.NOT_HEARD, (), gossip.now) for name in unheard]
    members.sort(key=lambda member: natural_order(member.name))
    of_fleet = absence.names(absent), gossip.trust is not None
    if not len(votes := table.counted):
        return Report(members, (), (), (), *of_fleet)
    low, high = map(space.shown, space.ranked(votes, (0, -1)).tolist())
    offsets = space.offsets(votes, space.quantile(votes))
    parts = zip(space.lengths(offsets).T, space.parts(offsets.shape[1]), strict=True)
    spread = [float(spread_of(lengths[space.having(votes, part)])) for lengths, part in parts]
    return Report(members, low, high, spread, *of_fleet)


def _state(table: Table, row: int, outliers: Collection[int]) -> State:
    source = table.sources[row]
    if source.two_faces:
        return State.TWO_FACED
    if not table.voting[row]:
        return State.NO_READING if table.alive[row] else State.LOST
    if source.author in outliers:
        return State.OUTLIER
    return State.OVERDUE if table.overdue[row] else State.VOTES
