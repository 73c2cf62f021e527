"""Lists of members by their ids. A list travels in pieces, since the smallest packet must do."""

from collections.abc import Iterable

from dmed_ros.fleet.members import Members, list_id, packed_size, read_members
from dmed_ros.gossip.gossip import Gossip
from dmed_ros.gossip.source import Source
from dmed_ros.wire.keys import FIRST_PIECE

PIECE_BYTES = 30, 150  # without keys, and with
_MOST_LISTS = 32


def _key(number: int, piece: int) -> int:
    """Lists with even and odd numbers have keys of their own, so a robot can show two in a row."""
    return FIRST_PIECE + 2 * (number % 2) + 4 * piece


def _shown_by(source: Source, number: int) -> bytes:
    """Its list with an even or an odd number; empty if some of that has not come."""
    size = packed_size(first := source.body(_key(number, 0)))
    pieces = min(-(-size // (len(first) or 1)), len(source.held))
    packed = b"".join([source.body(_key(number, piece)) for piece in range(pieces)])
    return packed if len(packed) == size else b""


class Shelf:
    def __init__(self, gossip: Gossip) -> None:
        self._gossip = gossip
        self._lists: dict[bytes, Members] = {}

    def get(self, wanted: bytes) -> Members | None:
        return self._lists.get(wanted)

    def add(self, members: Members) -> Members:
        self._lists.pop(members.id, None)
        self._lists[members.id] = members
        if len(self._lists) > _MOST_LISTS:
            del self._lists[next(iter(self._lists))]
        return members

    def find(self, wanted: bytes, sources: Iterable[Source]) -> Members | None:
        """Look among these robots' pieces, if need be."""
        if members := self.get(wanted):
            return members
        for source in sources:
            for packed in (_shown_by(source, 0), _shown_by(source, 1)):
                if packed and list_id(packed) == wanted and (members := read_members(packed)):
                    return self.add(members)
        return None

    def show(self, members: Members, others: Iterable[Source]) -> None:
        """Publish a list's pieces, unless this robot or one of those that it hears has done so."""
        number, packed, gossip = members.number, members.packed, self._gossip
        first = _key(number, 0)
        if any(_shown_by(source, number) == packed for source in others if first in source.held):
            return
        size = PIECE_BYTES[gossip.trust is not None]
        for piece, at in enumerate(range(0, len(packed), size)):
            key, body = _key(number, piece), packed[at : at + size]
            if body != gossip.own.body(key):
                gossip.publish(key, body, is_news=True)
