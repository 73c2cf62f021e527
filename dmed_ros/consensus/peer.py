"""A robot as the others know it: packets go in, and packets come out."""

from collections.abc import Callable
from functools import cache

from dmed_ros.consensus.exchanges.exchange import Exchange
from dmed_ros.consensus.exchanges.participant import Participant
from dmed_ros.consensus.rule import Rule, with_message
from dmed_ros.consensus.settings import Settings
from dmed_ros.errors import PacketError
from dmed_ros.wire.bulletin import Bulletin, channel_code
from dmed_ros.wire.envelope import VERSION, Pieces, each_packet
from dmed_ros.wire.frame import Frame
from dmed_ros.wire.packets import read_packet


class Peer:
    def __init__(
        self,
        name: str,
        start_id: int,
        settings: Settings,
        channel: str,
        talk: Exchange | Participant,
    ) -> None:
        self.name, self.start_id, self.channel, self.talk = name, start_id, channel, talk
        self.dropped_packets = 0
        self.last_drop: tuple[int, str] | None = None  # `sequence` at the time, and the cause
        self._decode = _decoder(settings.rule, settings.rule_type)
        self._channel_code = channel_code(channel)

    @property
    def sequence(self) -> int:
        """The rounds since this start."""
        return self.talk.sequence

    def receive(self, data: bytes | Pieces) -> None:
        """Hear packets that lie back to back. Any other bytes are dropped and counted."""
        talk = self.talk
        for packet in each_packet(data, self._decode):
            try:
                if isinstance(packet, Bulletin):
                    if packet.dialect.channel == self._channel_code:
                        talk.hear(packet)
                elif isinstance(packet, PacketError):
                    self._drop(packet)
                elif packet.channel != self.channel:
                    continue
                elif packet.version == VERSION:
                    talk.hear(packet)
                else:
                    name = talk.mismatches.note_refusal(packet, talk.sequence)
                    raise PacketError(f"{name} speaks version 1, and this robot version {VERSION}")
            except PacketError as error:
                self._drop(error)

    def _drop(self, error: PacketError) -> None:
        self.dropped_packets += 1
        self.last_drop = (self.sequence, str(error))

    def send(self) -> bytes:
        """The packet for the neighbors after this round; empty if there is nothing to say."""
        return self.talk.send()

    def goodbye(self) -> bytes:
        """The last packet of a robot that is shut down; empty if its rule leaves silently."""
        return self.talk.goodbye()

    def forget(self) -> str:
        """Make the robots that are here the fleet. Return what was done, or raise RunError."""
        return self.talk.forget()

    def limit_air(self, bytes_per_second: float, framing_bytes: int = 0) -> None:
        """Keep to this share of a radio that adds `framing_bytes` to each packet.

        Under `census`, packets shrink and timeouts grow to fit it.
        """
        self.talk.limit_air(bytes_per_second, framing_bytes)


@cache
def _decoder(name: str, rule: type[Rule]) -> Callable[[bytes], Frame | Bulletin]:
    """One function for all robots of a rule, so that they share what it has decoded."""

    def decode_for_rule(data: bytes) -> Frame | Bulletin:
        packet = read_packet(data)
        is_own = isinstance(packet, Frame) and packet.rule == name and packet.version == VERSION
        return with_message(packet, rule) if is_own else packet  # type: ignore[arg-type]

    return decode_for_rule
