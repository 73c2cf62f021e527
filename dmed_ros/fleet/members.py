"""A list of members, and the record in which a robot says where it stands on that."""

import struct
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from operator import attrgetter
from typing import NamedTuple, cast

from dmed_ros.errors import PacketError
from dmed_ros.fleet.agreement import Ballot, Stand
from dmed_ros.fleet.ledger import Entry, Ledger, read_ledger, write_ledger
from dmed_ros.gossip.source import Source
from dmed_ros.limits import MAX_VOTES

NO_LIST = b""

_HEADER = struct.Struct("<IHIBHH")
_BY_NAME, _LONG_STARTS = 1, 2  # its flags
_SEATS = struct.Struct("<IH"), struct.Struct("<II")
_STAND = struct.Struct("<?HHHH4s")
_ID_BYTES = 4

Seat = tuple[int, int]  # an author, and its start


@dataclass(frozen=True)
class Members:
    lineage: tuple[int, int]  # of the fleet: its founder, and a number of the founder's choice
    number: int  # of changes since
    seats: tuple[Seat, ...]  # by rising author
    by_name: bool = False  # whether any start of an author holds its seat
    ledger: Ledger = ()

    @classmethod
    def named(cls, authors: Iterable[int]) -> "Members":
        seats = tuple((author, 0) for author in sorted(set(authors)))
        founder = zlib.crc32(b"".join(_SEATS[0].pack(*seat) for seat in seats))
        return cls((founder, 0), 0, seats, by_name=True)

    @cached_property
    def packed(self) -> bytes:
        is_long = any(start >> 16 for _, start in self.seats)
        flags, ledger = _BY_NAME * self.by_name | _LONG_STARTS * is_long, write_ledger(self.ledger)
        header = _HEADER.pack(*self.lineage, self.number, flags, len(self.seats), len(ledger))
        return b"".join([header, *[_SEATS[is_long].pack(*seat) for seat in self.seats], ledger])

    @cached_property
    def entries(self) -> dict[int, Entry]:
        """The last decision on each subject."""
        return dict(self.ledger)

    @cached_property
    def id(self) -> bytes:
        return list_id(self.packed)

    @cached_property
    def places(self) -> dict[int, int]:
        """Each author's seat."""
        return {author: place for place, (author, _) in enumerate(self.seats)}

    @cached_property
    def everyone(self) -> frozenset[int]:
        return frozenset(range(len(self.seats)))

    @property
    def is_invitation(self) -> bool:
        """Whether it is a founder's, who has not taken anyone in yet."""
        return self.number == 0 and not self.by_name

    @cached_property
    def _holders(self) -> dict[Seat, int]:
        return {seat: place for place, seat in enumerate(self.seats)}

    def seat_of(self, source: Source) -> int | None:
        return self.places.get(source.author) if self.by_name else self._holders.get(source.id)

    def seats_of(self, sources: Iterable[Source]) -> set[int]:
        if self.by_name:
            found = set(map(self.places.get, map(attrgetter("author"), sources)))
        else:
            found = set(map(self._holders.get, map(attrgetter("id"), sources)))
        return cast("set[int]", found - {None})


def list_id(packed: bytes) -> bytes:
    return zlib.crc32(packed).to_bytes(_ID_BYTES, "little")


def packed_size(start: bytes) -> int:
    """Of the list that begins with these bytes; 0 if they are too few to tell."""
    if len(start) < _HEADER.size:
        return 0
    *_, flags, count, ledger_bytes = _HEADER.unpack_from(start)
    return int(_HEADER.size + _SEATS[bool(flags & _LONG_STARTS)].size * count + ledger_bytes)


@lru_cache(maxsize=16)  # robots that share a process have the same one
def read_members(packed: bytes) -> Members | None:
    """None for a list that no robot would write."""
    founder, mark, number, flags, count, ledger_bytes = _HEADER.unpack_from(packed)
    end = len(packed) - ledger_bytes
    seats = tuple(_SEATS[bool(flags & _LONG_STARTS)].iter_unpack(packed[_HEADER.size : end]))
    try:
        members = Members(
            (founder, mark), number, seats, bool(flags & _BY_NAME), read_ledger(packed[end:])
        )
    except PacketError:
        return None
    is_sound = 0 < count == len(members.places) <= MAX_VOTES and list(seats) == sorted(seats)
    return members if is_sound and number < 2**31 and members.packed == packed else None


class Status(NamedTuple):
    list_id: bytes = NO_LIST  # of the list that its author goes by
    stand: Stand = Stand()  # on the next list's id
    missed: int = 0  # a bit for each seat whose holder its author does not hear

    def packed(self) -> bytes:
        """With neither a stand nor a miss, only the id."""
        (promised, accepted, value), missed = self.stand, self.missed
        bits = missed.to_bytes((missed.bit_length() + 7) // 8, "little")
        if promised.round:
            return self.list_id + _STAND.pack(True, *promised, *accepted, value) + bits
        return self.list_id + b"\0" * bool(bits) + bits


@lru_cache(maxsize=1024)
def read_status(body: bytes) -> Status:
    has_stand = any(body[_ID_BYTES : _ID_BYTES + 1])
    if 0 < len(body) < _ID_BYTES + _STAND.size * has_stand:
        raise PacketError("a length that does not match its contents")
    if not has_stand:
        return Status(body[:_ID_BYTES], missed=int.from_bytes(body[_ID_BYTES + 1 :], "little"))
    _, *rounds, value = _STAND.unpack_from(body, _ID_BYTES)
    promised, accepted = Ballot(*rounds[:2]), Ballot(*rounds[2:])
    if accepted > promised:
        raise PacketError("a ballot that was accepted, and never promised")
    missed = int.from_bytes(body[_ID_BYTES + _STAND.size :], "little")
    return Status(body[:_ID_BYTES], Stand(promised, accepted, value * bool(accepted.round)), missed)
