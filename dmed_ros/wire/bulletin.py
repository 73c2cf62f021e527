"""The packet of a robot that gossips: records, its own and others'."""

import struct
import zlib
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from dmed_ros.errors import PacketError
from dmed_ros.wire.envelope import ENVELOPE_BYTES, wrap
from dmed_ros.wire.record import MAX_RECORD_BYTES, Record, read_record, varint, varint_at

MAX_AGE = 8191  # in rounds. It fits two bytes
SEQUENCES = 255

_NAMED = -1, 2
_HEADER = struct.Struct("<HBB")
BULLETIN_BYTES = ENVELOPE_BYTES + _HEADER.size


class Dialect(NamedTuple):
    """What robots have to share in order to use each other's records."""

    signed: bool
    space: int  # by its place among the spaces
    fields: int
    channel: int  # its `channel_code`

    @classmethod
    def named(cls, signed: bool, channel: int) -> "Dialect":
        """Of robots with named quantities, each of which has a space and fields of its own."""
        return cls(signed, *_NAMED, channel)

    @property
    def is_named(self) -> bool:
        return self[1:3] == _NAMED


class Bulletin(NamedTuple):
    dialect: Dialect
    sequence: int  # of the sender's packets, from 1 to `SEQUENCES` and round again
    summary: int  # of the votes on which the sender may act, or 0
    # Each record's bytes and its `mark`. The first is the sender's own, unless `sequence` is 0.
    marks: Mapping[bytes, int]

    @property
    def first(self) -> Record:
        return read_record(next(iter(self.marks)), self.dialect.signed)

    @property
    def records(self) -> list[Record]:
        """No signature is checked."""
        return [read_record(data, self.dialect.signed) for data in self.marks]


def mark(age: int, is_news: bool) -> int:
    """The rounds since a record was written, and whether it is to be passed on at once."""
    return 2 * (age if age < MAX_AGE else MAX_AGE) + is_news


def channel_code(channel: str) -> int:
    return zlib.crc32(channel.encode()) & 0xFFFF


def write_entry(data: bytes, mark: int) -> bytes:
    size = len(data)
    return (bytes((mark, size)) if mark | size < 0x80 else varint(mark) + varint(size)) + data


def write_bulletin(
    dialect: Dialect, sequence: int, summary: int, entries: Iterable[bytes]
) -> bytes:
    """`entries` come from `write_entry`."""
    signed, space, fields, channel = dialect
    header = _HEADER.pack(channel, sequence, summary)
    return wrap(signed << 7 | space + 1 << 4 | fields - 1, header + b"".join(entries))


def read_bulletin(kind: int, content: bytes) -> Bulletin:
    """Raise struct.error or IndexError for content that is none."""
    channel, sequence, summary = _HEADER.unpack_from(content)
    dialect = Dialect(bool(kind >> 7), (kind >> 4 & 7) - 1, (kind & 0xF) + 1, channel)
    if dialect.space < 0 and not dialect.is_named:
        raise PacketError(f"unknown kind {kind}")
    marks, at, end = {}, _HEADER.size, len(content)
    while at < end:
        mark, size = content[at], content[at + 1]
        if mark | size < 0x80:  # as in nearly every entry, which this makes twice as fast
            at += 2
        else:
            mark, at = varint_at(content, at)
            size, at = varint_at(content, at)
            if size > MAX_RECORD_BYTES:
                raise PacketError(f"a record of {size} bytes; the limit is {MAX_RECORD_BYTES}")
        marks[content[at : at + size]] = mark
        at += size
    if at != end or not marks:
        raise PacketError("a length that does not match its contents")
    read_record(next(iter(marks)), dialect.signed)  # so that it has a sender
    return Bulletin(dialect, sequence, summary, marks)
