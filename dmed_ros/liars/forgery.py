"""How to alter a packet so that it still reads well, under each kind of rule."""

import zlib
from collections.abc import Callable, Iterable
from itertools import compress

from dmed_ros.consensus.rules.census.vote import HAS_READ, VOTES, Vote, read_vote
from dmed_ros.consensus.spaces import Space
from dmed_ros.gossip.heartbeat import Heartbeat
from dmed_ros.wire.bulletin import SEQUENCES, Bulletin, mark
from dmed_ros.wire.frame import Frame
from dmed_ros.wire.keys import HEARTBEAT, NAME, VOTE
from dmed_ros.wire.record import SIGNATURE_BYTES, Record, author_id, write_record
from dmed_ros.wire.signatures import Signer, context_of

Point = tuple[float, ...]


class FrameForgery:
    """For a rule that passes on nothing but its estimate."""

    def truth(self, packet: Frame) -> Point:
        return packet.estimates

    def claim(self, packet: Frame, value: Point, round_: int) -> Frame:
        """With `value` as the sender's own."""
        return packet._replace(estimates=value)

    def alter_others(self, packet: Frame, value: Point, lead: int) -> Frame:
        """With `value` for each vote that is passed on, and its version raised by `lead`."""
        return packet._replace(estimates=value)

    def drop_others(self, packet: Frame) -> Frame | None:
        return None

    def invent(self, packet: Frame, name: str, value: Point, round_: int) -> Frame:
        """The packet of a robot that does not exist."""
        return packet._replace(estimates=value, name=name, start_id=zlib.crc32(name.encode()))

    def restart(self, packet: Frame, count: int) -> Frame:
        """As if from another start, which asks for a reset if the rule lets it."""
        start_id, epoch = (packet.start_id + count) % 2**32, (packet.epoch + 1) % 2**32
        return packet._replace(start_id=start_id, epoch=epoch)


class RecordForgery:
    """For `census`, with the same methods. A liar has its own key, and no other of the roster's."""

    def __init__(self, signer: Signer | None, space: Space, channel: str) -> None:
        self._signer, self._space, self._context = signer, space, context_of(space.name, channel)
        self._votes: dict[int, Record] = {}  # the last that was passed on, of each author
        self._own: Record | None = None
        self._version = self._round = 0  # of the last claim

    def truth(self, packet: Bulletin) -> Point:
        """Call it for each packet. Empty until the sender's own vote has gone by."""
        self._votes |= {record.author: record for record in packet.records if record.key == VOTE}
        if packet.sequence:
            self._own = self._votes.pop(packet.first.author, self._own)
        own = self._own
        vote = own and read_vote(own.body, self._space, packet.dialect.fields)
        return tuple(vote.values) if vote and vote.flags & VOTES else ()

    def claim(self, packet: Bulletin, value: Point, round_: int) -> Bulletin:
        """Each round's claim has a version of its own, above that of the true vote."""
        own = self._own
        assert own is not None
        if round_ != self._round:
            self._version, self._round = _next_lie(max(self._version, own.version)), round_
        lie = own._replace(version=self._version, body=_vote(value))
        rest = _kept(packet, lambda record: (record.author, record.key) != (own.author, VOTE))
        return packet._replace(marks=self._news([lie]) | rest)

    def alter_others(self, packet: Bulletin, value: Point, lead: int) -> Bulletin:
        forged = [
            record._replace(version=record.version + lead, body=_vote(value))
            for record in self._votes.values()
        ]
        rest = _kept(packet, lambda x: x.author == packet.first.author or x.key != VOTE)
        return packet._replace(marks=rest | self._news(forged))

    def drop_others(self, packet: Bulletin) -> Bulletin:
        return packet._replace(marks=_kept(packet, lambda x: x.author == packet.first.author))

    def invent(self, packet: Bulletin, name: str, value: Point, round_: int) -> Bulletin:
        bodies = {HEARTBEAT: Heartbeat().packed(), NAME: name.encode(), VOTE: _vote(value)}
        records = [
            Record(author_id(name), 1, key, round_ if key == HEARTBEAT else 1, body)
            for key, body in bodies.items()
        ]
        return packet._replace(marks=self._news(records))

    def restart(self, packet: Bulletin, count: int) -> Bulletin:
        return packet._replace(sequence=1 + count % SEQUENCES)

    def _news(self, records: Iterable[Record]) -> dict[bytes, int]:
        return {self._written(record): mark(0, is_news=True) for record in records}

    def _written(self, record: Record) -> bytes:
        """In another's name, its signature is wrong."""
        data = write_record(record, self._signer is not None)
        if self._signer and record.author == author_id(self._signer.name):
            return self._signer.sign(self._context, data)
        return data + bytes(SIGNATURE_BYTES * bool(self._signer))


def _next_lie(version: int) -> int:
    """The true robot answers a lie with the next few versions. Sharing one would give it away."""
    return (version // 16 + 1) * 16


def _kept(packet: Bulletin, is_kept: Callable[[Record], bool]) -> dict[bytes, int]:
    return dict(compress(packet.marks.items(), map(is_kept, packet.records)))


def _vote(value: Point) -> bytes:
    return Vote.abstention(len(value))._replace(flags=VOTES | HAS_READ, values=value).packed()
