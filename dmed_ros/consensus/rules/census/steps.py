"""Whether the group's value has just jumped, before all votes show it."""

from typing import NamedTuple

import numpy as np

from dmed_ros.consensus.rules.census.table import Flags, Table, count
from dmed_ros.consensus.rules.census.vote import SURPRISED
from dmed_ros.consensus.spaces.line import Space
from dmed_ros.gossip.gossip import Gossip
from dmed_ros.gossip.source import NEVER

# Loss may hold a vote up for longer than usual. A step is remembered until the last can show it.
LATE_FACTOR, LATE_ROUNDS = 1.5, 4
FEWEST_SHARE = 0.04  # of the votes. In a large fleet, so many are surprised by noise alone


class Steps(NamedTuple):
    under_way: Flags  # for each field: whether the readings that are held back count already
    outdated: Flags  # for each row: whether its vote is probably from before the step


def find_steps(table: Table, space: Space, gossip: Gossip) -> Steps | None:
    """A vote shows a step by a surprising reading, or by an average that has just restarted."""
    votes, voting, now = table.votes, table.voting, gossip.now
    if len(table.surprised) + len(table.stepped_at) < max(2, FEWEST_SHARE * table.voters):
        return None
    surprised = voting & (votes["flags"] & SURPRISED > 0)
    # News leaves at once. So a vote that shows none held until news from there could have come.
    travel = table.travel()
    if gossip.delay:  # ages leave out the links' delay, and each round may have been a hop
        travel = travel + np.minimum(gossip.delay / 2 * travel, gossip.pace.timeout)
    held_at = now - travel
    oldest = now - LATE_FACTOR * travel[voting].max() - LATE_ROUNDS
    table.stepped_at = {author: at for author, at in table.stepped_at.items() if at > oldest}
    stepped_at = np.array([table.stepped_at.get(author, NEVER) for author in table.row_authors])
    stepped = voting & (stepped_at > NEVER) & ~surprised
    showing = surprised | stepped
    if count(showing) < 2:
        return None

    offsets = space.offsets(votes["latest"][surprised], votes["values"][surprised])
    alike = np.maximum((offsets > 0).sum(axis=0), (offsets < 0).sum(axis=0))
    many = [each > 0 and _are_many(each + count(stepped), table.voters) for each in alike]
    many = many if space.has_order else [any(many)]  # a point moves as a whole

    first = np.where(surprised, held_at, stepped_at)[showing].min()
    older = voting & ~showing & (held_at < first)
    return Steps(np.array(many), older & _are_many(count(showing), count(voting & ~older)))


def _are_many(some: int, among: int) -> bool:
    """Too many to be spikes. Not half, because broken sensors take no part in a step."""
    return some >= 2 and 3 * some > among
