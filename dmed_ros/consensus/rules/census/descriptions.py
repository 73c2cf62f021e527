"""Census packets of version 1 in words, for `dmed echo`."""

import struct

from dmed_ros.consensus.rules.census.findings import spelled
from dmed_ros.errors import PacketError
from dmed_ros.wire.frame import Frame

OLD_RULES = ("census", "census+ed25519")  # in packets of version 1

_OLD_UNSIGNED, _OLD_SIGNED = struct.Struct("<HH15xB"), struct.Struct("<4xI8xBx")
_OLD_VOTES, _OLD_GONE = 0x01, 0x04


def describe_version1(packet: Frame) -> str:
    fields, payload = len(packet.estimates), packet.payload
    head = _OLD_UNSIGNED if packet.rule == "census" else _OLD_SIGNED
    if len(payload) < head.size + 8 * fields:
        raise PacketError("a length that does not match its contents")
    *counts, flags = head.unpack_from(payload)
    if flags & _OLD_GONE:
        return "goodbye"
    values = struct.unpack_from(f"<{fields}d", payload, head.size)
    vote = f"votes {spelled(values)}" if flags & _OLD_VOTES else "abstains"
    if head is _OLD_UNSIGNED:
        rest = f"knows {counts[1]}, passes on {counts[0] - 1}"
    else:
        rest = f"start {counts[0]}, passes on {len(payload) // (82 + 10 * fields) - 1}"
    return f"estimate {spelled(packet.estimates)}  {vote}  {rest}"
