"""A signed packet's payload: votes of one size, back to back (docs/packet.md#signed-census)."""

import struct
import zlib
from functools import cache
from typing import NamedTuple

from dmed_ros.consensus.frame import Frame
from dmed_ros.errors import PacketError

RULE_NAME = "census+ed25519"  # in packets. No rule of a user's can have it
KEY_ID_BYTES, SIGNATURE_BYTES = 4, 64
MAX_START = 2**32 - 1
MAX_PAYLOAD_BYTES = 65_000

Order = tuple[int, int]  # of one robot's votes: the start, and then the number

_ORDER = struct.Struct(f"<{KEY_ID_BYTES}xIQ")


class Vote(NamedTuple):
    """All that a robot signs. Those who pass it on change nothing."""

    key_id: bytes
    start: int  # from the counter beside its key
    number: int  # rounds since that start
    flags: int  # as in an unsigned vote
    frame_code: int
    values: tuple[float, ...]
    errors: tuple[int, ...]

    def packed(self) -> bytes:
        """The bytes before the signature."""
        return _body(len(self.values)).pack(*self[:-2], *self.values, *self.errors)


@cache
def _body(fields: int) -> struct.Struct:
    return struct.Struct(f"<{KEY_ID_BYTES}sIQBB{fields}d{fields}H")


def vote_bytes(fields: int) -> int:
    return _body(fields).size + SIGNATURE_BYTES


def read_vote(data: bytes, fields: int) -> Vote:
    key_id, start, number, flags, code, *rest = _body(fields).unpack_from(data)
    return Vote(key_id, start, number, flags, code, tuple(rest[:fields]), tuple(rest[fields:]))


def order_of(data: bytes) -> Order:
    return _ORDER.unpack_from(data)


def body_of(data: bytes) -> bytes:
    return data[:-SIGNATURE_BYTES]


def frame_code(frame_id: str) -> int:
    """For the `frame_id` of positions. 0 says nothing."""
    return 1 + zlib.crc32(frame_id.encode()) % 255 if frame_id else 0


def unpack(packet: Frame) -> tuple[bytes, ...]:
    """Each vote with its signature, the sender's own first. None is checked yet."""
    data, size = packet.payload, vote_bytes(len(packet.estimates))
    if len(data) % size or not 0 < len(data) <= MAX_PAYLOAD_BYTES:
        raise PacketError("a length that does not match its contents")
    return tuple([data[at : at + size] for at in range(0, len(data), size)])
