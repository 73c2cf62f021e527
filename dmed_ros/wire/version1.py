"""Packets of version 1, as users have recorded them. No robot acts on one.

All are frames, those of `census` too. Byte 3 is the rule: 0 `dmed`, 1 `tracking`, 255 any other.
From byte 8 come u32 start id, u64 sequence, u64 round, u32 epoch and u32 fingerprint; a u8 each for
warming, hops, calm, the fields, and the sizes of the name and the channel; and a u16 for those
heard. Then the name, the channel and those heard. Then the link weight, estimates, details, noises
and pulls; or for any other rule a u8 size and its name, the estimates and its payload.

The lowest 16 bits of a link weight hold the count of a part, and the lowest 46 of a noise the
search for `gamma0`. A `census` payload begins with u16 votes, u16 robots known, u8 flags and a u8
size of the name at its end. A vote is u32 author, u16 start, u32 number, u16 age, u8 silence, u8
flags, the f64 values and the u16 errors. Under `census+ed25519` there are only votes: 4 bytes of
the key, u32 start, u64 number, u8 flags, u8 frame, the values, the errors and a signature.
"""

import struct

from dmed_ros.errors import PacketError
from dmed_ros.wire.envelope import wrap
from dmed_ros.wire.frame import Frame, checked

# These two go by their number, and the first 19 bytes of their payload have slots in the frame: 8
# and 3 in the header, and 8 before the estimates. Any other rule has its name in that last slot.
_NUMBERED_RULES = ("dmed", "tracking")
_NAMED_RULE = 255

_HEADER = struct.Struct("<IQ8sII3sBBBH")


def write_version1(frame: Frame) -> bytes:
    name, channel, payload = frame.name.encode(), frame.channel.encode(), frame.payload
    if frame.rule in _NUMBERED_RULES:
        number = _NUMBERED_RULES.index(frame.rule)
        first, second, third, rest = payload[:8], payload[8:11], payload[11:19], payload[19:]
    else:
        number, rule = _NAMED_RULE, frame.rule.encode()
        first, second, third, rest = b"", b"", bytes([len(rule)]) + rule, payload
    heard, fields = len(frame.heard), len(frame.estimates)
    counts = frame.start_id, frame.sequence, first, frame.epoch, frame.fingerprint, second
    header = _HEADER.pack(*counts, fields, len(name), len(channel), heard)
    numbers = struct.pack(f"<{heard}I{len(third)}s{fields}d", *frame.heard, third, *frame.estimates)
    return wrap(number, header + name + channel + numbers + rest, version=1)


def read_version1(number: int, content: bytes) -> Frame:
    """Raise struct.error, IndexError or UnicodeDecodeError for content that is none."""
    named = number == _NAMED_RULE
    if number >= len(_NUMBERED_RULES) and not named:
        raise PacketError(f"unknown rule number {number}")
    start_id, sequence, first, epoch, fingerprint, second, *sizes = _HEADER.unpack_from(content)
    fields, name_bytes, channel_bytes, heard = sizes
    third_at = _HEADER.size + name_bytes + channel_bytes + 4 * heard
    third_bytes = 1 + content[third_at] if named else 8
    layout = f"<{name_bytes}s{channel_bytes}s{heard}I{third_bytes}s{fields}d"
    name, channel, *found = struct.unpack_from(layout, content, _HEADER.size)
    third, rest = found[heard], content[_HEADER.size + struct.calcsize(layout) :]
    frame = Frame(
        third[1:].decode() if named else _NUMBERED_RULES[number],
        name.decode(),
        channel.decode(),
        start_id,
        sequence,
        epoch,
        fingerprint,
        tuple(found[:heard]),
        tuple(found[heard + 1 :]),
        rest if named else first + second + third + rest,
        version=1,
    )
    return checked(frame)
