"""Decisions as bytes: the last ones in a list of members, and one robot's motion for the next."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from dmed_ros.errors import PacketError
from dmed_ros.limits import MAX_FIELDS, MAX_QUANTITIES
from dmed_ros.wire.record import varint, varint_at

MOST_SUBJECTS = 2 * MAX_QUANTITIES  # since robots may have different ones

_LAST_NUMBER = 2**32


class Entry(NamedTuple):
    """One decision. Number 0 is none."""

    number: int = 0
    value: bytes = b""


Ledger = tuple[tuple[int, Entry], ...]  # by rising subject


class Motion(NamedTuple):
    subject: int
    known: Entry = Entry()  # a decision that its author vouches for
    asked: Entry = Entry()  # the one that it wants next

    def packed(self) -> bytes:
        return varint(self.subject) + _written(self.known) + _written(self.asked)


@lru_cache(maxsize=256)
def read_motion(body: bytes) -> Motion:
    subject, at = varint_at(body, 0)
    known, at = _entry_at(body, at)
    asked, at = _entry_at(body, at)
    if at != len(body):
        raise PacketError("a length that does not match its contents")
    return Motion(subject, known, asked)


def with_entries(ledger: Ledger, entries: Mapping[int, Entry]) -> Ledger:
    """Each takes the place of one with a lower number. So no number ever gets a second value."""
    merged = dict(ledger)
    for subject, entry in entries.items():
        has_room = subject in merged or len(merged) < MOST_SUBJECTS
        if has_room and entry.number > merged.get(subject, Entry()).number:
            merged[subject] = entry
    return tuple(sorted(merged.items()))


def write_ledger(ledger: Ledger) -> bytes:
    return b"".join([varint(subject) + _written(entry) for subject, entry in ledger])


def read_ledger(data: bytes) -> Ledger:
    entries, at = {}, 0
    while at < len(data):
        subject, at = varint_at(data, at)
        entries[subject], at = _entry_at(data, at)
    return with_entries((), entries)


def _written(entry: Entry) -> bytes:
    return varint(entry.number) + (varint(len(entry.value)) + entry.value) * bool(entry.number)


def _entry_at(data: bytes, at: int) -> tuple[Entry, int]:
    number, at = varint_at(data, at)
    size, at = varint_at(data, at) if number else (0, at)
    if number > _LAST_NUMBER or size > min(8 * MAX_FIELDS, len(data) - at):
        raise PacketError("a decision that no robot would write")
    return Entry(number, data[at : at + size]), at + size
