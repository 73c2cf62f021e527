"""Census packets in words and plain values, for `dmed echo`. No signature is checked."""

import struct
from collections.abc import Callable
from typing import Any

from dmed_ros.consensus.rules.census.findings import spelled
from dmed_ros.consensus.rules.census.vote import VOTES, read_vote
from dmed_ros.consensus.spaces import LINE, SPACES
from dmed_ros.errors import PacketError
from dmed_ros.fleet.members import read_status
from dmed_ros.gossip.heartbeat import read_heartbeat, read_name
from dmed_ros.wire.bulletin import Bulletin
from dmed_ros.wire.frame import Frame
from dmed_ros.wire.keys import HEARTBEAT, NAME, STATUS, VOTE
from dmed_ros.wire.record import Record

OLD_RULES = ("census", "census+ed25519")  # in packets of version 1

_OLD_UNSIGNED, _OLD_SIGNED = struct.Struct("<HH15xB"), struct.Struct("<4xI8xBx")
_OLD_VOTES, _OLD_GONE = 0x01, 0x04


def names_in(packet: Bulletin) -> dict[int, str]:
    return {x.author: read_name(x.body)[0] for x in packet.records if x.key == NAME}


def describe(packet: Bulletin) -> str:
    """What its sender says of itself, and how much of others."""
    own = [record for record in packet.records if record.author == packet.first.author]
    words = [_in_words(record, packet.dialect.fields) for record in own]
    passed = len(packet.marks) - len(own)
    return "  ".join([*dict.fromkeys(filter(None, words)), f"passes on {passed}"])


def _in_words(record: Record, fields: int) -> str:
    if record.key == HEARTBEAT:
        return "goodbye" if read_heartbeat(record.body).is_goodbye else f"beat {record.version}"
    if record.key == VOTE:
        vote = read_vote(record.body, LINE, fields)
        return f"votes {spelled(vote.values)}" if vote.flags & VOTES else "abstains"
    if record.key == STATUS and (status := read_status(record.body)).list_id:
        return f"list {status.list_id.hex()}" + "  in a ballot" * bool(status.stand.promised.round)
    return ""


def as_json(packet: Bulletin, name_of: Callable[[int], str]) -> dict[str, Any]:
    signed, space, fields, channel = packet.dialect
    records = [
        {
            "name": name_of(record.author),
            **record._asdict(),
            "age": mark // 2,
            "is_news": mark % 2 == 1,
        }
        | ({"vote": read_vote(record.body, LINE, fields)._asdict()} if record.key == VOTE else {})
        for record, mark in zip(packet.records, packet.marks.values(), strict=True)
    ]
    return {
        "rule": "census",
        "name": name_of(packet.first.author),
        "signed": signed,
        "space": dict(enumerate(SPACES)).get(space),
        "channel_code": channel,
        "sequence": packet.sequence,
        "summary": packet.summary,
        "records": records,
    }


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
