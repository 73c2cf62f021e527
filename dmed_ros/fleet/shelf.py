"""Lists of members by their ids. A list travels in pieces, since the smallest packet must do."""

from collections.abc import Iterable

from dmed_ros.fleet.members import Members, list_id, packed_size, read_members
from dmed_ros.gossip.gossip import Gossip
from dmed_ros.gossip.source import Source

PIECE_BYTES = 30

_FIRST_KEY = 5
_MOST_LISTS = 32


def _key(number: int, piece: int) -> int:
    """Lists with even and odd numbers have keys of their own, so a robot can show two in a row."""
    return _FIRST_KEY + 2 * (number % 2) + 4 * piece


class Shelf:
    def __init__(self, gossip: Gossip) -> None:
        self._gossip = gossip
        self._lists: dict[bytes, Members] = {}
        self._shown: dict[int, Members] = {}  # by the first key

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
            for number in (0, 1):
                if size := packed_size(source.body(_key(number, 0))):
                    pieces = range(-(-size // PIECE_BYTES))
                    packed = b"".join([source.body(_key(number, piece)) for piece in pieces])
                    is_whole = len(packed) == size and list_id(packed) == wanted
                    if is_whole and (members := read_members(packed)):
                        return self.add(members)
        return None

    def show(self, members: Members) -> None:
        """Publish the pieces that differ from those that this robot has shown before."""
        if self._shown.get(first := _key(members.number, 0)) is members:
            return
        self._shown[first], packed = members, members.packed
        for piece, at in enumerate(range(0, len(packed), PIECE_BYTES)):
            key, body = _key(members.number, piece), packed[at : at + PIECE_BYTES]
            if body != self._gossip.own.body(key):
                self._gossip.publish(key, body, is_news=True)
