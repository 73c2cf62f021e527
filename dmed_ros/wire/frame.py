"""The packet of a rule that speaks in every round, and whose word is not passed on."""

import math
import struct
from typing import Any, NamedTuple

from dmed_ros.errors import PacketError
from dmed_ros.limits import MAX_FIELDS, MAX_NEIGHBORS
from dmed_ros.wire.envelope import ENVELOPE_BYTES, VERSION, wrap

FRAME_KIND = 0
MAX_COUNT = 2**40  # 35 years of rounds at 1 kHz
MAX_NORM = 1e110  # of a packet's numbers: nothing that a rule computes from them can overflow

_HEADER = struct.Struct("<IQIIHBBBB")


class Frame(NamedTuple):
    """One packet: what one robot tells its neighbors in one round."""

    rule: str
    name: str
    channel: str
    start_id: int  # drawn anew at each start, which tells a restart from a namesake
    sequence: int  # rounds since that start
    epoch: int  # resets that the group has had
    fingerprint: int  # of the settings that have to match
    heard: tuple[int, ...]  # start ids of those whom the sender hears
    estimates: tuple[float, ...]  # for each field
    payload: bytes  # the rule's own
    message: Any = None  # what the rule's `decode` makes of the payload
    version: int = VERSION


def frame_bytes(rule: str, name: str, channel: str, fields: int) -> int:
    """The size of a packet with no payload, whose sender lists nobody."""
    return ENVELOPE_BYTES + _HEADER.size + len((rule + name + channel).encode()) + 8 * fields


def write_frame(frame: Frame) -> bytes:
    texts = frame.rule.encode(), frame.name.encode(), frame.channel.encode()
    heard, fields = len(frame.heard), len(frame.estimates)
    header = _HEADER.pack(*frame[3:7], heard, fields, *map(len, texts))
    numbers = struct.pack(f"<{heard}I{fields}d", *frame.heard, *frame.estimates)
    return wrap(FRAME_KIND, b"".join([header, *texts, numbers, frame.payload]))


def read_frame(content: bytes) -> Frame:
    """Raise struct.error or UnicodeDecodeError for content that is none."""
    header = _HEADER.unpack_from(content)
    heard, fields, rule_bytes, name_bytes, channel_bytes = header[4:]
    layout = f"<{rule_bytes}s{name_bytes}s{channel_bytes}s{heard}I{fields}d"
    found = struct.unpack_from(layout, content, _HEADER.size)
    texts = found[0].decode(), found[1].decode(), found[2].decode()
    payload = content[_HEADER.size + struct.calcsize(layout) :]
    return checked(
        Frame(
            *texts,
            header[0],
            header[1],
            header[2],
            header[3],
            found[3 : 3 + heard],
            found[3 + heard :],
            payload,
        )
    )


def checked(frame: Frame) -> Frame:
    fields, heard = len(frame.estimates), len(frame.heard)
    if not 1 <= fields <= MAX_FIELDS or heard > MAX_NEIGHBORS:
        raise PacketError(f"{fields} fields and {heard} neighbors are outside the limits")
    if frame.sequence > MAX_COUNT:
        raise PacketError("an absurd round number")
    require_finite(*frame.estimates)
    return frame


def require_finite(*numbers: float) -> None:
    if not math.hypot(*numbers) <= MAX_NORM:
        raise PacketError("a number that is not finite, or absurdly large")
