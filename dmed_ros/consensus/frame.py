"""The part of a packet that all rules share, around the rule's own bytes (docs/packet.md)."""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

from dmed_ros.errors import PacketError
from dmed_ros.limits import MAX_FIELDS, MAX_NEIGHBORS, MAX_PACKET_BYTES

Decoded = TypeVar("Decoded")
Pieces = list[bytes]  # bytes after `cut`

VERSION = 1
MAX_COUNT = 2**40  # 35 years of rounds at 1 kHz
MAX_NORM = 1e110  # of a packet's numbers: nothing that a rule computes from them can overflow

# These two go by their number, and the first 19 bytes of their payload have slots in the frame: 8
# and 3 in the header, and 8 before the estimates. Any other rule has its name in that last slot.
NUMBERED_RULES = ("dmed", "tracking")
_NAMED_RULE = 255

_MAGIC = b"DM"
_START = _MAGIC + bytes([VERSION])
_PREFIX = struct.Struct("<2sBBI")  # the part that every version will keep
_HEADER = struct.Struct("<2sBBIIQ8sII3sBBBH")
_CHECKSUM = struct.Struct("<I")
_MAX_RESYNCS = 64
_MOST_CACHED_BYTES = 2048


class Frame(NamedTuple):
    """One packet: what one robot tells its neighbors in one round."""

    rule: str
    name: str
    channel: str
    start_id: int  # drawn anew at each start, which tells a restart from a namesake
    sequence: int  # rounds since that start
    epoch: int  # resets that the group has had
    fingerprint: int  # of the settings that have to match
    heard: tuple[int, ...]  # start ids of those whom the sender hears
    estimates: tuple[float, ...]  # for each field
    payload: bytes  # the rule's own
    message: Any = None  # what the rule's `decode` makes of the payload


def encode_frame(frame: Frame) -> bytes:
    name, channel, payload = frame.name.encode(), frame.channel.encode(), frame.payload
    if frame.rule in NUMBERED_RULES:
        number = NUMBERED_RULES.index(frame.rule)
        first, second, third, rest = payload[:8], payload[8:11], payload[11:19], payload[19:]
    else:
        number, rule = _NAMED_RULE, frame.rule.encode()
        first, second, third, rest = b"", b"", bytes([len(rule)]) + rule, payload
    heard, fields = len(frame.heard), len(frame.estimates)
    numbers = struct.pack(f"<{heard}I{len(third)}s{fields}d", *frame.heard, third, *frame.estimates)
    tail = name + channel + numbers + rest
    header = _HEADER.pack(
        _MAGIC,
        VERSION,
        number,
        _HEADER.size + len(tail) + _CHECKSUM.size,
        frame.start_id,
        frame.sequence,
        first,
        frame.epoch,
        frame.fingerprint,
        second,
        fields,
        len(name),
        len(channel),
        heard,
    )
    body = header + tail
    return body + _CHECKSUM.pack(zlib.crc32(body))


def frame_bytes(rule: str, name: str, channel: str, fields: int) -> int:
    """The size of a packet with no payload, whose sender lists nobody."""
    return len(encode_frame(Frame(rule, name, channel, 0, 0, 0, 0, (), (0.0,) * fields, b"")))


def decode_frame(data: bytes) -> Frame:
    """Read exactly one packet, but not its payload. Raise PacketError for any other bytes."""
    if _length_at(data, 0) != len(data):
        raise PacketError("bytes after the end of the packet")
    if data[2] != VERSION:
        raise PacketError(f"version {data[2]}, where this robot speaks version {VERSION}")
    if not _is_intact(data):
        raise PacketError("wrong checksum")
    end = len(data) - _CHECKSUM.size
    header = _HEADER.unpack_from(data)
    number, _, start_id, sequence, first, epoch, fingerprint = header[2:9]
    second, fields, name_bytes, channel_bytes, heard = header[9:]
    named = number == _NAMED_RULE
    if number >= len(NUMBERED_RULES) and not named:
        raise PacketError(f"unknown rule number {number}")
    if not 1 <= fields <= MAX_FIELDS or heard > MAX_NEIGHBORS:
        raise PacketError(f"{fields} fields and {heard} neighbors are outside the limits")
    if sequence > MAX_COUNT:
        raise PacketError("an absurd round number")
    channel_at = _HEADER.size + name_bytes
    heard_at = channel_at + channel_bytes
    third_at = heard_at + 4 * heard
    estimates_at = third_at + (1 + data[third_at] if named and third_at < end else 8)
    rest_at = estimates_at + 8 * fields
    if rest_at > end:
        raise PacketError("a length that does not match its contents")
    estimates = struct.unpack_from(f"<{fields}d", data, estimates_at)
    if not math.hypot(*estimates) <= MAX_NORM:
        raise PacketError("a number that is not finite, or absurdly large")
    third, rest = data[third_at:estimates_at], data[rest_at:end]
    try:
        name, channel = data[_HEADER.size : channel_at].decode(), data[channel_at:heard_at].decode()
        rule = third[1:].decode() if named else NUMBERED_RULES[number]
    except UnicodeDecodeError:
        raise PacketError("a name that is not UTF-8") from None
    return Frame(
        rule,
        name,
        channel,
        start_id,
        sequence,
        epoch,
        fingerprint,
        struct.unpack_from(f"<{heard}I", data, heard_at),
        estimates,
        rest if named else first + second + third + rest,
    )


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
    return end >= _HEADER.size and zlib.crc32(data[:end]) == _CHECKSUM.unpack_from(data, end)[0]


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
