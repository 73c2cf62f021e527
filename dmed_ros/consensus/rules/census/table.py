"""Every robot's latest vote: which of two is newer, and when one expires."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from dmed_ros.consensus.neighborhood import FORGET_TIMEOUTS
from dmed_ros.consensus.rules.census.message import (
    GONE,
    HAS_READ,
    NEEDS_RELAY,
    STEPS,
    VOTES,
    Votes,
)
from dmed_ros.limits import MAX_VOTES

Flags = NDArray[np.bool_]
Rows = NDArray[np.intp]

TIMEOUT_GAPS = 15  # a vote lasts for this many of its usual gaps between higher numbers
OVERDUE_GAPS = 6  # after which it is in doubt
OVERDUE_ROUNDS = 10  # before which it is not
MEAN_OF_GAPS = 20  # how many are in a vote's mean gap
NEVER = -(2**50)

_MAX_LEAP = 1000  # in a vote's number, beyond what its age explains
_MAX_RATE_RATIO = 10

# What the table notes about each robot, and its value at first. Times are the holder's rounds.
_NOTES = {
    "alive": False,  # an expired vote is kept, so that it stays expired. A goodbye expires too
    "first_at": NEVER,
    "cast_at": NEVER,
    "risen_at": NEVER,  # when the vote's number last rose
    "arrived_at": NEVER,  # when the robot last began to vote
    "changed_at": NEVER,  # when it last was new, or its flags were
    "stepped_at": NEVER,  # `cast_at` of the first vote after its average last restarted
    "gap": 0.0,  # the mean one between rises
    "gaps": 0,
    "has_read": False,  # in this start or an earlier one
    "earlier_start": -1,  # the one that the present start replaced
    "earlier_number": 0,
    "due": np.inf,  # for the outbox: the round of the vote's next turn
    "repeats": 0,  # and how many its news is still owed
    "outlier": False,
    "contrary": 0,  # the judgments in a row that have spoken against that
}


class AnyTable(Protocol):
    """Signed or not. The notes have at least `alive`, `cast_at`, `outlier` and `contrary`."""

    now: int
    own: int
    votes: Votes
    notes: dict[str, Any]
    voting: Flags
    overdue: Flags


class Table:
    """A row for each robot, the own one too, in the order of their ids.

    It works on arrays because a round brings hundreds of votes.
    """

    def __init__(self, own: Votes, timeout_rounds: int) -> None:
        self.timeout_rounds = timeout_rounds
        self.now = 0
        self.votes = own.copy()
        self.notes: dict[str, Any] = {name: np.array([value]) for name, value in _NOTES.items()}
        self.notes["first_at"][0] = self.notes["risen_at"][0] = 0
        self.own = 0  # its row
        self.living = self.voting = self.overdue = np.zeros(1, bool)
        self.usual_gap = 1.0  # over all votes
        self.round_trip: int | None = None  # rounds that the own vote spent on links to come back
        self.refused_at = NEVER  # when the table was last too full
        self.rivals = own[:0]  # this round's votes of another start than their row had

    def run_round(self, own: Votes, packets: Sequence[bytes], least_gap: float) -> None:
        """`least_gap` is what the size of a packet and the links' losses alone would give."""
        self.now += 1
        parts = [own.tobytes(), *packets]
        heard = np.frombuffer(b"".join(parts), own.dtype)
        first_hand = np.zeros(len(heard), bool)
        first_hand[[0, *accumulate(len(part) // own.itemsize for part in parts[:-1])]] = True
        self._merge(heard, first_hand)
        self._expire(least_gap)
        self.living = self.notes["alive"] & (self.votes["flags"] & GONE == 0)
        self.voting = self.living & (self.votes["flags"] & VOTES > 0)

    def timeout(self, gap: Any = 0.0) -> Any:
        """The rounds without a rise after which a vote with this mean gap expires."""
        return np.maximum(
            TIMEOUT_GAPS * gap, max(self.timeout_rounds, TIMEOUT_GAPS * self.usual_gap)
        )

    def patience(self, gap: Any = 0.0) -> Any:
        """Likewise, after which it is overdue."""
        least = max(min(OVERDUE_ROUNDS, self.timeout_rounds), OVERDUE_GAPS * self.usual_gap)
        return np.maximum(OVERDUE_GAPS * gap, least)

    def _merge(self, heard: Votes, first_hand: Flags) -> None:
        rows, has_row = self._find(heard["robot"])
        if not has_row.all():
            self._add_rows(np.unique(heard["robot"][~has_row]))
            rows, has_row = self._find(heard["robot"])
        self._time_echoes(heard, rows, has_row)

        rise = heard["number"] - self.votes["number"][rows]
        goes_on = (heard["start"] == self.votes["start"][rows]) & self.notes["alive"][rows]
        # One absurd number must not make all later ones look old. First hand beats hearsay.
        most = _MAX_LEAP + _MAX_RATE_RATIO * (self.now - self.notes["cast_at"][rows])
        newer = np.where(np.abs(rise) < most, rise > 0, first_hand)
        self.rivals = heard[:0]
        if not goes_on.all():
            self.rivals = heard[has_row & ~goes_on & self.notes["alive"][rows]]
            newer = np.where(goes_on, newer, self._may_enter(heard, rows, first_hand))
        newer &= has_row & (rows != self.own)
        newer[0] = True

        # For each robot: another start goes before the present one, and then the highest number.
        found = newer.nonzero()[0]
        found = found[np.lexsort((rise[found], ~goes_on[found], rows[found]))]
        is_best = np.ones(len(found), bool)
        is_best[:-1] = rows[found[1:]] != rows[found[:-1]]
        self._replace(rows[found[is_best]], heard.take(found[is_best]))

    def _find(self, robots: NDArray[np.int64]) -> tuple[Rows, Flags]:
        known = self.votes["robot"].copy()
        rows = known[:-1].searchsorted(robots)
        return rows, known[rows] == robots

    def _time_echoes(self, heard: Votes, rows: Rows, has_row: Flags) -> None:
        last = (has_row & (rows == self.own)).nonzero()[0][-1]
        if last and (echo := heard[last])["start"] == heard["start"][0]:
            self.round_trip = max(int(heard["number"][0] - echo["number"] - echo["age"]) - 1, 0)

    def _may_enter(self, heard: Votes, rows: Rows, first_hand: Flags) -> Flags:
        """For votes of robots that are new, have restarted, or had expired."""
        notes = {name: column[rows] for name, column in self.notes.items()}
        younger_by = self.now - 1 - heard["age"] - notes["cast_at"]

        is_earlier = heard["start"] == notes["earlier_start"]
        goes_on = heard["start"] == self.votes["start"][rows]
        last = np.where(is_earlier, notes["earlier_number"], self.votes["number"][rows])
        rise = heard["number"] - last

        # Starts have no order, so the younger vote wins. The one that was replaced stays out.
        is_fresh = self.now - notes["risen_at"] < self.patience(notes["gap"])
        restarts = ~(is_earlier & is_fresh) & (first_hand | (younger_by > 0))

        # A dead robot's last votes may still be under way, so it has to have lived well past them:
        # by its numbers, at the pace that they had if that is known, and by the vote's age.
        pace = np.where(notes["gaps"] > 0, np.maximum(notes["gap"], 1), self.timeout_rounds)
        returns = ~(goes_on | is_earlier) | (rise * pace >= self.timeout_rounds / 2)
        returns &= first_hand | (younger_by >= self.timeout_rounds / 2)
        returns &= heard["silence"] + 1 < self.timeout(notes["gap"])
        return np.where(notes["alive"], restarts, returns)

    def _replace(self, rows: Rows, votes: Votes) -> None:
        notes, now = self.notes, self.now
        gap, gaps = notes["gap"][rows], notes["gaps"][rows] + 1
        # One long outage must not stretch the timeout far.
        silence = np.minimum(now - notes["risen_at"][rows], self.timeout(gap))
        notes["gap"][rows], notes["gaps"][rows] = (
            gap + (silence - gap) / np.minimum(gaps, MEAN_OF_GAPS),
            gaps,
        )
        notes["risen_at"][rows] = now
        notes["cast_at"][rows] = now - votes["age"] - (rows != self.own)
        held = self.votes.take(rows)
        self.votes.put(rows, votes)
        flags_differ = votes["flags"] != held["flags"]
        changed = flags_differ | (votes["start"] != held["start"]) | ~notes["alive"][rows]
        if changed.any():
            self._note_changes(rows[changed], votes[changed], held[changed])

    def _note_changes(self, rows: Rows, votes: Votes, held: Votes) -> None:
        notes, now = self.notes, self.now
        entered, restarted = ~notes["alive"][rows], votes["start"] != held["start"]
        changes = votes["flags"] ^ held["flags"]
        notes["changed_at"][rows[entered | restarted | (changes & ~NEEDS_RELAY > 0)]] = now
        notes["arrived_at"][rows[(votes["flags"] & VOTES > 0) & ~self.voting[rows]]] = now
        notes["has_read"][rows] |= votes["flags"] & (HAS_READ | VOTES) > 0
        notes["earlier_start"][rows[restarted]] = held["start"][restarted]
        notes["earlier_number"][rows[restarted]] = held["number"][restarted]
        stepped = rows[~restarted & (changes & STEPS > 0)]
        notes["stepped_at"][stepped] = notes["cast_at"][stepped]
        # Taking over the sender's silence keeps a vote from living on through robots that join.
        notes["risen_at"][rows[entered]] = now - votes["silence"][entered] - 1
        notes["alive"][rows] = True
        new = rows[held["start"] < 0]
        notes["gap"][new] = notes["gaps"][new] = 0

    def _add_rows(self, robots: NDArray[np.int64]) -> None:
        """Where there is no room, expired votes make way, and then the new robots stay out."""
        if len(self.votes) + len(robots) > MAX_VOTES:
            self._keep_rows(self.notes["alive"].nonzero()[0] if self.now > 1 else np.arange(1))
        if len(self.votes) + len(robots) > MAX_VOTES:
            self.refused_at, robots = self.now, robots[: MAX_VOTES - len(self.votes)]
        blank = np.zeros(len(robots), self.votes.dtype)
        blank["robot"], blank["start"] = robots, -1
        self.votes = np.concatenate([self.votes, blank])
        self.voting = np.append(self.voting, np.zeros(len(robots), bool))
        for name, value in (_NOTES | {"first_at": self.now}).items():
            self.notes[name] = np.append(self.notes[name], np.full(len(robots), value))
        self._keep_rows(self.votes["robot"].argsort())

    def _keep_rows(self, rows: Rows) -> None:
        self.own = int((rows == self.own).argmax())
        self.votes, self.voting = self.votes.take(rows), self.voting[rows]
        self.notes = {name: column[rows] for name, column in self.notes.items()}

    def _expire(self, least_gap: float) -> None:
        notes = self.notes
        gaps = np.sort(notes["gap"][notes["alive"] & (notes["gaps"] > 0)])
        self.usual_gap = max(least_gap, float(gaps[len(gaps) // 2]) if len(gaps) else 0.0)
        silence = self.now - notes["risen_at"]
        self.overdue = silence > self.patience(notes["gap"])
        if self.overdue.any():
            timeout = self.timeout(notes["gap"])
            notes["alive"] &= silence <= timeout
            self.overdue &= notes["alive"]
            kept = (silence <= FORGET_TIMEOUTS * timeout).nonzero()[0]
            if len(kept) < len(silence):
                self.overdue = self.overdue[kept]
                self._keep_rows(kept)
