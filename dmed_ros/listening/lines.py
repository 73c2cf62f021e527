"""Packets as the lines of `dmed echo`."""

import json
from functools import lru_cache
from typing import Any

from dmed_ros.consensus.packet import spelled_out
from dmed_ros.consensus.rule import Rule, with_message
from dmed_ros.consensus.rules.census import descriptions
from dmed_ros.consensus.rules.registry import find_rule
from dmed_ros.errors import PacketError, SettingsError, printable, some
from dmed_ros.limits import MAX_VOTES
from dmed_ros.listening.bulletins import Bulletins
from dmed_ros.wire.bulletin import Bulletin
from dmed_ros.wire.envelope import VERSION
from dmed_ros.wire.frame import Frame


class Lines:
    def __init__(self, *, as_json: bool) -> None:
        self._as_json = as_json
        self._names: dict[int, str] = {}  # by start id
        self._bulletins = Bulletins()

    def of(self, packet: Frame | Bulletin | PacketError) -> str:
        try:
            if isinstance(packet, PacketError):
                raise PacketError(str(packet))
            return self._of_frame(packet) if isinstance(packet, Frame) else self._of_gossip(packet)
        except PacketError as error:
            return json.dumps({"error": str(error)}) if self._as_json else f"bad packet: {error}"

    def _of_gossip(self, packet: Bulletin) -> str:
        if self._as_json:
            return json.dumps(self._bulletins.as_json(packet), default=_plain)
        return self._bulletins.in_words(packet)

    def _of_frame(self, packet: Frame) -> str:
        if is_census := packet.rule in descriptions.OLD_RULES:
            words = descriptions.describe_version1(packet) if packet.payload else "answer"
        else:
            packet = with_message(packet, _rule(packet.rule))
            words = _rule(packet.rule).describe(packet)
        if self._as_json:
            return json.dumps(spelled_out(packet)._asdict(), default=_plain)
        if len(self._names) > 2 * MAX_VOTES:
            self._names.clear()
        name = self._names[packet.start_id] = printable(packet.name)
        channel = f" [{printable(packet.channel)}]" if packet.channel else ""
        heard = some([self._names.get(start, f"#{start:08x}") for start in packet.heard], 6)
        lists = not is_census and _rule(packet.rule).settings_type.needs_two_way_links
        hears = f"  hears {heard or 'nobody'}" * lists
        old = f"  (version {packet.version})" * (packet.version < VERSION)
        sender = f"{name}{channel} #{packet.start_id:08x}"
        return f"{sender}  {printable(packet.rule)}  {words}{hears}{old}"


@lru_cache(maxsize=64)
def _rule(name: str) -> type[Rule]:
    """For a rule that this machine lacks, the base class shows the frame alone."""
    try:
        return find_rule(name)
    except SettingsError:
        return Rule


def _plain(value: Any) -> Any:
    """For what JSON lacks, such as a payload or a rule's own message."""
    return value.hex() if isinstance(value, bytes) else repr(value)
