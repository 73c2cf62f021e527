"""A census packet's payload: some votes, and one robot's name (docs/packet.md)."""

from __future__ import annotations

import math
import struct
import zlib
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dmed_ros.consensus.frame import MAX_NORM, Frame
from dmed_ros.errors import PacketError

Votes = NDArray[Any]  # of `vote_type`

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
_WHOLE_NUMBERS = {
    "robot": "<u4",  # the `robot_id` of its name
    "start": "<u2",  # differs after a restart
    "number": "<u4",  # rises in each round
    "age": "<u2",  # rounds since it was cast
    "silence": "u1",  # rounds for which the sender has heard no higher number
    "flags": "u1",
}
_ERROR_STEPS, _ERROR_OF_ONE = 64, 2**15  # an error's code rises by 64 for each doubling


class Message(NamedTuple):
    votes: bytes  # an array of `vote_type`, the sender's own first. Bytes are faster to join
    known: int  # robots of which the sender has recent news, itself included
    complete: bool  # whether its table has stopped growing
    name: str  # of one of them, or empty


@cache
def vote_type(fields: int) -> np.dtype[Any]:
    """What one robot has said. Those who pass it on change only `age` and `silence`."""
    return np.dtype(
        [
            *((name, np.int64) for name in _WHOLE_NUMBERS),
            ("values", float, (fields,)),  # the averaged reading of each field
            ("errors", np.int64, (fields,)),  # the `error_code` of each one's standard error
            ("latest", float, (fields,)),  # `values`, but with the readings that are held back
        ]
    )


@cache
def _wire_types(fields: int) -> tuple[np.dtype[Any], np.dtype[Any]]:
    """A vote as it is sent, and the view of `vote_type` with the same parts."""
    sent = np.dtype(
        [*_WHOLE_NUMBERS.items(), ("values", "<f8", (fields,)), ("errors", "<u2", (fields,))]
    )
    return sent, vote_type(fields)[[*_WHOLE_NUMBERS, "values", "errors"]]


def robot_id(name: str) -> int:
    return zlib.crc32(name.encode())


def error_code(error: float) -> int:
    return max(round(_ERROR_STEPS * math.log2(error)) + _ERROR_OF_ONE, 0) if error else 0


def error_of(code: float) -> float:
    return 2 ** ((code - _ERROR_OF_ONE) / _ERROR_STEPS) if code else 0.0


def vote_bytes(fields: int, surprised: Any = False) -> Any:
    """For one vote, or for each of an array."""
    return _wire_types(fields)[0].itemsize + 8 * fields * surprised


def overhead_bytes(name: str = "") -> int:
    """Of a payload, besides its votes."""
    return _HEADER.size + len(name.encode())


def pack(votes: Votes, known: int = 1, complete: bool = False, name: str = "") -> bytes:
    sent, parts = _wire_types(votes["values"].shape[1])
    held = votes["latest"][votes["flags"] & SURPRISED > 0]
    return (
        _HEADER.pack(len(votes), known, complete, len(name.encode()))
        + votes.view(parts).astype(sent).tobytes()
        + held.astype("<f8").tobytes()
        + name.encode()
    )


def unpack(packet: Frame) -> Message:
    """Raise PacketError, ValueError or struct.error for bytes that no robot would send."""
    data, fields = packet.payload, len(packet.estimates)
    count, known, complete, name_bytes = _HEADER.unpack_from(data)
    sent, parts = _wire_types(fields)
    votes = np.empty(count, vote_type(fields))
    votes.view(parts)[:] = np.frombuffer(data, sent, count, _HEADER.size)
    surprised = (votes["flags"] & SURPRISED).nonzero()[0]
    held_at, name_at = _HEADER.size + count * sent.itemsize, len(data) - name_bytes
    if name_at - held_at != 8 * fields * len(surprised):
        raise PacketError("a length that does not match its contents")
    if not count or votes["robot"][0] != robot_id(packet.name):
        raise PacketError("a first vote that is not the sender's")
    latest = votes["latest"]
    latest[:] = votes["values"]
    _require_finite(latest)
    if len(surprised):
        latest[surprised] = np.frombuffer(data[held_at:name_at], "<f8").reshape(-1, fields)
        _require_finite(latest)
    return Message(votes.tobytes(), known, bool(complete), data[name_at:].decode())


def _require_finite(numbers: NDArray[np.float64]) -> None:
    if not math.hypot(*numbers.ravel().tolist()) <= MAX_NORM:
        raise PacketError("a number that is not finite, or absurdly large")
