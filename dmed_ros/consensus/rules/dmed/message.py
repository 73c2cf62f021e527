"""DMED's payload, with the search for `gamma0` among its extras (docs/protocol.md#frames)."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass

from dmed_ros.consensus.rules.iterative.message import (
    EXTRAS_BYTES,
    STEPS_PER_OCTAVE,
    Message,
    require_not_negative,
    unpack,
    unpack_extras,
)
from dmed_ros.errors import PacketError
from dmed_ros.wire.frame import Frame

GENERATIONS = 256

_FINDING = struct.Struct("<?Bhh")
FINDING_BYTES = _FINDING.size
_NO_SPREAD, _MOST_LEVELS = -(2**15), 2**9


@dataclass(slots=True)
class Finding:
    """How far one robot's search has come, in one field."""

    generation: int  # how often the group has chosen anew, modulo `GENERATIONS`
    level: int  # γ₀ is the default times 2 to this power
    spread: float | None  # of the readings, in octaves above the one that the default suits


@dataclass(slots=True)
class DmedMessage(Message):
    link_weight: float  # the most that the sender lets a link weigh
    averages: tuple[float, ...]  # θ̄, which show the spread of the readings
    findings: Sequence[Finding]  # for each field; none if the sender's γ₀ is fixed
    choice: tuple[int, ...]  # their generation, and then each one's level


def read_message(packet: Frame) -> DmedMessage:
    fields = len(packet.estimates)
    status, numbers, extras = unpack(packet, 1 + 2 * fields, FINDING_BYTES * fields)
    link_weight, averages, noises = numbers[0], numbers[1 : 1 + fields], numbers[1 + fields :]
    require_not_negative(link_weight, *noises)
    parts = _FINDING.iter_unpack(extras[EXTRAS_BYTES:])
    findings = [_finding(*rest) for is_searching, *rest in parts if is_searching]
    findings *= len(findings) == fields
    return DmedMessage(
        *status,
        *unpack_extras(extras),
        noises,
        link_weight,
        averages,
        findings,
        (findings[0].generation, *[each.level for each in findings]) if findings else (),
    )


def pack_finding(finding: Finding) -> bytes:
    spread = _NO_SPREAD if finding.spread is None else round(finding.spread * STEPS_PER_OCTAVE)
    return _FINDING.pack(True, finding.generation, finding.level, spread)


def _finding(generation: int, level: int, spread: int) -> Finding:
    if abs(level) > _MOST_LEVELS:
        raise PacketError("an absurd gamma0")
    return Finding(generation, level, None if spread == _NO_SPREAD else spread / STEPS_PER_OCTAVE)
