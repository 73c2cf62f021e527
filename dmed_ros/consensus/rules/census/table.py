"""The votes that gossip holds, as arrays."""

import numpy as np
from numpy.typing import NDArray

from dmed_ros.consensus.rules.census.feed import Feed
from dmed_ros.consensus.rules.census.vote import (
    AWAITED,
    HAS_READ,
    STEPS,
    SURPRISED,
    VOTES,
    Vote,
    as_row,
    read_vote,
    vote_type,
)
from dmed_ros.consensus.spaces import Space
from dmed_ros.consensus.spaces.line import Floats
from dmed_ros.errors import PacketError
from dmed_ros.gossip.source import NEVER, OVERDUE, Source
from dmed_ros.wire.keys import RULE_KEYS

Flags = NDArray[np.bool_]

_FEW_CHANGES = 4  # which even a large fleet takes in at once


def count(flags: Flags) -> int:
    return int(np.count_nonzero(flags))


class Table:
    """A row for each name, the own one too. They are in one order on every robot."""

    def __init__(self, feed: Feed, space: Space, fields: int) -> None:
        self.feed = feed
        self.sources: list[Source] = []
        self.row_authors: list[int] = []
        self.votes = np.zeros(0, vote_type(fields))
        self.alive = self.overdue = self.voting = self.awaited = self.heard = np.zeros(0, bool)
        self.counted = self.votes["values"]  # those of the rows that are voting
        self.voters = self.fresh = 0  # the second are not overdue
        self.readers = 0  # the living that have had a reading, in any start, or await one
        self.unheard = 0  # the living whose vote has not come
        self.surprised: set[Source] = set()  # whose last reading is held back, alive or not
        self.has_overdue = False
        self.awaiting = 0
        self.frames: set[int] = set()  # of the living
        self.summary = 0  # of the fresh voters, from 1 to 255
        # By author: when it was first heard of, last began to vote, and last restarted its average.
        self.first_at: dict[int, int] = {}
        self.arrived_at: dict[int, int] = {}
        self.stepped_at: dict[int, int] = {}
        self._gossip, self._space = feed.gossip, space
        self._blank, self._outside = Vote.abstention(fields), Vote.abstention(fields)
        self._rows: dict[Source, int] = {}
        self._cast: list[Vote] = []
        self._have_read: set[int] = set()
        self._lacking: list[Source] = []
        self._travel: Floats | None = None
        self._roll_changes, self._followed_at = -1, NEVER

    @property
    def own(self) -> int:
        """Its row."""
        return self._rows[self._gossip.own]

    def travel(self) -> Floats:
        """For each row, the rounds that its news takes to get here."""
        if self._travel is None:
            self._travel = np.array([source.travel + 1.0 for source in self.sources])
            self._travel[self.own] = 0
        return self._travel

    def follow(self) -> bool:
        """Take in what gossip has learned. Return whether that is anything."""
        gossip, updated = self._gossip, self.feed.updated
        has_changed = self._roll_changes != gossip.roll.changes
        if gossip.pace.batch > 1 and (has_changed or len(updated) > _FEW_CHANGES):
            if gossip.now - self._followed_at < gossip.pace.batch:
                return False
            self._followed_at = gossip.now
        if has_changed:
            self._roll_changes = gossip.roll.changes
            self._follow_roll()
        if gossip.is_surveyed:
            self._travel = None
        if gossip.is_surveyed and not gossip.trust:  # a liar could always say so
            lacking = gossip.lacks(RULE_KEYS)
            has_changed, self._lacking = has_changed or lacking != self._lacking, lacking
        if not (updated or has_changed):
            return False
        for source in dict.fromkeys(updated):
            if (row := self._rows.get(source)) is not None:
                has_changed |= self._take(row, source)
        updated.clear()
        if has_changed:
            self._sort_rows()
        self.counted = self.votes["values"][self.voting]
        return True

    def _vote_of(self, source: Source) -> Vote:
        if (held := self.feed.vote_of(source)) is None:
            return self._outside if self.feed.is_outside(source) else self._blank
        try:
            return read_vote(held.record.body, self._space, len(self._blank.values))
        except PacketError:  # a named one that belongs to an earlier definition, or a later one
            return self._blank

    def _follow_roll(self) -> None:
        current, now = self._gossip.roll.current, self._gossip.now
        self.row_authors = sorted(current)
        sources = [current[author] for author in self.row_authors]
        if sources == self.sources:
            return
        kept = np.array([self._rows.get(source, -1) for source in sources])
        old = np.append(self.votes, np.zeros(1, self.votes.dtype)), np.append(self.voting, False)
        self.votes, self.voting = old[0][kept], old[1][kept]
        self._cast = [self._cast[row] if row >= 0 else self._blank for row in kept.tolist()]
        self.sources, self._rows = sources, {source: row for row, source in enumerate(sources)}
        self.first_at = {author: self.first_at.get(author, now) for author in current}
        self._have_read &= current.keys()
        self._travel = None
        self.surprised &= self._rows.keys()
        self.feed.updated += [sources[row] for row in (kept < 0).nonzero()[0].tolist()]

    def _take(self, row: int, source: Source) -> bool:
        """Return whether more than its numbers have changed."""
        old, vote = self._cast[row], self._vote_of(source)
        self._cast[row], self.votes[row] = vote, as_row(vote)
        (self.surprised.add if vote.flags & SURPRISED else self.surprised.discard)(source)
        if vote.flags & HAS_READ:
            self._have_read.add(source.author)
        if old is self._blank or vote is self._blank:
            return True
        if (old.flags ^ vote.flags) & STEPS and (held := self.feed.vote_of(source)):
            self.stepped_at[source.author] = held.written_at
        return bool((old.flags ^ vote.flags) & (VOTES | AWAITED) or old.frame != vote.frame)

    def _sort_rows(self) -> None:
        sources, flags, own = self.sources, self.votes["flags"], self._gossip.own
        authors = np.array(self.row_authors)
        # A robot knows which of two faces is its own.
        self.alive = np.array([x.is_alive and (x is own or not x.two_faces) for x in sources])
        self.overdue = np.array([source.presence is OVERDUE for source in sources])
        voting = self.alive & (flags & VOTES > 0)
        self.arrived_at |= dict.fromkeys(authors[voting & ~self.voting].tolist(), self._gossip.now)
        self.voting, self.awaited = voting, self.alive & (flags & AWAITED > 0)
        fresh = voting & ~self.overdue
        self.voters, self.fresh = count(voting), count(fresh)
        # A robot that only listens has more voters than those it hears, which the count shows.
        self.summary = 1 + self.fresh % 15 * 17 + int(authors[fresh].sum()) % 17
        self.overdue[[self._rows[x] for x in self._lacking if x in self._rows]] = True
        self.has_overdue, self.awaiting = bool(self.overdue.any()), count(self.awaited)
        has_read = np.array([author in self._have_read for author in self.row_authors])
        self.readers = count(self.alive & has_read | self.awaited)
        self.heard = np.array([vote is not self._blank for vote in self._cast])
        self.unheard = count(self.alive & ~self.heard)
        self.frames = set(self.votes["frame"][self.alive].tolist()) - {0}

    def rows_of(self, authors: list[int]) -> list[int]:
        current = self._gossip.roll.current
        return [self._rows[current[x]] for x in authors if current.get(x) in self._rows]

    def authors(self, rows: Flags) -> list[int]:
        return [self.row_authors[row] for row in rows.nonzero()[0].tolist()]
