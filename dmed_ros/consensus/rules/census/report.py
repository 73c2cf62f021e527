"""What one robot knows of its group, in plain values."""

from collections.abc import Callable, Sequence
from enum import Enum
from typing import NamedTuple

from dmed_ros.consensus.rules.census.message import GONE
from dmed_ros.consensus.rules.census.outliers import spread_of
from dmed_ros.consensus.rules.census.table import AnyTable
from dmed_ros.consensus.spaces.line import Space
from dmed_ros.settings.names import natural_order


class State(Enum):
    VOTES = "votes"
    OVERDUE = "overdue"
    OUTLIER = "outlier"
    NO_READING = "no reading"
    LOST = "lost"  # its vote has expired
    NOT_HEARD = "not heard"  # this and the next, only with keys
    TWO_FACED = "two-faced"


class Member(NamedTuple):
    name: str
    state: State
    vote: Sequence[float]  # empty if it has none that counts
    age_rounds: int


class Report(NamedTuple):
    """With no vote, `low`, `high` and `spread` are empty."""

    members: list[Member]
    low: Sequence[float]
    high: Sequence[float]
    spread: Sequence[float]  # for each part of the space


def report(table: AnyTable, name_of: Callable[[int], str], space: Space) -> Report:
    rows = (table.votes["flags"] & GONE == 0).nonzero()[0].tolist()
    members = [_member(table, row, name_of, space) for row in rows]
    members.sort(key=lambda member: natural_order(member.name))
    if not len(votes := table.votes["values"][table.voting]):
        return Report(members, (), (), ())
    low, high = map(space.shown, space.ranked(votes, (0, -1)).tolist())
    offsets = space.offsets(votes, space.quantile(votes))
    parts = zip(space.lengths(offsets).T, space.parts(offsets.shape[1]), strict=True)
    spread = [float(spread_of(lengths[space.having(votes, part)])) for lengths, part in parts]
    return Report(members, low, high, spread)


def _member(table: AnyTable, row: int, name_of: Callable[[int], str], space: Space) -> Member:
    notes, vote = table.notes, table.votes[row]
    name, age = name_of(int(vote["robot"])), table.now - int(notes["cast_at"][row])
    if not table.voting[row]:
        return Member(name, State.NO_READING if notes["alive"][row] else State.LOST, (), age)
    state = State.OVERDUE if table.overdue[row] else State.VOTES
    return Member(
        name,
        State.OUTLIER if notes["outlier"][row] else state,
        space.shown(vote["values"].tolist()),
        age,
    )
