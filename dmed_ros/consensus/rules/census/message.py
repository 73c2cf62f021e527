"""A census packet's payload: some votes, and one robot's name (docs/packet.md)."""

import math
import struct
import zlib
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from itertools import chain
from typing import Any, NamedTuple

from dmed_ros.consensus.frame import MAX_NORM, Frame
from dmed_ros.errors import PacketError

# A vote's flags.
VOTES = 0x01  # else the robot abstains
HAS_READ = 0x02  # it has had a reading, now or earlier
GONE = 0x04  # its goodbye
NEEDS_RELAY = 0x08  # it does not hear nearly all others itself
SURPRISED = 0x10  # its last reading is held back, and travels as `latest`
SURPRISED_AGAIN = 0x20  # and so is the one before
STEPS = 0xC0  # how often its average has restarted, modulo 4
ONE_STEP = 0x40

MAX_AGE, MAX_SILENCE = 0xFFFF, 0xFF
STARTS, NUMBERS = 2**16, 2**32

_HEADER = struct.Struct("<HHBB")  # votes here, robots known, whether that is all, bytes of the name
_ERROR_STEPS, _ERROR_OF_ONE = 64, 2**15  # an error's code rises by 64 for each doubling


class Vote(NamedTuple):
    """What one robot has said. Those who pass it on change only `age` and `silence`."""

    robot: int  # the `robot_id` of its name
    start: int  # differs after a restart
    number: int  # rises in each round
    age: int  # rounds since it was cast
    silence: int  # rounds for which the sender has heard no higher number
    flags: int
    values: tuple[float, ...]  # the averaged reading of each field
    errors: tuple[int, ...]  # the `error_code` of each one's standard error
    latest: tuple[float, ...]  # `values`, but with the readings that are held back


class Message(NamedTuple):
    votes: Sequence[Vote]  # the sender's own comes first
    known: int  # robots of which the sender has recent news, itself included
    complete: bool  # whether its table has stopped growing
    name: str  # of one of them, or empty


make_vote = partial(tuple.__new__, Vote)  # several times as fast as `Vote(...)`


def robot_id(name: str) -> int:
    return zlib.crc32(name.encode())


def error_code(error: float) -> int:
    return max(round(_ERROR_STEPS * math.log2(error)) + _ERROR_OF_ONE, 0) if error else 0


def error_of(code: int) -> float:
    return 2 ** ((code - _ERROR_OF_ONE) / _ERROR_STEPS) if code else 0.0


def vote_bytes(fields: int, flags: int = 0) -> int:
    return 14 + fields * (18 if flags & SURPRISED else 10)


def room_for_votes(payload_bytes: int, name: str) -> int:
    return payload_bytes - _HEADER.size - len(name.encode())


def least_payload_bytes(fields: int) -> int:
    """For two votes of the largest kind."""
    return _HEADER.size + 2 * vote_bytes(fields, SURPRISED)


@lru_cache(maxsize=256)
def _columns(votes: int, fields: int) -> struct.Struct:
    """All robots' ids, then all their starts, and so on: one call then reads them all."""
    each = votes * fields
    return struct.Struct(f"<{votes}I{votes}H{votes}I{votes}H{votes}B{votes}B{each}d{each}H")


def pack(message: Message) -> bytes:
    votes, name = message.votes, message.name.encode()
    *plain, values, errors, _ = zip(*votes, strict=True)
    held = [value for vote in votes if vote.flags & SURPRISED for value in vote.latest]
    return (
        _HEADER.pack(len(votes), message.known, message.complete, len(name))
        + _columns(len(votes), len(values[0])).pack(*chain(*plain, *values, *errors))
        + struct.pack(f"<{len(held)}d", *held)
        + name
    )


def unpack(packet: Frame) -> Message:
    """Raise PacketError, struct.error or UnicodeDecodeError for bytes that no robot would send."""
    data, fields = packet.payload, len(packet.estimates)
    count, known, complete, name_bytes = _HEADER.unpack_from(data)
    columns = _columns(count, fields)
    flat = columns.unpack_from(data, _HEADER.size)
    plain = [flat[column * count : (column + 1) * count] for column in range(6)]
    numbers, codes = flat[6 * count : (6 + fields) * count], flat[(6 + fields) * count :]
    surprised = [place for place, flags in enumerate(plain[-1]) if flags & SURPRISED]
    name_at = len(data) - name_bytes
    held = struct.unpack(
        f"<{len(surprised) * fields}d", data[_HEADER.size + columns.size : name_at]
    )
    if name_at < _HEADER.size + columns.size:
        raise PacketError("a length that does not match its contents")
    if not math.hypot(*numbers, *held) <= MAX_NORM:
        raise PacketError("a number that is not finite, or absurdly large")
    if not count or flat[0] != robot_id(packet.name):
        raise PacketError("a first vote that is not the sender's")

    values = list(_by_vote(numbers, fields))
    latest = values.copy()
    for place, readings in zip(surprised, _by_vote(held, fields), strict=True):
        latest[place] = readings
    votes = map(make_vote, zip(*plain, values, _by_vote(codes, fields), latest, strict=True))
    return Message(tuple(votes), known, bool(complete), data[name_at:].decode())


def _by_vote(flat: Sequence[Any], fields: int) -> Iterator[tuple[Any, ...]]:
    return zip(*[iter(flat)] * fields, strict=True)
