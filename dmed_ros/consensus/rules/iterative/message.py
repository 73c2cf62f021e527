"""The payload that both rules send: a status, and then numbers (docs/packet.md)."""

import math
import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from dmed_ros.consensus.frame import MAX_COUNT, MAX_NORM, Frame
from dmed_ros.errors import PacketError

Status = tuple[int, bool, int, int]  # the first four fields of a `Message`

_STATUS = struct.Struct("<QBBB")
_WARMING = 1  # of the flags. The other seven bits are the `frame_mark`
_DOUBLE, _BITS = struct.Struct("<d"), struct.Struct("<Q")

MOST_HOPS = 30
STEPS_PER_OCTAVE = 64  # in which a logarithm travels
_COUNT_BITS = 16


class Count(NamedTuple):
    """The sender's share in counting its part of the group, while there are strangers."""

    hops: int  # to the nearest robot that has one
    share: float  # robots, for each neighbor that is a hop nearer, or for each stranger


@dataclass(slots=True)
class Message:
    round: int  # the t of the sender's next step
    warming: bool
    hops_to_reading: int  # 0 if the sender has a fresh reading
    calm_rounds: int  # for how long the sender has seen agreement
    count: Count | None
    noises: tuple[float, ...]  # for each field: about the standard error of θ̄


def frame_mark(frame_id: str) -> int:
    """1 to 127, or 0 for none. There is no room for the id itself."""
    return 1 + zlib.crc32(frame_id.encode()) % 127 if frame_id else 0


def frame_mark_in(payload: bytes) -> int:
    return _STATUS.unpack_from(payload)[1] >> 1


def low_bits(number: float, bits: int) -> int:
    return _BITS.unpack(_DOUBLE.pack(number))[0] & (1 << bits) - 1


def with_low_bits(number: float, bits: int, content: int) -> float:
    """Version 1 has no room for anything new but the last digits of its numbers."""
    kept = _BITS.unpack(_DOUBLE.pack(number))[0] >> bits << bits
    return _DOUBLE.unpack(_BITS.pack(kept | content))[0]


def weight_with(count: Count | None, link_weight: float) -> float:
    code = 0
    if count is not None:
        steps = round(STEPS_PER_OCTAVE * math.log2(count.share))
        code = count.hops + 1 << 11 | min(max(steps + 2**10, 0), 2**11 - 1)
    return with_low_bits(link_weight, _COUNT_BITS, code)


def count_in(link_weight: float) -> Count | None:
    hops, steps = divmod(low_bits(link_weight, _COUNT_BITS), 2**11)
    return Count(hops - 1, 2 ** ((steps - 2**10) / STEPS_PER_OCTAVE)) if hops else None


@lru_cache(maxsize=256)
def _doubles(count: int) -> struct.Struct:
    return struct.Struct(f"<{count}d")


def pack(status: Status, numbers: Sequence[float], frame_id: str = "") -> bytes:
    round_, warming, hops, calm = status
    flags = warming | frame_mark(frame_id) << 1
    return _STATUS.pack(round_, flags, hops, calm) + _doubles(len(numbers)).pack(*numbers)


def unpack(payload: bytes) -> tuple[Status, tuple[float, ...]]:
    round_, flags, hops, calm = _STATUS.unpack_from(payload)
    numbers = _doubles((len(payload) - _STATUS.size) // 8).unpack_from(payload, _STATUS.size)
    return (round_, bool(flags & _WARMING), hops, calm), numbers


def unpack_checked(packet: Frame, count: int) -> tuple[Status, tuple[float, ...]]:
    """Raise PacketError unless the payload has a sane round and `count` sane numbers."""
    if len(packet.payload) != _STATUS.size + 8 * count:
        raise PacketError("a length that does not match its contents")
    status, numbers = unpack(packet.payload)
    if status[0] > MAX_COUNT:
        raise PacketError("an absurd round number")
    if not math.hypot(*numbers, *packet.estimates) <= MAX_NORM:
        raise PacketError("a number that is not finite, or absurdly large")
    return status, numbers


def require_not_negative(*numbers: float) -> None:
    if min(numbers) < 0:
        raise PacketError("a weight, noise or scale below 0")
