"""The node behind `dmed echo`."""

import json
import os
import sys
from functools import lru_cache
from typing import Any

from dmed_ros.consensus.frame import Frame, decode_frame, each_packet
from dmed_ros.consensus.packet import spelled_out
from dmed_ros.consensus.rule import Rule, with_message
from dmed_ros.consensus.rules.census.signed.message import RULE_NAME
from dmed_ros.consensus.rules.census.signed.rule import SignedCensus
from dmed_ros.consensus.rules.registry import find_rule
from dmed_ros.errors import PacketError, SettingsError, printable, some
from dmed_ros.nodes.toolkit import wire
from dmed_ros.nodes.toolkit.base import BaseNode
from dmed_ros.settings.parameters import Checked

_BYTES = "std_msgs/msg/UInt8MultiArray"
_PATIENCE_SECONDS = 3.0


class PacketEcho(BaseNode[Checked]):
    def __init__(self, topic: str, count: int | None, *, as_json: bool) -> None:
        super().__init__(f"_dmed_echo_{os.getpid()}", Checked, start_parameter_services=False)
        self._topic = self.resolve_topic_name(topic)
        self._left = count
        self._as_json = as_json
        self._names: dict[int, str] = {}  # by start id
        wire.subscribe_bytes(self, topic, self._on_packets, wire.best_effort(1000))
        self._hint = self.wall_ticker.every(_PATIENCE_SECONDS, self._explain_silence)

    def _on_packets(self, data: bytes) -> None:
        for packet in each_packet(data, _decode):
            if self.finished.done():
                return
            self._hint.cancel()
            print(self._describe(packet), flush=True)
            if self._left is not None:
                self._left -= 1
                if not self._left:
                    self.finish()

    def _describe(self, packet: Frame | PacketError) -> str:
        if isinstance(packet, PacketError):
            return json.dumps({"error": str(packet)}) if self._as_json else f"bad packet: {packet}"
        if self._as_json:
            return json.dumps(spelled_out(packet)._asdict(), default=_plain)
        name = self._names[packet.start_id] = printable(packet.name)
        channel = f" [{printable(packet.channel)}]" if packet.channel else ""
        heard = some([self._names.get(start, f"#{start:08x}") for start in packet.heard], 6)
        rule = _rule(packet.rule)
        hears = f"  hears {heard or 'nobody'}" * rule.settings_type.needs_two_way_links
        sender = f"{name}{channel} #{packet.start_id:08x}"
        return f"{sender}  {printable(packet.rule)}  {rule.describe(packet)}{hears}"

    def _explain_silence(self) -> None:
        self._hint.cancel()
        found = self.get_topic_names_and_types()
        topics = [topic for topic, types in found if _BYTES in types and topic != self._topic]
        advice = f"packets may be on: {some(topics)}" if topics else "is ROS_DOMAIN_ID right?"
        print(f"No packet on {self._topic} yet; {advice}", file=sys.stderr)


@lru_cache(maxsize=64)
def _rule(name: str) -> type[Rule]:
    """For a rule that this machine lacks, the base class shows the frame alone."""
    if name == RULE_NAME:
        return SignedCensus
    try:
        return find_rule(name)
    except SettingsError:
        return Rule


def _decode(data: bytes) -> Frame:
    packet = decode_frame(data)
    return with_message(packet, _rule(packet.rule))


def _plain(value: Any) -> Any:
    """For what JSON lacks, such as a payload or a rule's own message."""
    return value.hex() if isinstance(value, bytes) else repr(value)
