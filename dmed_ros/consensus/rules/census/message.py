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
from dmed_ros.consensus.spaces import SPACES, Space
from dmed_ros.errors import PacketError

Votes = NDArray[Any]  # of `vote_type`

# A vote's flags.
VOTES = 0x01  # else the robot abstains
HAS_READ = 0x02  # it has had a reading, now or earlier
GONE = 0x04  # its goodbye
NEEDS_RELAY = 0x08  # it does not hear nearly all others itself
SURPRISED = 0x10  # its last reading is held back, and travels as `latest`
SURPRISED_AGAIN = 0x20  # and so is the one before
AWAITED = 0x20  # the same bit, without VOTES: its sensor may still give a reading
STEPS = 0xC0  # how often its average has restarted, modulo 4
ONE_STEP = 0x40

MAX_AGE, MAX_SILENCE = 0xFFFF, 0xFF
STARTS, NUMBERS = 2**16, 2**32

_SPACES = list(SPACES.values())  # by a packet's fingerprint
_HEADER = struct.Struct("<HHBB")  # votes here, robots known, the next two, bytes of the name
_COMPLETE, _NAMES_A_FRAME, _HAS_FRAME = 0x01, 0x02, 0x04
_WARNING_SHIFT, MOST_WARNING_HOPS = 3, 31  # the other five bits
_WHOLE_NUMBERS = {
    "robot": "<u4",  # the `robot_id` of its name
    "start": "<u2",  # differs after a restart
    "number": "<u4",  # rises in each round
    "age": "<u2",  # rounds since it was cast
    "silence": "u1",  # rounds for which the sender has heard no higher number
    "flags": "u1",
}
_ERROR_STEPS, _ERROR_OF_ONE = 64, 2**15  # an error's code rises by 64 for each doubling
_NOISE_BITS = 0xF  # but these hold the noise over the error, and rise by 2 for each doubling


class Message(NamedTuple):
    votes: bytes  # an array of `vote_type`, the sender's own first. Bytes are faster to join
    known: int  # robots of which the sender has recent news, itself included
    complete: bool  # whether its table has stopped growing
    name: str  # of one of them, or empty
    frame_id: str  # of the sender's positions, in the packets that have it in place of a name
    has_frame: bool  # whether the sender has such packets
    warning_hops: int  # that are left for the news of two frames, or of one name twice


@cache
def vote_type(fields: int) -> np.dtype[Any]:
    """What one robot has said. Those who pass it on change only `age` and `silence`."""
    return np.dtype(
        [
            *((name, np.int64) for name in _WHOLE_NUMBERS),
            ("values", float, (fields,)),  # the averaged reading of each field
            ("errors", np.int64, (fields,)),  # the `error_code` for each axis of the space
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


def are_awaited(votes: Votes) -> NDArray[np.bool_]:
    return np.array(votes["flags"] & (VOTES | AWAITED) == AWAITED)


def robot_id(name: str) -> int:
    return zlib.crc32(name.encode())


def error_code(error: float, noise: float) -> int:
    """For the standard error of an average, and the standard deviation of one reading."""
    if not error:
        return 0
    code = max(round(_ERROR_STEPS * math.log2(error)) + _ERROR_OF_ONE + 8, 16)
    ratio = min(round(2 * math.log2(max(noise / error, 1))), _NOISE_BITS)
    return code & ~_NOISE_BITS | ratio


def error_of(codes: NDArray[np.int64]) -> NDArray[np.float64]:
    return 2 ** (((codes & ~_NOISE_BITS) - _ERROR_OF_ONE) / _ERROR_STEPS) * (codes > 0)


def noise_of(codes: NDArray[np.int64]) -> NDArray[np.float64]:
    return error_of(codes) * 2 ** ((codes & _NOISE_BITS) / 2)


def vote_bytes(fields: int, surprised: Any = False) -> Any:
    """For one vote, or for each of an array."""
    return _wire_types(fields)[0].itemsize + 8 * fields * surprised


def overhead_bytes(name: str = "") -> int:
    """Of a payload, besides its votes."""
    return _HEADER.size + len(name.encode())


def pack(
    votes: Votes,
    known: int = 1,
    complete: bool = False,
    name: str = "",
    is_frame: bool = False,
    *,
    has_frame: bool = False,
    warning_hops: int = 0,
) -> bytes:
    sent, parts = _wire_types(votes["values"].shape[1])
    held = votes["latest"][votes["flags"] & SURPRISED > 0]
    flags = _COMPLETE * complete | _NAMES_A_FRAME * is_frame | _HAS_FRAME * has_frame
    return (
        _HEADER.pack(len(votes), known, flags | warning_hops << _WARNING_SHIFT, len(name.encode()))
        + votes.view(parts).astype(sent).tobytes()
        + held.astype("<f8").tobytes()
        + name.encode()
    )


def space_of(packet: Frame) -> Space:
    if packet.fingerprint >= len(_SPACES):
        raise PacketError(f"unknown space number {packet.fingerprint}")
    return _SPACES[packet.fingerprint]


def unpack(packet: Frame) -> Message:
    """Raise PacketError, ValueError or struct.error for bytes that no robot would send."""
    data, fields = packet.payload, len(packet.estimates)
    count, known, flags, name_bytes = _HEADER.unpack_from(data)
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
    if not (space := space_of(packet)).has_order:
        _require_points(space, packet, votes[votes["flags"] & VOTES > 0])
    name, is_frame = data[name_at:].decode(), flags & _NAMES_A_FRAME
    names = ("", name) if is_frame else (name, "")
    complete, has_frame = bool(flags & _COMPLETE), bool(flags & _HAS_FRAME)
    return Message(votes.tobytes(), known, complete, *names, has_frame, flags >> _WARNING_SHIFT)


def _require_finite(numbers: NDArray[np.float64]) -> None:
    if not math.hypot(*numbers.ravel().tolist()) <= MAX_NORM:
        raise PacketError("a number that is not finite, or absurdly large")


def _require_points(space: Space, packet: Frame, votes: Votes) -> None:
    space.require_fit(len(packet.estimates))
    points = (packet.estimates, *votes["values"].tolist(), *votes["latest"].tolist())
    if not all(map(space.holds, points)):
        raise PacketError(f"a vote that is no point of space: {space.name}")
