"""DMED's payload, with the search for `gamma0` in the spare digits of a noise (docs/packet.md)."""

from collections.abc import Sequence
from dataclasses import dataclass

from dmed_ros.consensus.frame import Frame
from dmed_ros.consensus.rules.iterative.message import (
    STEPS_PER_OCTAVE,
    Message,
    count_in,
    low_bits,
    require_not_negative,
    unpack_checked,
    with_low_bits,
)

GENERATIONS = 256

_MARK = 0xD3E
_SPARE_BITS = 46  # of a double's 52: the six that are left give a noise to within 2%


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
    status, numbers = unpack_checked(packet, 1 + 2 * fields)
    link_weight, averages, noises = numbers[0], numbers[1 : 1 + fields], numbers[1 + fields :]
    require_not_negative(link_weight, *noises)
    findings = [finding for noise in noises if (finding := _finding_in(noise))]
    findings *= len(findings) == fields
    return DmedMessage(
        *status,
        count_in(link_weight),
        noises,
        link_weight,
        averages,
        findings,
        (findings[0].generation, *[each.level for each in findings]) if findings else (),
    )


def noise_with(finding: Finding, noise: float) -> float:
    generation, level, spread = finding.generation, finding.level, finding.spread
    code = 0 if spread is None else round(spread * STEPS_PER_OCTAVE) + 2**15
    spare = _MARK << 34 | generation << 26 | level + 2**9 << 16 | code
    return with_low_bits(noise, _SPARE_BITS, spare)


def _finding_in(noise: float) -> Finding | None:
    bits = low_bits(noise, _SPARE_BITS)
    if bits >> 34 != _MARK:
        return None
    code = bits & 0xFFFF
    spread = (code - 2**15) / STEPS_PER_OCTAVE if code else None
    return Finding(bits >> 26 & 0xFF, (bits >> 16 & 0x3FF) - 2**9, spread)
