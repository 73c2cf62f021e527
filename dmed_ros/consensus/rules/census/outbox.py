"""Which of the others' votes go into a packet."""

import numpy as np

from dmed_ros.consensus.rules.census.message import (
    MAX_AGE,
    MAX_SILENCE,
    SURPRISED,
    Votes,
    vote_bytes,
)
from dmed_ros.consensus.rules.census.table import Table

SPARE_VOTES = 8  # that are passed on even where nobody seems to need them
NEWS_SENDS = 4  # for which news goes before the votes that are merely due


def pick_votes(table: Table, room: int, needed: bool) -> Votes:
    """The own vote, and then the most urgent that fit in `room` bytes.

    Votes take turns, in an order that differs from robot to robot, and news jumps the queue.
    `needed` says that some robot relies on hearsay.
    """
    now, notes, robots = table.now, table.notes, table.votes["robot"]
    due, repeats, fields = notes["due"], notes["repeats"], table.votes["values"].shape[1]
    silence = now - notes["risen_at"]
    rows = (notes["alive"] & (silence <= MAX_SILENCE)).nonzero()[0]
    most = room // vote_bytes(fields)
    most = most if needed else min(most, 1 + SPARE_VOTES)
    period = len(rows) / most
    salt = (int(robots[table.own]) | 1) * (2 * now + 1) & 0x7FFFFFFF
    chance = (robots * salt >> 23 & 0xFF) / 0x100

    if len(news := (notes["changed_at"] == now).nonzero()[0]):
        repeats[news] = NEWS_SENDS
        due[news] = np.minimum(due[news], now - period * (NEWS_SENDS + chance[news]))
    due[table.own] = -np.inf
    rows = rows[due[rows].argsort(kind="stable")[:most]]
    votes = table.votes.take(rows)
    fitting = (
        vote_bytes(fields, votes["flags"] & SURPRISED > 0).cumsum().searchsorted(room, "right")
    )
    rows, votes = rows[:fitting], votes[:fitting]

    repeats[rows] = owed = np.maximum(repeats[rows] - 1, 0)
    due[rows] = now + period * (chance[rows] + np.where(owed, -1 - owed, 0.5))
    votes["age"] = np.minimum(now - notes["cast_at"][rows], MAX_AGE)
    votes["silence"] = silence[rows]
    return votes
