"""The payload that both rules send: a status, numbers, and extras (docs/protocol.md#frames)."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from dmed_ros.errors import PacketError
from dmed_ros.wire.frame import MAX_COUNT, Frame, require_finite

Status = tuple[int, bool, int, int]  # the first four fields of a `Message`

_STATUS = struct.Struct("<QBBB")
_WARMING = 1  # of the flags
_EXTRAS = struct.Struct("<HBh")  # a frame's code, and a count
_NO_COUNT = 0xFF

MOST_HOPS = 30
STEPS_PER_OCTAVE = 64  # in which a logarithm travels
EXTRAS_BYTES = _EXTRAS.size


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
    frame: int  # the `frame_code` of its readings
    count: Count | None
    noises: tuple[float, ...]  # for each field: about the standard error of θ̄


@lru_cache(maxsize=256)
def _doubles(count: int) -> struct.Struct:
    return struct.Struct(f"<{count}d")


def pack(status: Status, numbers: Sequence[float], extras: bytes) -> bytes:
    return _STATUS.pack(*status) + _doubles(len(numbers)).pack(*numbers) + extras


def pack_extras(frame: int, count: Count | None) -> bytes:
    if count is None:
        return _EXTRAS.pack(frame, _NO_COUNT, 0)
    steps = round(STEPS_PER_OCTAVE * math.log2(count.share))
    return _EXTRAS.pack(frame, count.hops, min(max(steps, -(2**10)), 2**10))


def unpack(
    packet: Frame, count: int, more_bytes: int = 0
) -> tuple[Status, tuple[float, ...], bytes]:
    """Raise PacketError unless the payload has a sane round and `count` sane numbers.

    The extras have `more_bytes` of the rule's own. Version 1 has no extras.
    """
    end = _STATUS.size + 8 * count
    if len(packet.payload) != end + (_EXTRAS.size + more_bytes) * (packet.version > 1):
        raise PacketError("a length that does not match its contents")
    round_, flags, hops, calm = _STATUS.unpack_from(packet.payload)
    if round_ > MAX_COUNT:
        raise PacketError("an absurd round number")
    numbers = _doubles(count).unpack_from(packet.payload, _STATUS.size)
    require_finite(*numbers, *packet.estimates)
    return (round_, bool(flags & _WARMING), hops, calm), numbers, packet.payload[end:]


def unpack_extras(extras: bytes) -> tuple[int, Count | None]:
    frame, hops, steps = _EXTRAS.unpack_from(extras) if extras else (0, _NO_COUNT, 0)
    if hops == _NO_COUNT:
        return frame, None
    if abs(steps) > 2**10:
        raise PacketError("an absurd count of robots")
    return frame, Count(hops, 2 ** (steps / STEPS_PER_OCTAVE))


def require_not_negative(*numbers: float) -> None:
    if min(numbers) < 0:
        raise PacketError("a weight, noise or scale below 0")
