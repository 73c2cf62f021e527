"""Census packets in words and plain values, for `dmed echo`. No signature is checked."""

import struct
from collections.abc import Iterator
from typing import Any, TypeVar

from dmed_ros.consensus.rules.census.definition import Definition, read_definition
from dmed_ros.consensus.rules.census.findings import spelled
from dmed_ros.consensus.rules.census.vote import VOTES, Vote, read_vote, vote_bytes
from dmed_ros.consensus.rules.things.claim import Claim, read_claim
from dmed_ros.consensus.spaces import LINE, SPACES
from dmed_ros.errors import PacketError, printable, some
from dmed_ros.fleet.ledger import Entry, read_motion
from dmed_ros.fleet.members import Members, list_id, packed_size, read_members, read_status
from dmed_ros.gossip.heartbeat import read_heartbeat, read_name
from dmed_ros.limits import MAX_FIELDS, MAX_QUANTITIES, MAX_VOTES
from dmed_ros.listening.view import plain, plain_decision
from dmed_ros.wire import keys
from dmed_ros.wire.bulletin import Bulletin
from dmed_ros.wire.record import Record

KeyT = TypeVar("KeyT")
ValueT = TypeVar("ValueT")

_MOST_THINGS = 4  # in a line
_MOST_LISTS = 32


class _Recent(dict[KeyT, ValueT]):
    """The oldest entry gives way."""

    def __init__(self, most: int) -> None:
        super().__init__()
        self._most = most

    def __setitem__(self, key: KeyT, value: ValueT) -> None:
        self.pop(key, None)
        super().__setitem__(key, value)
        if len(self) > self._most:
            del self[next(iter(self))]


class Bulletins:
    """Names and lists of members travel rarely, so it remembers those that have come."""

    def __init__(self) -> None:
        self._robots = _Recent[int, str](2 * MAX_VOTES)  # by author
        self._codes = _Recent[tuple[int, int, int], int](MAX_VOTES * MAX_QUANTITIES)  # by place
        self._quantities = _Recent[int, str](MAX_VOTES)  # by code
        self._pieces = _Recent[tuple[int, int, int], bytes](2 * MAX_VOTES)  # by author and key
        self._lists = _Recent[bytes, Members](_MOST_LISTS)  # some of which were only proposed
        self._agreed = _Recent[bytes, None](_MOST_LISTS)
        self._told = _Recent[tuple[int, int, Entry], None](MAX_VOTES)  # by channel and subject

    def in_words(self, packet: Bulletin) -> str:
        """What its sender says of itself, how much of others, and any decision that is new."""
        self._learn(packet)
        author, code = packet.first.author, packet.dialect.channel
        own = [record for record in packet.records if record.author == author]
        things = [self._of_thing(x, claim) for x in own if (claim := _claim_in(x))]
        words = [
            self._robot(author) + f" [#{code:04x}]" * bool(code) + f" #{packet.first.start:04x}",
            "census" + " with keys" * packet.dialect.signed,
            *dict.fromkeys(map(self._of_record, own)),
            some(things, _MOST_THINGS),
            f"passes on {len(packet.marks) - len(own)}",
            *(_about(self._subject(x), _decision(entry)) for x, entry in self._decided(packet)),
        ]
        return printable("  ".join(filter(None, words)))

    def as_json(self, packet: Bulletin) -> dict[str, Any]:
        self._learn(packet)
        signed, space, _, channel = packet.dialect
        records = [
            {"name": self._robot(record.author), **record._asdict()}
            | {"age": mark // 2, "is_news": mark % 2 == 1}
            | self._contents(record)
            for record, mark in zip(packet.records, packet.marks.values(), strict=True)
        ]
        return {
            "rule": "census",
            "name": self._robot(packet.first.author),
            "signed": signed,
            "space": dict(enumerate(SPACES)).get(space),
            "channel_code": channel,
            "sequence": packet.sequence,
            "summary": packet.summary,
            "records": records,
            "decisions": [
                {"quantity": self._subject(code), **(_plain_entry(entry) or {})}
                for code, entry in self._decided(packet)
            ],
        }

    def _learn(self, packet: Bulletin) -> None:
        for record in packet.records:
            author, start, key, _, body = record
            if key == keys.NAME:
                self._robots[author] = read_name(body)[0]
            elif key == keys.STATUS:
                self._agreed[read_status(body).list_id] = None
            elif key & 1 == keys.FLEET_KEYS and key >= keys.FIRST_PIECE:
                self._pieces[author, start, key] = body
                self._join_pieces(record)
            elif _kind(record) == keys.DEFINITION:
                found = read_definition(body)
                self._codes[author, start, key // keys.BLOCK] = found.code
                self._quantities[found.code] = found.name

    def _join_pieces(self, piece: Record) -> None:
        """Those of two lists may make one that nobody wrote, but then no status has its id."""
        key, packed = keys.FIRST_PIECE + (piece.key - keys.FIRST_PIECE) % 4, b""
        while body := self._pieces.get((piece.author, piece.start, key)):
            key, packed = key + 4, packed + body
            if len(packed) >= packed_size(packed):
                break
        if 0 < len(packed) == packed_size(packed) and (members := read_members(packed)):
            self._lists[list_id(packed)] = members

    def _decided(self, packet: Bulletin) -> Iterator[tuple[int, Entry]]:
        """Each once, as soon as some robot is known to go by a list that has it."""
        for members in [x for x in self._lists.values() if x.id in self._agreed]:
            for code, entry in members.ledger:
                if (told := (packet.dialect.channel, code, entry)) not in self._told:
                    self._told[told] = None
                    yield code, entry

    def _robot(self, author: int) -> str:
        return self._robots.get(author) or f"#{author:08x}"

    def _subject(self, code: int) -> str:
        return self._quantities.get(code) or f"#{code:08x}" * bool(code)

    def _quantity(self, record: Record, place: int) -> str:
        """By its place among its author's, until its definition has come."""
        code = self._codes.get((record.author, record.start, place))
        return f"quantity {place}" * bool(place) if code is None else self._subject(code)

    def _of_record(self, record: Record) -> str:
        key, body, kind = record.key, record.body, _kind(record)
        if key == keys.HEARTBEAT:
            return "goodbye" if read_heartbeat(body).is_goodbye else f"beat {record.version}"
        if key == keys.STATUS and (status := read_status(body)).list_id:
            in_ballot = "  in a ballot" * bool(status.stand.promised.round)
            return f"list {status.list_id.hex()}{in_ballot}"
        if kind == keys.DEFINITION:
            return _of_definition(read_definition(body))
        quantity = self._quantity(record, key // keys.BLOCK)
        if kind == keys.VOTE:
            vote = _vote_in(body)
            words = f"votes {spelled(vote.values)}" if vote.flags & VOTES else "abstains"
            return _about(quantity, words)
        if kind == keys.MOTION:
            code, known, asked = read_motion(body)
            said = {"vouches for": known, "asks for": asked}
            wishes = [f"{verb} {_decision(x)}" for verb, x in said.items() if x.number]
            return _about(self._subject(code), ", ".join(wishes))
        return _about(quantity, "resets" * (kind == keys.RESET))

    def _of_thing(self, record: Record, claim: Claim) -> str:
        name = "/".join(filter(None, (self._quantity(record, record.body[0]), claim.key)))
        return _about(name, f"votes {spelled(claim.vote.values)}")

    def _contents(self, record: Record) -> dict[str, Any]:
        body, kind = record.body, _kind(record)
        if claim := _claim_in(record):
            quantity = self._quantity(record, body[0])
            return {"quantity": quantity, "thing": claim.key, "vote": claim.vote._asdict()}
        if kind == keys.DEFINITION:
            return {"definition": read_definition(body)._asdict()}
        if kind == keys.VOTE:
            quantity = self._quantity(record, record.key // keys.BLOCK)
            return {"quantity": quantity, "vote": _vote_in(body)._asdict()}
        if kind == keys.MOTION:
            code, known, asked = read_motion(body)
            motion = {"known": _plain_entry(known), "asked": _plain_entry(asked)}
            return {"quantity": self._subject(code), "motion": motion}
        return {}


def _kind(record: Record) -> int | None:
    """Of one that is about a quantity, and about no thing."""
    return record.key % keys.BLOCK if keys.NAME < record.key < keys.FIRST_THING else None


def _vote_in(body: bytes) -> Vote:
    """Its length tells the fields, so that it need not wait for its definition."""
    counts = range(1, MAX_FIELDS + 1)
    fields = next((n for n in counts if body and vote_bytes(n, body[0]) == len(body)), 1)
    return read_vote(body, LINE, fields)


def _claim_in(record: Record) -> Claim | None:
    """None too where a robot has taken one back."""
    counts = range(1, MAX_FIELDS + 1) if keys.is_of_thing(record.key) else ()
    return next(filter(None, (read_claim(record.body, LINE, n) for n in counts)), None)


def _of_definition(found: Definition) -> str:
    traits = [found.space] * (found.space != "line")
    traits += [f"{found.fields} fields"] * (found.fields > 1)
    traits += [f"quantile {found.quantile:g}"] * (found.quantile != 0.5)
    traits += ["by key"] * found.has_keys + ["stationary"] * found.is_stationary
    traits += [f"in {found.frame_id}"] * bool(found.frame_id)
    return f"defines {found.name or 'its quantity'}" + f" ({', '.join(traits)})" * bool(traits)


def _about(name: str, words: str) -> str:
    return f"{name}: {words}" if name and words else words


def _values(entry: Entry) -> list[float]:
    if len(entry.value) % 8:
        raise PacketError("a decision that no robot would write")
    return [value for (value,) in struct.iter_unpack("<d", entry.value)]


def _decision(entry: Entry) -> str:
    return f"decision {entry.number} = {spelled(_values(entry))}"


def _plain_entry(entry: Entry) -> dict[str, Any] | None:
    return plain_decision(entry.number, plain(_values(entry)))
