"""What every version of the packet has: eight bytes that give its length, and a checksum."""

import struct
import zlib
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, TypeVar

from dmed_ros.errors import PacketError
from dmed_ros.limits import MAX_PACKET_BYTES

Decoded = TypeVar("Decoded")
Pieces = list[bytes]  # bytes after `cut`

VERSION = 2

_MAGIC = b"DM"
_START = _MAGIC + bytes([VERSION])
_PREFIX = struct.Struct("<2sBBI")
_CHECKSUM = struct.Struct("<I")
ENVELOPE_BYTES = _PREFIX.size + _CHECKSUM.size

_MAX_RESYNCS = 64
_MOST_CACHED_BYTES = 2048


def wrap(kind: int, content: bytes, version: int = VERSION) -> bytes:
    body = _PREFIX.pack(_MAGIC, version, kind, ENVELOPE_BYTES + len(content)) + content
    return body + _CHECKSUM.pack(zlib.crc32(body))


def unwrap(data: bytes) -> tuple[int, int, bytes]:
    """The version, kind and content of exactly one packet. Raise PacketError for other bytes."""
    if _length_at(data, 0) != len(data):
        raise PacketError("bytes after the end of the packet")
    if not 1 <= data[2] <= VERSION:
        raise PacketError(f"version {data[2]}, where this robot speaks version {VERSION}")
    if not _is_intact(data):
        raise PacketError("wrong checksum")
    return data[2], data[3], data[_PREFIX.size : -_CHECKSUM.size]


def cut(data: bytes) -> Pieces:
    """Cut any bytes wherever a packet seems to start. Nearly always each piece is one packet."""
    before, *rest = data.split(_START)
    pieces = [_START + piece for piece in rest]
    return [before, *pieces] if before else pieces


def each_packet(
    data: bytes | Pieces, decode: Callable[[bytes], Decoded]
) -> Iterator[Decoded | PacketError]:
    """Decode packets that lie back to back, giving one error for each stretch of other bytes."""
    pieces = data if isinstance(data, list) else cut(data)
    try:
        return iter([_decode_once(decode, piece) for piece in pieces])
    except PacketError:
        return _by_lengths(b"".join(pieces), decode)


def _by_lengths(data: bytes, decode: Callable[[bytes], Decoded]) -> Iterator[Decoded | PacketError]:
    start, resyncs, in_bad_stretch = 0, 0, False
    while 0 <= start < len(data) and resyncs < _MAX_RESYNCS:
        one = b""
        try:
            length = _length_at(data, start)
            one = data[start : start + length]
            packet = _decode_once(decode, one) if length < _MOST_CACHED_BYTES else decode(one)
        except PacketError as error:
            if not in_bad_stretch:
                yield error
            # One sender's junk must not hide the packets behind it.
            if _is_intact(one):
                start += len(one)
            else:
                start, resyncs = data.find(_MAGIC, start + 1), resyncs + 1
            in_bad_stretch = True
        else:
            yield packet
            start, in_bad_stretch = start + length, False


@lru_cache(maxsize=1024)
def _decode_once(decode: Callable[[bytes], Any], data: bytes) -> Any:
    """Robots that share a process hear the same bytes."""
    if len(data) >= _MOST_CACHED_BYTES:
        raise PacketError("too large to keep")  # so `_by_lengths` decodes it
    return decode(data)


def _is_intact(data: bytes) -> bool:
    end = len(data) - _CHECKSUM.size
    return end >= _PREFIX.size and zlib.crc32(data[:end]) == _CHECKSUM.unpack_from(data, end)[0]


def _length_at(data: bytes, start: int) -> int:
    if len(data) - start < _PREFIX.size:
        raise PacketError("cut short")
    magic, _, _, length = _PREFIX.unpack_from(data, start)
    if magic != _MAGIC:
        raise PacketError("not a DMED packet")
    if not _PREFIX.size <= length <= MAX_PACKET_BYTES:
        raise PacketError(f"a length of {length} bytes, where the limit is {MAX_PACKET_BYTES}")
    if length > len(data) - start:
        raise PacketError("cut short")
    return length
