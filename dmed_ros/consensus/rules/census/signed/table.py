"""The latest genuine vote of each robot on the roster, and whether it still counts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dmed_ros.consensus.arithmetic import LARGEST
from dmed_ros.consensus.rules.census.message import GONE, STEPS, VOTES, error_code, vote_type
from dmed_ros.consensus.rules.census.signed.inbox import History
from dmed_ros.consensus.rules.census.signed.message import read_vote
from dmed_ros.consensus.rules.census.table import (
    MEAN_OF_GAPS,
    NEVER,
    OVERDUE_GAPS,
    OVERDUE_ROUNDS,
    TIMEOUT_GAPS,
)

_LARGEST_ERROR = error_code(LARGEST, LARGEST)

# Times are the holder's rounds. Nothing here rests on another robot's word, as an age would.
_NOTES = {
    "alive": False,
    "cast_at": 0,  # when the vote arrived, which is the most that can be known
    "stepped_at": NEVER,
    "gap": 0.0,  # the mean one between rises
    "gaps": 0,
    "two_votes_start": -1,
    "caught_at": NEVER,  # when it last was excluded, or showed two votes
    "outlier": False,
    "contrary": 0,
}


class SignedTable:
    """A row for each robot on the roster. A vote counts once it has been seen to rise.

    So a dead robot's last vote can go on being passed around, where it keeps older ones out.
    """

    def __init__(self, robots: int, own: int, fields: int) -> None:
        self.now, self.own = 0, own
        self.signed = [b""] * robots  # as they are passed on
        self.frame_codes = [0] * robots
        self.votes = np.zeros(robots, vote_type(fields))
        self.votes["robot"] = np.arange(robots)
        self.notes: dict[str, Any] = {key: np.full(robots, first) for key, first in _NOTES.items()}
        self.voting = self.overdue = self.excluded = np.zeros(robots, bool)
        self.usual_gap = 1.0
        self.patience = self.timeout = 0.0  # after which a usual vote is overdue, and expires

    def run_round(
        self,
        newer: Mapping[int, bytes],
        histories: Sequence[History],
        timeout_rounds: int,
        crossing_rounds: int,
    ) -> None:
        """A liar can rush one vote ahead of its successors, by up to `crossing_rounds`.

        It can also make gaps short by passing votes on well. So gaps only lengthen the times.
        """
        self.now += 1
        notes = self.notes
        self._replace(newer)
        gaps = np.sort(notes["gap"][notes["alive"]])
        self.usual_gap = max(float(gaps[(len(gaps) - 1) // 2]) if len(gaps) else 0.0, 1.0)
        least = min(OVERDUE_ROUNDS, timeout_rounds)
        self.patience = crossing_rounds + max(least, OVERDUE_GAPS * self.usual_gap)
        self.timeout = crossing_rounds + max(timeout_rounds, TIMEOUT_GAPS * self.usual_gap)
        silence = self.now - notes["cast_at"]
        notes["alive"] &= silence <= np.maximum(self.timeout, TIMEOUT_GAPS * notes["gap"])
        self.overdue = notes["alive"] & (
            silence > np.maximum(self.patience, OVERDUE_GAPS * notes["gap"])
        )

        caught_in = np.array([history.two_votes_start for history in histories])
        self.excluded = (caught_in >= self.votes["start"]) & (caught_in >= 0)
        notes["caught_at"][self.excluded | (caught_in > notes["two_votes_start"])] = self.now
        notes["two_votes_start"] = caught_in
        self.excluded[self.own] = False  # a robot knows which of the two is its own
        self.votes["flags"][self.excluded] = 0
        self.voting = notes["alive"] & (self.votes["flags"] & (VOTES | GONE) == VOTES)

    @property
    def two_faced(self) -> Any:
        """The robots that have signed two votes with one number, in this start or of late."""
        return self.now - self.notes["caught_at"] <= self.timeout

    def _replace(self, newer: Mapping[int, bytes]) -> None:
        notes, fields = self.notes, self.votes["values"].shape[1]
        rows = np.array(list(newer))
        risen = np.array([row == self.own or bool(self.signed[row]) for row in newer])
        entries = []
        for row, data in newer.items():
            _, start, _, flags, code, values, errors = read_vote(data, fields)
            self.signed[row], self.frame_codes[row] = data, code
            entries.append((row, start, 0, 0, 0, flags, values, errors, values))
        votes, held = np.array(entries, self.votes.dtype), self.votes[rows]
        np.minimum(votes["errors"], _LARGEST_ERROR, out=votes["errors"])
        self.votes[rows] = votes

        goes_on = risen & (votes["start"] == held["start"])
        stepped = goes_on & ((votes["flags"] ^ held["flags"]) & STEPS > 0)
        notes["stepped_at"][rows[stepped]] = self.now
        # One long outage must not stretch the times far.
        again = rows[risen]
        silence = np.minimum(self.now - notes["cast_at"][again], self.timeout)
        notes["gaps"][again] += 1
        weights = np.minimum(notes["gaps"][again], MEAN_OF_GAPS)
        notes["gap"][again] += (silence - notes["gap"][again]) / weights
        notes["alive"][again] = True
        notes["cast_at"][rows] = self.now
