"""The packet that robots exchange, and its bytes (docs/packet.md)."""

import math
import struct
import zlib
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from dmed_ros.consensus.settings import RULES
from dmed_ros.errors import PacketError
from dmed_ros.limits import MAX_FIELDS, MAX_NEIGHBORS, MAX_PACKET_BYTES

VERSION = 1

_MAGIC = b"DM"
_FRAME = struct.Struct("<2sBBI")  # the part that every version will keep
_HEADER = struct.Struct("<2sBBIIQQIIBBBBBBH")
_CHECKSUM = struct.Struct("<I")
_WARMING = 1
_MAX_COUNT = 2**40  # 35 years of rounds at 1 kHz
_MAX_NORM = 1e110  # of all numbers together: nothing that a rule computes from them can overflow
_MAX_RESYNCS = 64


class Packet(NamedTuple):
    """What one robot tells its neighbors in one round."""

    rule: str
    name: str
    channel: str
    start_id: int  # drawn anew at each start, which tells a restart from a namesake
    sequence: int  # rounds since that start
    round: int  # the t of the sender's next step
    epoch: int  # resets that the group has had
    fingerprint: int  # of the settings that have to match
    warming: bool
    hops_to_reading: int  # 0 if the sender has a fresh reading
    calm_rounds: int  # for how long the sender has seen agreement
    estimates: tuple[float, ...]  # x, for each field
    details: tuple[float, ...]  # for each field: θ̄ under DMED, the scale s under tracking
    heard: tuple[int, ...]  # start ids of those whom the sender hears
    pulls: tuple[float, ...]  # tracking only: for each field, one pull for each of `heard`
    noises: tuple[float, ...]  # for each field: about the standard error of θ̄
    link_weight: float  # DMED only: the most that the sender lets a link weigh


def encoded_size(rule: str, label_bytes: int, fields: int, heard: float) -> float:
    """The bytes in a packet whose name and channel take `label_bytes` together."""
    for_each_neighbor = 4 + (8 * fields if rule == "tracking" else 0)
    numbers = 8 * (1 + 3 * fields)
    return _HEADER.size + label_bytes + numbers + heard * for_each_neighbor + _CHECKSUM.size


def encode(packet: Packet) -> bytes:
    name, channel = packet.name.encode(), packet.channel.encode()
    values = (packet.link_weight, *packet.estimates, *packet.details, *packet.noises, *packet.pulls)
    tail = struct.pack(f"<{len(packet.heard)}I{len(values)}d", *packet.heard, *values)
    header = _HEADER.pack(
        _MAGIC,
        VERSION,
        RULES.index(packet.rule),
        _HEADER.size + len(name) + len(channel) + len(tail) + _CHECKSUM.size,
        packet.start_id,
        packet.sequence,
        packet.round,
        packet.epoch,
        packet.fingerprint,
        _WARMING if packet.warming else 0,
        packet.hops_to_reading,
        packet.calm_rounds,
        len(packet.estimates),
        len(name),
        len(channel),
        len(packet.heard),
    )
    body = header + name + channel + tail
    return body + _CHECKSUM.pack(zlib.crc32(body))


def decode(data: bytes) -> Packet:
    """Read exactly one packet. Raise PacketError for any other bytes."""
    if _length_at(data, 0) != len(data):
        raise PacketError("bytes after the end of the packet")
    if data[2] != VERSION:
        raise PacketError(f"version {data[2]}, where this robot speaks version {VERSION}")
    end = len(data) - _CHECKSUM.size
    if end < _HEADER.size or zlib.crc32(data[:end]) != _CHECKSUM.unpack_from(data, end)[0]:
        raise PacketError("wrong checksum")
    header = _HEADER.unpack_from(data)
    rule, _, start_id, sequence, round_, epoch, fingerprint = header[2:9]
    flags, hops, calm, fields, name_bytes, channel_bytes, heard = header[9:]
    if rule >= len(RULES):
        raise PacketError(f"unknown rule number {rule}")
    if not 1 <= fields <= MAX_FIELDS or heard > MAX_NEIGHBORS:
        raise PacketError(f"{fields} fields and {heard} neighbors are outside the limits")
    if len(data) != encoded_size(RULES[rule], name_bytes + channel_bytes, fields, heard):
        raise PacketError("a length that does not match its contents")
    if max(sequence, round_) > _MAX_COUNT:
        raise PacketError("an absurd round number")
    channel_at = _HEADER.size + name_bytes
    heard_at = channel_at + channel_bytes
    values_at = heard_at + 4 * heard
    values = struct.unpack_from(f"<{(end - values_at) // 8}d", data, values_at)
    if not math.hypot(*values) <= _MAX_NORM:
        raise PacketError("a number that is not finite, or absurdly large")
    estimates, details, noises = (values[1 + n * fields : 1 + (n + 1) * fields] for n in range(3))
    if min(values[0], *noises, *(details if RULES[rule] == "tracking" else ())) < 0:
        raise PacketError("a weight, noise or scale below 0")
    try:
        name, channel = data[_HEADER.size : channel_at].decode(), data[channel_at:heard_at].decode()
    except UnicodeDecodeError:
        raise PacketError("a name that is not UTF-8") from None
    return Packet(
        RULES[rule],
        name,
        channel,
        start_id,
        sequence,
        round_,
        epoch,
        fingerprint,
        bool(flags & _WARMING),
        hops,
        calm,
        estimates,
        details,
        struct.unpack_from(f"<{heard}I", data, heard_at),
        values[1 + 3 * fields :],
        noises,
        values[0],
    )


# Robots that share a process hear the same bytes, and need to decode them only once.
_decode_shared = lru_cache(maxsize=1024)(decode)


def decode_all(data: bytes) -> Iterator[Packet | PacketError]:
    """Read packets that lie back to back, giving one error for each stretch of other bytes."""
    start, resyncs, in_bad_stretch = 0, 0, False
    while 0 <= start < len(data) and resyncs < _MAX_RESYNCS:
        try:
            length = _length_at(data, start)
            packet = (_decode_shared if length < 2048 else decode)(data[start : start + length])
        except PacketError as error:
            if not in_bad_stretch:
                yield error
            # One sender's junk must not hide the packets behind it.
            start, resyncs, in_bad_stretch = data.find(_MAGIC, start + 1), resyncs + 1, True
        else:
            yield packet
            start, in_bad_stretch = start + length, False


def _length_at(data: bytes, start: int) -> int:
    if len(data) - start < _FRAME.size:
        raise PacketError("cut short")
    magic, _, _, length = _FRAME.unpack_from(data, start)
    if magic != _MAGIC:
        raise PacketError("not a DMED packet")
    if not _FRAME.size <= length <= MAX_PACKET_BYTES:
        raise PacketError(f"a length of {length} bytes, where the limit is {MAX_PACKET_BYTES}")
    if length > len(data) - start:
        raise PacketError("cut short")
    return length
