"""One thing that one robot has said. Those who pass it on change nothing."""

import struct
import zlib
from functools import lru_cache
from typing import NamedTuple

from dmed_ros.errors import PacketError

SIGNATURE_BYTES = 64
MAX_RECORD_BYTES = 512

_AUTHOR = struct.Struct("<IH"), struct.Struct("<II")  # without keys, and with
_MAX_VARINT_BYTES = 6
_SHORT_VARINTS = [bytes([number]) for number in range(0x80)]


class Record(NamedTuple):
    author: int  # the `author_id` of its name
    start: int  # differs after a restart. With keys it is higher
    key: int  # what it is about
    version: int  # rises with each new body for that key, from 1
    body: bytes


def author_id(name: str) -> int:
    return zlib.crc32(name.encode())


def entry_bytes(body_bytes: int, signed: bool) -> int:
    """The room that a young record takes in a packet, while its version is below 16,384."""
    return 5 + _AUTHOR[signed].size + body_bytes + SIGNATURE_BYTES * signed


def varint(number: int) -> bytes:
    """LEB128: seven bits in each byte, the lowest first, and the eighth set in all but the last."""
    if number < 0x80:
        return _SHORT_VARINTS[number]
    return bytes([number & 0x7F | 0x80]) + varint(number >> 7)


def varint_at(data: bytes, at: int) -> tuple[int, int]:
    """Return the number, and where it ends."""
    number = 0
    for place, byte in enumerate(data[at : at + _MAX_VARINT_BYTES]):
        number |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            return number, at + place + 1
    raise PacketError("a length that does not match its contents")


def write_record(record: Record, signed: bool) -> bytes:
    """Without its signature."""
    author, start, key, version, body = record
    return _AUTHOR[signed].pack(author, start) + varint(key) + varint(version) + body


@lru_cache(maxsize=8192)  # robots that share a process hear the same ones
def read_record(data: bytes, signed: bool) -> Record:
    head, data = _AUTHOR[signed], data[:-SIGNATURE_BYTES] if signed else data
    key, at = varint_at(data, head.size)
    version, at = varint_at(data, at)
    author, start = head.unpack_from(data)
    return Record(author, start, key, version, data[at:])
