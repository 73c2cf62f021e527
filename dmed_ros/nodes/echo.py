"""The node behind `dmed echo`."""

import json
import os
import sys

from dmed_ros.consensus import Packet, decode_all
from dmed_ros.errors import PacketError, some
from dmed_ros.nodes import wire
from dmed_ros.nodes.base import BaseNode
from dmed_ros.parameter import Checked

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
        self._hint = self.chores.every(_PATIENCE_SECONDS, self._explain_silence)

    def _on_packets(self, data: bytes) -> None:
        for packet in decode_all(data):
            if self.finished.done():
                return
            self._hint.cancel()
            print(self._describe(packet), flush=True)
            if self._left is not None:
                self._left -= 1
                if not self._left:
                    self.finish()

    def _describe(self, packet: Packet | PacketError) -> str:
        if isinstance(packet, PacketError):
            return json.dumps({"error": str(packet)}) if self._as_json else f"bad packet: {packet}"
        if self._as_json:
            return json.dumps(packet._asdict())
        name = self._names[packet.start_id] = ascii(packet.name)[1:-1]  # no control characters
        channel = f" [{ascii(packet.channel)[1:-1]}]" if packet.channel else ""
        estimate = " ".join(f"{value:.7g}" for value in packet.estimates)
        heard = some([self._names.get(start, f"#{start:08x}") for start in packet.heard], 6)
        return (
            f"{name}{channel} #{packet.start_id:08x}  {packet.rule}  round {packet.round}  "
            f"estimate {estimate}{'  warming up' * packet.warming}  hears {heard or 'nobody'}"
        )

    def _explain_silence(self) -> None:
        self._hint.cancel()
        found = self.get_topic_names_and_types()
        topics = [topic for topic, types in found if _BYTES in types and topic != self._topic]
        advice = f"packets may be on: {some(topics)}" if topics else "is ROS_DOMAIN_ID right?"
        print(f"No packet on {self._topic} yet; {advice}", file=sys.stderr)
