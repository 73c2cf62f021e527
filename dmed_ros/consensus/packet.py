"""Packets for programs that read or forge them.

One of `dmed` or `tracking` is spelled out as a flat `Packet`. One of `census` is a `Bulletin`, and
any other a `Frame`.
"""

from collections.abc import Iterator
from typing import NamedTuple

from dmed_ros.consensus.rules.dmed.message import FINDING_BYTES
from dmed_ros.consensus.rules.iterative.message import EXTRAS_BYTES, pack, pack_extras, unpack
from dmed_ros.consensus.rules.registry import BUILT_IN
from dmed_ros.errors import PacketError
from dmed_ros.wire.bulletin import Bulletin
from dmed_ros.wire.envelope import VERSION, each_packet
from dmed_ros.wire.frame import Frame
from dmed_ros.wire.packets import read_packet, write_packet


class Packet(NamedTuple):
    """A `Frame` of `dmed` or `tracking` together with its message (docs/protocol.md#frames)."""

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
    extras: bytes = b""  # left out, they say nothing
    version: int = VERSION


_SHARED = [name for name in Frame._fields if name in Packet._fields]


def encode(packet: Packet | Frame | Bulletin) -> bytes:
    """In the version that the packet has."""
    if not isinstance(packet, Packet):
        return write_packet(packet)
    status = (packet.round, packet.warming, packet.hops_to_reading, packet.calm_rounds)
    numbers = [packet.link_weight, *packet.details, *packet.noises, *packet.pulls]
    extras = packet.extras or _blank_extras(packet.rule, len(packet.estimates))
    payload = pack(status, numbers, extras * (packet.version > 1))
    return write_packet(Frame(**{name: getattr(packet, name) for name in _SHARED}, payload=payload))


def decode(data: bytes) -> Packet | Frame | Bulletin:
    """Read exactly one packet. Raise PacketError for any other bytes."""
    packet = read_packet(data)
    return spelled_out(packet) if isinstance(packet, Frame) else packet


def decode_all(data: bytes) -> Iterator[Packet | Frame | Bulletin | PacketError]:
    """Read packets that lie back to back, giving one error for each stretch of other bytes."""
    return each_packet(data, decode)


def spelled_out(frame: Frame) -> Packet | Frame:
    if frame.rule not in ("dmed", "tracking"):
        return frame
    BUILT_IN[frame.rule].decode(frame)  # it refuses what a robot would
    fields, blank = len(frame.estimates), _blank_extras(frame.rule, len(frame.estimates))
    count = 1 + fields * (2 + len(frame.heard) * (frame.rule == "tracking"))
    (round_, warming, hops, calm), numbers, extras = unpack(frame, count, len(blank) - EXTRAS_BYTES)
    return Packet(
        **{name: getattr(frame, name) for name in _SHARED},
        round=round_,
        warming=warming,
        hops_to_reading=hops,
        calm_rounds=calm,
        link_weight=numbers[0],
        details=numbers[1 : 1 + fields],
        noises=numbers[1 + fields : 1 + 2 * fields],
        pulls=numbers[1 + 2 * fields :],
        extras=extras * (extras != blank),
    )


def _blank_extras(rule: str, fields: int) -> bytes:
    return pack_extras(0, None) + bytes(FINDING_BYTES * fields * (rule == "dmed"))


def encoded_size(rule: str, label_bytes: int, fields: int, heard: float) -> float:
    """The bytes of a `Packet` whose name and channel take `label_bytes` together."""
    alone = 57 + len(rule) + label_bytes + 24 * fields + len(_blank_extras(rule, fields))
    return alone + heard * (4 + 8 * fields * (rule == "tracking"))
