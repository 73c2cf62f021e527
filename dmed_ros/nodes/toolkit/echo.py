"""The node behind `dmed echo`."""

import os
import sys

from dmed_ros.errors import some
from dmed_ros.listening.lines import Lines
from dmed_ros.nodes.toolkit import wire
from dmed_ros.nodes.toolkit.base import BaseNode
from dmed_ros.settings.parameters import Checked
from dmed_ros.wire.envelope import each_packet
from dmed_ros.wire.packets import read_packet

_BYTES = "std_msgs/msg/UInt8MultiArray"
_PATIENCE_SECONDS = 3.0


class PacketEcho(BaseNode[Checked]):
    def __init__(self, topic: str, count: int | None, *, as_json: bool) -> None:
        super().__init__(f"_dmed_echo_{os.getpid()}", Checked, start_parameter_services=False)
        self._topic = self.resolve_topic_name(topic)
        self._left = count
        self._lines = Lines(as_json=as_json)
        wire.subscribe_bytes(self, topic, self._on_packets, wire.best_effort(1000))
        self._hint = self.wall_ticker.every(_PATIENCE_SECONDS, self._explain_silence)

    def _on_packets(self, data: bytes) -> None:
        for packet in each_packet(data, read_packet):
            if self.finished.done():
                return
            self._hint.cancel()
            print(self._lines.of(packet), flush=True)
            if self._left is not None:
                self._left -= 1
                if not self._left:
                    self.finish()

    def _explain_silence(self) -> None:
        self._hint.cancel()
        found = self.get_topic_names_and_types()
        topics = [topic for topic, types in found if _BYTES in types and topic != self._topic]
        advice = f"packets may be on: {some(topics)}" if topics else "is ROS_DOMAIN_ID right?"
        print(f"No packet on {self._topic} yet; {advice}", file=sys.stderr)
