"""Whether the group's value has just jumped, before all votes show it."""

from typing import NamedTuple

import numpy as np

from dmed_ros.consensus.rules.census.message import SURPRISED
from dmed_ros.consensus.rules.census.table import Flags, Table
from dmed_ros.consensus.spaces.line import Space


class Steps(NamedTuple):
    under_way: Flags  # for each field: whether the readings that are held back count already
    outdated: Flags  # for each row: whether its vote is probably from before the step


def find_steps(table: Table, space: Space) -> Steps | None:
    """A vote shows a step by a surprising reading, or by an average that has just restarted."""
    votes, notes, voting = table.votes, table.notes, table.voting
    cast_at = notes["cast_at"]
    if table.round_trip:  # ages leave out the links' delay, and each round may have been a hop
        delay = table.round_trip / 2 * (votes["age"] + 1)
        cast_at = cast_at - np.minimum(delay, table.timeout_rounds)
    surprised = voting & (votes["flags"] & SURPRISED > 0)
    stepped = voting & (notes["stepped_at"] > cast_at[voting].min()) & ~surprised
    showing = surprised | stepped
    if np.count_nonzero(showing) < 2:
        return None

    offsets = space.offsets(votes["latest"][surprised], votes["values"][surprised])
    alike = np.maximum((offsets > 0).sum(axis=0), (offsets < 0).sum(axis=0))
    many = [count > 0 and _are_many(count + stepped.sum(), voting.sum()) for count in alike]
    many = many if space.has_order else [any(many)]  # a point moves as a whole

    first = np.where(surprised, notes["cast_at"], notes["stepped_at"])[showing].min()
    older = voting & ~showing & (cast_at < first)
    return Steps(np.array(many), older & _are_many(showing.sum(), (voting & ~older).sum()))


def _are_many(count: int, among: int) -> bool:
    """Too many to be spikes. Not half, because broken sensors take no part in a step."""
    return count >= 2 and 3 * count > among
