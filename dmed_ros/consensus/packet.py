"""Packets for programs that read or forge them. A robot itself works with `Frame`.

A packet of `dmed` or `tracking` is spelled out as a flat `Packet`. Any other stays a `Frame`.
"""

from collections.abc import Iterator
from typing import NamedTuple

from dmed_ros.consensus.frame import NUMBERED_RULES, Frame, decode_frame, each_packet, encode_frame
from dmed_ros.consensus.rules.iterative.message import pack, unpack
from dmed_ros.consensus.rules.registry import BUILT_IN
from dmed_ros.errors import PacketError


class Packet(NamedTuple):
    """A `Frame` of `dmed` or `tracking` together with its message (docs/packet.md)."""

    rule: str
    name: str
    channel: str
    start_id: int
    sequence: int
    round: int
    epoch: int
    fingerprint: int
    warming: bool
    hops_to_reading: int
    calm_rounds: int
    estimates: tuple[float, ...]
    details: tuple[float, ...]  # the averages under DMED, and the scales under tracking
    heard: tuple[int, ...]
    pulls: tuple[float, ...]  # tracking only
    noises: tuple[float, ...]
    link_weight: float  # DMED only


def encode(packet: Packet | Frame) -> bytes:
    if isinstance(packet, Frame):
        return encode_frame(packet)
    status = (packet.round, packet.warming, packet.hops_to_reading, packet.calm_rounds)
    payload = pack(status, [packet.link_weight, *packet.details, *packet.noises, *packet.pulls])
    shared = {name: getattr(packet, name) for name in Frame._fields if name in Packet._fields}
    return encode_frame(Frame(**shared, payload=payload))


def decode(data: bytes) -> Packet | Frame:
    """Read exactly one packet. Raise PacketError for any other bytes."""
    return spelled_out(decode_frame(data))


def decode_all(data: bytes) -> Iterator[Packet | Frame | PacketError]:
    """Read packets that lie back to back, giving one error for each stretch of other bytes."""
    return each_packet(data, decode)


def spelled_out(frame: Frame) -> Packet | Frame:
    if frame.rule not in NUMBERED_RULES:
        return frame
    BUILT_IN[frame.rule].decode(frame)  # it refuses what a robot would
    (round_, warming, hops, calm), numbers = unpack(frame.payload)
    fields = len(frame.estimates)
    return Packet(
        **{name: getattr(frame, name) for name in Frame._fields if name in Packet._fields},
        round=round_,
        warming=warming,
        hops_to_reading=hops,
        calm_rounds=calm,
        link_weight=numbers[0],
        details=numbers[1 : 1 + fields],
        noises=numbers[1 + fields : 1 + 2 * fields],
        pulls=numbers[1 + 2 * fields :],
    )


def encoded_size(rule: str, label_bytes: int, fields: int, heard: float) -> float:
    """The bytes of a `Packet` whose name and channel take `label_bytes` together."""
    return 56 + label_bytes + 24 * fields + heard * (4 + 8 * fields * (rule == "tracking"))
