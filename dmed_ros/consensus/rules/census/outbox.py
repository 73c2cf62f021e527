"""Which of the others' votes, and whose name, go into a packet."""

from collections import deque
from operator import attrgetter

from dmed_ros.consensus.rules.census.message import (
    MAX_AGE,
    MAX_SILENCE,
    SURPRISED,
    Vote,
    make_vote,
    room_for_votes,
    vote_bytes,
)
from dmed_ros.consensus.rules.census.table import Table

SPARE_VOTES = 8  # that are passed on even where nobody seems to need them
NEWS_SENDS = 4  # for which news goes before the votes that are merely due

_DUE = attrgetter("due")


class Outbox:
    def __init__(self, table: Table, salt: int, payload_bytes: int, fields: int) -> None:
        self._table = table
        self._salt = salt | 1  # so that neighbors pick different votes
        self._payload_bytes = payload_bytes
        self._plain, self._surprised = vote_bytes(fields), vote_bytes(fields, SURPRISED)
        self._names: deque[str] = deque()
        self.capacity = room_for_votes(payload_bytes, "") // self._plain - 1  # of others' votes

    def fill(self, own: Vote, needed: bool) -> tuple[list[Vote], str]:
        """The own vote, then those most urgent. `needed`: somebody relies on hearsay."""
        table, now, name = self._table, self._table.now, self._next_name()
        room = room_for_votes(self._payload_bytes, name) - self._surprised
        most = self.capacity if needed else min(self.capacity, SPARE_VOTES)
        period = len(table.living) / most
        shuffle = self._salt * (2 * now + 1)
        for entry in table.news:
            chance = (entry.vote.robot * shuffle >> 24 & 0xFF) / 0x100
            entry.sends, entry.due = 0, min(entry.due, now - period * (NEWS_SENDS + chance))
        table.news.clear()
        votes = [own]
        room += 0 if own.flags & SURPRISED else self._surprised - self._plain
        for entry in sorted(table.living.values(), key=_DUE):
            robot, start, number, _, _, flags, values, errors, latest = entry.vote
            silence = now - entry.risen_at
            if silence > MAX_SILENCE:
                continue
            room -= self._surprised if flags & SURPRISED else self._plain
            if room < 0 or len(votes) > most:
                break
            age = now - entry.cast_at
            age = age if age < MAX_AGE else MAX_AGE
            votes.append(make_vote((robot, start, number, age, silence, flags, values, errors, latest)))
            entry.sends = sends = entry.sends + 1
            chance = (robot * shuffle >> 24 & 0xFF) / 0x100
            if sends < NEWS_SENDS:
                entry.due = now - period * (NEWS_SENDS - sends + chance)
            else:
                entry.due = now + period * (0.5 + chance)
        return votes, name

    def _next_name(self) -> str:
        """Those just learned come first, and then each in turn. None that would crowd a vote out."""
        table = self._table
        if not self._names:
            self._names.extend(entry.name for entry in table.living.values() if entry.name)
        waiting = table.new_names or self._names
        name = waiting.popleft() if waiting else ""
        return name if room_for_votes(self._payload_bytes, name) >= 2 * self._surprised else ""
