"""A vote, and the body of its record (docs/protocol.md#a-vote)."""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dmed_ros.consensus.arithmetic import LARGEST
from dmed_ros.consensus.spaces import Space
from dmed_ros.errors import PacketError

Votes = NDArray[Any]  # of `vote_type`

# A vote's flags.
VOTES = 0x01  # else the robot abstains
HAS_READ = 0x02  # it has had a reading, now or earlier
AWAITED = 0x04  # it abstains, and its sensor may still give a reading
HAS_FRAME = 0x08
SURPRISED = 0x10  # its last reading is held back, and travels as `latest`
SURPRISED_AGAIN = 0x20  # and so is the one before
STEPS = 0xC0  # how often its average has restarted, modulo 4
ONE_STEP = 0x40

_LARGEST_VALUE = 1000 * LARGEST  # an average of readings may overshoot them
_NOISE_OF_ONE, _NOISE_STEPS = 128, 2  # a noise's code, and its rise for each doubling
_ERROR_OF_NOISE, _ERROR_STEPS = 8, 8  # an error's code, and its rise for each halving


class Vote(NamedTuple):
    flags: int
    frame: int  # the `frame_code` of its readings
    values: Sequence[float]  # the averaged reading of each field
    latest: Sequence[float]  # `values`, but with the readings that are held back
    noises: Sequence[float]  # for each axis of the space: the standard deviation of one reading
    errors: Sequence[float]  # and the standard error of the average

    @classmethod
    def abstention(cls, fields: int, flags: int = 0, frame: int = 0) -> Vote:
        return cls(flags, frame, *[(0.0,) * fields] * 4)

    def packed(self) -> bytes:
        flags, fields = self.flags | HAS_FRAME * bool(self.frame), len(self.values)
        parts = [bytes([flags]), self.frame.to_bytes(2, "little") * bool(self.frame)]
        if flags & VOTES:
            parts.append(struct.pack(f"<{fields}d", *self.values))
            parts += map(_codes, self.noises, self.errors)
        if flags & SURPRISED:
            parts.append(struct.pack(f"<{fields}d", *self.latest))
        return b"".join(parts)


@cache
def vote_type(fields: int) -> np.dtype[Any]:
    """A `Vote` as a row of an array."""
    numbers = [(name, float, (fields,)) for name in Vote._fields[2:]]
    return np.dtype([("flags", np.int64), ("frame", np.int64), *numbers])


@lru_cache(maxsize=4096)  # robots that share a process take in the same ones
def as_row(vote: Vote) -> np.void:
    return np.array([vote], vote_type(len(vote.values)))[0]


def vote_bytes(fields: int, flags: int = VOTES) -> int:
    size = 1 + 2 * bool(flags & HAS_FRAME)
    return size + fields * (10 * bool(flags & VOTES) + 8 * bool(flags & SURPRISED))


@lru_cache(maxsize=4096)  # robots that share a process hear the same ones
def read_vote(body: bytes, space: Space, fields: int) -> Vote:
    """Raise PacketError for bytes that no robot would send."""
    flags = body[0] if body else 0
    if len(body) != vote_bytes(fields, flags) or flags & (VOTES | SURPRISED) == SURPRISED:
        raise PacketError("a length that does not match its contents")
    at = 3 if flags & HAS_FRAME else 1
    frame, flags = int.from_bytes(body[1:at], "little"), flags & ~HAS_FRAME
    if not flags & VOTES:
        return Vote.abstention(fields, flags & ~SURPRISED_AGAIN, frame)
    values = struct.unpack_from(f"<{fields}d", body, at)
    codes, held = body[at + 8 * fields : at + 10 * fields], body[at + 10 * fields :]
    latest = struct.unpack(f"<{fields}d", held) if held else values
    if not math.hypot(*values, *latest) <= _LARGEST_VALUE:
        raise PacketError("a number that is not finite, or absurdly large")
    if not (space.holds(values) and space.holds(latest)):
        raise PacketError(f"a vote that is no point of space: {space.name}")
    noises = tuple(map(_noise_of, codes[::2]))
    shares = [2 ** ((_ERROR_OF_NOISE - code) / _ERROR_STEPS) for code in codes[1::2]]
    errors = tuple([noise * share for noise, share in zip(noises, shares, strict=True)])
    return Vote(flags & ~AWAITED, frame, values, latest, noises, errors)


def _codes(noise: float, error: float) -> bytes:
    if not (noise and error):
        return bytes(2)
    first = min(max(round(_NOISE_STEPS * math.log2(noise)) + _NOISE_OF_ONE, 1), 0xFF)
    second = (
        round(_ERROR_STEPS * (math.log2(_noise_of(first)) - math.log2(error))) + _ERROR_OF_NOISE
    )
    return bytes([first, min(max(second, 0), 0xFF)])


def _noise_of(code: int) -> float:
    return 2 ** ((code - _NOISE_OF_ONE) / _NOISE_STEPS) if code else 0.0
