"""Every robot's latest votes: which of two is newer, and when one expires."""

import math
from collections import deque
from dataclasses import dataclass

from dmed_ros.consensus.neighborhood import FORGET_TIMEOUTS
from dmed_ros.consensus.rules.census.message import (
    HAS_READ,
    NEEDS_RELAY,
    STEPS,
    VOTES,
    Message,
    Vote,
    robot_id,
)
from dmed_ros.limits import MAX_VOTES

TIMEOUT_GAPS = 15  # a vote lasts for this many of its usual gaps between higher numbers
OVERDUE_GAPS = 6  # after which it is in doubt
OVERDUE_SHARE = 0.2  # of `link_timeout_rounds`, before which it is not

_GAPS = 20  # in a vote's mean gap
_MAX_LEAP = 1000  # in a vote's number, beyond what its silence explains
_MAX_RATE_RATIO = 10


@dataclass(slots=True)
class Entry:
    """One robot. Its times are this robot's rounds."""

    vote: Vote
    cast_at: int
    risen_at: int  # when the vote's number last rose
    first_at: int
    gap: float = 0.0  # the mean one between rises
    gaps: int = 0
    has_read: bool = False  # in this start or an earlier one
    stepped_at: int | None = None  # `cast_at` of the first vote after a recent step
    earlier: Vote | None = None  # the last vote of its start before this one
    name: str = ""
    sends: int = 0  # since its last news
    due: float = math.inf  # when it should next be passed on


class Table:
    def __init__(self, own: Vote, timeout_rounds: int) -> None:
        self.timeout_rounds = timeout_rounds
        self.now = 0
        self.own = Entry(own, 0, 0, 0)
        self.living: dict[int, Entry] = {}  # the others, by id. A goodbye stays until it expires
        self.overdue: list[Entry] = []  # those of them that have been silent for unusually long
        self.usual_gap = 1.0  # over all votes
        self.arrivals: list[Entry] = []  # robots that have begun to vote in this round
        self.news: list[Entry] = []  # new or changed in this round
        self.new_names: deque[str] = deque(maxlen=MAX_VOTES)  # for the outbox to take
        self.round_trip: int | None = None  # rounds that the own vote spent on links to come back
        self.last_refusal: int | None = None  # the round in which the table was last too full
        self.last_namesake: tuple[int, Entry] | None = None
        self._expired: dict[int, Entry] = {}  # kept so that they stay expired, the oldest first

    def hear(self, message: Message) -> None:
        """This runs for every vote of every packet, so the usual cases come first and inline."""
        find, now, own = self.living.get, self.now, message.votes[0]
        for vote in message.votes:
            entry = find(vote[0])
            if entry is None:
                self._admit(vote, vote is own)
                continue
            held = entry.vote
            rise = vote[2] - held[2]
            if vote[1] != held[1]:
                if self._is_later_start(entry, vote, vote is own):
                    self._replace(entry, vote)
            elif rise <= 0 and vote is not own:
                continue
            elif 0 < rise < _MAX_LEAP and vote[5] == held[5]:
                entry.vote, entry.cast_at = vote, now - vote[3]
                if gap := now - entry.risen_at:
                    entry.risen_at, entry.gaps = now, (gaps := entry.gaps + 1)
                    entry.gap += (gap - entry.gap) / (gaps if gaps < _GAPS else _GAPS)
            elif self._is_credible(entry, rise, vote is own):
                self._replace(entry, vote)
        if message.name and (entry := find(robot_id(message.name))):
            self.learn_name(entry, message.name)

    def cast(self, own: Vote) -> None:
        self._replace(self.own, own)

    def learn_name(self, entry: Entry, name: str) -> None:
        if not entry.name:
            entry.name = name
            self.new_names.append(name)

    def _is_credible(self, entry: Entry, rise: int, first_hand: bool) -> bool:
        """One absurd number must not make all later ones look old. First hand beats hearsay."""
        most = _MAX_LEAP + _MAX_RATE_RATIO * (self.now - entry.cast_at)
        return 0 < rise < most or (first_hand and abs(rise) >= most)

    def _is_later_start(self, entry: Entry, vote: Vote, first_hand: bool) -> bool:
        """Starts have no order, so the younger vote wins. Ages miss the time spent in flight."""
        if entry.earlier is not None and vote.start == entry.earlier.start:
            if vote.number > entry.earlier.number + 2 * self.timeout_rounds:
                self.last_namesake = (self.now, entry)
            if self.now - entry.risen_at < self.patience(entry):
                return False
        return first_hand or self.now - vote.age > entry.cast_at

    def _admit(self, vote: Vote, first_hand: bool) -> None:
        """A robot that is unknown, or whose vote has expired."""
        if vote.robot == (own := self.own.vote).robot:
            if vote.start == own.start:
                self.round_trip = max(own.number - vote.number - vote.age - 1, 0)
            return
        entry = self._expired.get(vote.robot)
        # Taking over the sender's silence keeps a vote from living on through robots that join.
        cast_at, risen_at = self.now - vote.age, self.now - vote.silence
        if vote.silence >= self.timeout(entry):
            return
        if entry is not None and not first_hand:
            # A dead robot's last votes may still be under way. It has to have lived well past them.
            rose = vote.start != entry.vote.start or vote.number > entry.vote.number
            if not rose or cast_at - entry.cast_at < self.timeout_rounds / 2:
                return
        if len(self.living) + 1 >= MAX_VOTES:
            self.last_refusal = self.now
            return
        if entry is None:
            entry = Entry(vote, cast_at, risen_at, self.now, has_read=bool(vote.flags & HAS_READ))
        else:
            del self._expired[vote.robot]
            entry.vote = entry.vote._replace(flags=vote.flags)
            self._replace(entry, vote)
            entry.risen_at = risen_at
        self.living[vote.robot] = entry
        self.news.append(entry)
        if vote.flags & VOTES:
            self.arrivals.append(entry)

    def _replace(self, entry: Entry, vote: Vote) -> None:
        """Take a vote that may bring news."""
        held, now = entry.vote, self.now
        changed = vote.flags ^ held.flags
        # One long outage must not stretch the timeout far.
        if gap := min(now - entry.risen_at, self.timeout(entry)):
            entry.gaps += 1
            entry.gap += (gap - entry.gap) / min(entry.gaps, _GAPS)
        entry.vote, entry.cast_at, entry.risen_at = vote, now - vote.age, now
        entry.has_read |= bool(vote.flags & HAS_READ)
        if vote.start != held.start:
            entry.earlier = held
        elif changed & STEPS:
            entry.stepped_at = entry.cast_at
        if vote.start != held.start or changed & ~NEEDS_RELAY:
            self.news.append(entry)
        if changed & vote.flags & VOTES:
            self.arrivals.append(entry)

    def earliest_cast(self, entry: Entry) -> float:
        """`cast_at`, less the links' delay, which ages leave out. Each round may be a hop."""
        delay = (self.round_trip or 0) / 2 * (entry.vote.age + 1)
        return entry.cast_at - min(delay, self.timeout_rounds)

    def timeout(self, entry: Entry | None) -> float:
        return max(self.timeout_rounds, TIMEOUT_GAPS * self._gap(entry))

    def patience(self, entry: Entry | None = None) -> float:
        """The rounds after which a vote is overdue."""
        return max(OVERDUE_SHARE * self.timeout_rounds, OVERDUE_GAPS * self._gap(entry))

    def _gap(self, entry: Entry | None) -> float:
        return max(self.usual_gap, entry.gap if entry else 0.0)

    def end_round(self, least_gap: float) -> None:
        """`least_gap` is what the size of a packet and the links' losses alone would give."""
        self.now = now = self.now + 1
        gaps = sorted([entry.gap for entry in self.living.values() if entry.gaps])
        self.usual_gap = max(least_gap, gaps[len(gaps) // 2] if gaps else 0.0)
        since = now - self.patience()
        self.overdue = []
        for entry in [entry for entry in self.living.values() if entry.risen_at < since]:
            if now - entry.risen_at > self.timeout(entry):
                self._expired[entry.vote.robot] = self.living.pop(entry.vote.robot)
            elif now - entry.risen_at > self.patience(entry):
                self.overdue.append(entry)
        if oldest := next(iter(self._expired.values()), None):
            if now - oldest.risen_at > FORGET_TIMEOUTS * self.timeout(oldest):
                del self._expired[oldest.vote.robot]
        while len(self._expired) > MAX_VOTES:
            del self._expired[next(iter(self._expired))]
