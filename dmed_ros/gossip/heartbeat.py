"""The two records that gossip writes itself: a robot's heartbeat, and its name."""

import struct
from functools import lru_cache
from typing import NamedTuple

from dmed_ros.errors import PacketError
from dmed_ros.wire.record import varint, varint_at

MOST_WANTS, MOST_REPEATS = 2, 70  # so many do for a loss of 90%

HEARTBEAT_BYTES = 4  # of a young one's body, with no wants

_HAS_CLOCK, _HAS_STRETCH = 0x10, 0x20


class Heartbeat(NamedTuple):
    is_goodbye: bool = False
    needs_relay: bool = False  # its author does not hear all the others itself
    hears_few: bool = False  # and so depends on each of its neighbors
    has_lost_way: bool = False  # to a neighbor, whose heartbeats may have to come a long way round
    repeats: int = 1  # that the worst link to its author calls for
    sums: tuple[int, int] = (0, 0)  # of its author's versions, for even and odd keys from 2
    wants: tuple[int, ...] = ()  # authors of whose records it lacks some
    clock: int = 0  # tenths of a second since its author's start, if that dates its sightings
    stretch: int = 0  # the `stretch_code` that its author's byte budget calls for

    def packed(self) -> bytes:
        flags = sum(is_set << bit for bit, is_set in enumerate(self[:4]))
        flags |= _HAS_CLOCK * bool(self.clock) | _HAS_STRETCH * bool(self.stretch)
        numbers = *self.sums, *filter(None, (self.clock, self.stretch))
        wants = struct.pack(f"<{len(self.wants)}I", *self.wants)
        return b"".join([bytes([flags, self.repeats]), *map(varint, numbers), wants])


@lru_cache(maxsize=4096)  # from one beat to the next, few change
def read_heartbeat(body: bytes) -> Heartbeat:
    even, at = varint_at(body, 2)
    odd, at = varint_at(body, at)
    clock, at = varint_at(body, at) if body[0] & _HAS_CLOCK else (0, at)
    stretch, at = varint_at(body, at) if body[0] & _HAS_STRETCH else (0, at)
    count, rest = divmod(len(body) - at, 4)
    if rest or count > MOST_WANTS:
        raise PacketError("a length that does not match its contents")
    goodbye, relay, few, lost = (bool(body[0] >> bit & 1) for bit in range(4))
    wants, repeats = struct.unpack_from(f"<{count}I", body, at), min(body[1], MOST_REPEATS)
    return Heartbeat(goodbye, relay, few, lost, repeats, (even, odd), wants, clock, stretch)


def write_name(name: str, frame_id: str) -> bytes:
    return f"{name}\0{frame_id}".rstrip("\0").encode()


def read_name(body: bytes) -> tuple[str, str]:
    """Both are only for people to read, and a small packet may have cut them short."""
    name, _, frame_id = body.decode(errors="replace").partition("\0")
    return name, frame_id
