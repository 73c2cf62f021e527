"""One robot's vote on one thing, and the body of its record (docs/protocol.md#things)."""

from functools import lru_cache
from typing import NamedTuple

from dmed_ros.consensus.rules.census.vote import VOTES, Vote, read_vote
from dmed_ros.consensus.spaces import Space
from dmed_ros.errors import PacketError
from dmed_ros.wire.record import varint, varint_at

IN_VIEW = 0  # for `seen`
MOST_HEAD_BYTES = 12  # besides the key and the vote


class Claim(NamedTuple):
    """The times are on its author's heartbeat's clock, and 0 unless the thing is stationary."""

    key: str
    vote: Vote  # a surprise is another place, where it has been seen since
    since: int = 0  # it was first seen at the newer place
    seen: int = IN_VIEW  # and last

    def packed(self, place: int) -> bytes:
        """`place` is that of the quantity, among its author's."""
        key, times = self.key.encode(), varint(self.since) + varint(self.seen)
        return bytes([place, len(key)]) + key + times + self.vote.packed()


@lru_cache(maxsize=1024)  # robots that share a process hear the same ones
def read_claim(body: bytes, space: Space, fields: int) -> Claim | None:
    """None for bytes that are none of this space, such as those of an earlier definition."""
    try:
        end = 2 + body[1]
        since, at = varint_at(body, end)
        seen, at = varint_at(body, at)
        claim = Claim(body[2:end].decode(), read_vote(body[at:], space, fields), since, seen)
    except (PacketError, IndexError, UnicodeDecodeError):
        return None
    return claim if claim.vote.flags & VOTES else None
