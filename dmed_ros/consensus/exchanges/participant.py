"""A census robot's gossip, members and decisions, which all its quantities share."""

from collections.abc import Callable, Mapping

from dmed_ros.consensus.exchanges.exchange import Contact
from dmed_ros.consensus.mismatches import Mismatches
from dmed_ros.consensus.rules.census.absence import Absence
from dmed_ros.consensus.rules.census.definition import read_definition
from dmed_ros.consensus.rules.census.feed import Feed
from dmed_ros.consensus.rules.census.findings import gossip_problems
from dmed_ros.consensus.rules.census.settings import CensusSettings
from dmed_ros.consensus.rules.census.vote import read_vote
from dmed_ros.consensus.spaces import SPACES
from dmed_ros.errors import PacketError, RunError
from dmed_ros.fleet.decisions import Decisions
from dmed_ros.fleet.fleet import Fleet
from dmed_ros.fleet.ledger import read_motion
from dmed_ros.fleet.members import Members, read_status
from dmed_ros.gossip.budget import PACKET_SECONDS, Budget, stretch_of
from dmed_ros.gossip.gossip import Gossip
from dmed_ros.gossip.heartbeat import write_name
from dmed_ros.gossip.outbox import Outbox
from dmed_ros.gossip.pace import Pace, stretch_for
from dmed_ros.gossip.source import Source
from dmed_ros.gossip.speaker import Speaker
from dmed_ros.gossip.trust import Trust
from dmed_ros.wire import keys
from dmed_ros.wire.bulletin import BULLETIN_BYTES, Bulletin, Dialect
from dmed_ros.wire.frame import Frame
from dmed_ros.wire.record import Record, author_id, entry_bytes, varint_at
from dmed_ros.wire.signatures import Signer, context_of

_MOST_TEXT_BYTES = 400
_UNNAMED_KEYS = frozenset({keys.NAME, keys.ROSTER_STATUS, keys.VOTE})
_NAMED_KEYS = _UNNAMED_KEYS | {
    key
    for key in range(keys.BLOCK, keys.FIRST_THING)
    if key % keys.BLOCK in (keys.DEFINITION, keys.VOTE)
}
_READERS: Mapping[int, Callable[[bytes], object]] = {
    keys.DEFINITION: read_definition,
    keys.RESET: lambda body: varint_at(body, 0),
    keys.MOTION: read_motion,
}


class Participant:
    """A round is `begin_round`, each quantity's own steps, and `end_round`.

    With a `signer`, the start id has to be higher than in any earlier start with its key.
    """

    def __init__(
        self,
        name: str,
        start_id: int,
        settings: CensusSettings,
        dialect: Dialect,
        channel: str,
        signer: Signer | None,
    ) -> None:
        self.name, self.settings, self.mismatches = name, settings, Mismatches()
        self.feeds: dict[int, Feed] = {}  # by their codes
        self.seconds = 0.0  # since this start
        self.least_room = 0  # that the largest of the quantities' records needs
        self._dialect, self._is_named, signed = dialect, dialect.is_named, dialect.signed
        own = Source(author_id(name), start_id % 2 ** (32 if signed else 16), 0)
        main_keys = _NAMED_KEYS if dialect.is_named else _UNNAMED_KEYS
        outbox = Outbox(settings.packet_bytes - BULLETIN_BYTES, main_keys if signed else set())
        context = context_of("" if dialect.is_named else settings.space, channel)
        trust = Trust(signer, context) if signer else None
        self.gossip = gossip = Gossip(own, outbox, trust, self._vet, self._on_record)
        gossip.pace = Pace.of(settings.link_timeout_rounds, 0.1, 1.0)
        self.speaker = Speaker(gossip, dialect)

        names = list(signer.keyring.keys if signer else settings.fleet)
        first = Members.named(map(author_id, names)) if names else None
        # With keys the roster says who goes on. But only a list of starts can agree on anything.
        self.deciders = Fleet(gossip, first, is_fixed=False)
        self.fleet = Fleet(gossip, first, is_fixed=True) if signed else self.deciders
        self.absence = Absence(gossip, self.fleet, names)
        self.deciders_absence = Absence(gossip, self.deciders, names)
        self.decisions = Decisions(gossip, self.deciders, roster=len(names) * signed)
        self._limit: tuple[float, int] | None = None
        self._frame_id: str | None = None
        self._packet = b""

    @property
    def sequence(self) -> int:
        return self.gossip.now

    def _vet(self, record: Record) -> None:
        key, body = record.key, record.body
        if key == keys.VOTE and not self._is_named:
            read_vote(body, SPACES[self.settings.space], self._dialect.fields)
        elif key in (keys.STATUS, keys.ROSTER_STATUS):
            read_status(body)
        elif key < keys.FIRST_THING and (read := _READERS.get(key % keys.BLOCK)):
            read(body)

    def _on_record(self, source: Source, key: int) -> None:
        if key & 1 == keys.FLEET_KEYS:
            (self.fleet if key == keys.ROSTER_STATUS else self.deciders).updated.append(source)
        elif key < keys.FIRST_THING and key % keys.BLOCK == keys.MOTION:
            self.decisions.note(source, key)
        elif (key >= keys.BLOCK) == self._is_named:
            for feed in self.feeds.values():
                feed.note(source, key)

    def hear(self, packet: Frame | Bulletin) -> None:
        if isinstance(packet, Bulletin) and packet.dialect == self._dialect:
            self.gossip.hear(packet)
        else:
            name = self.mismatches.note_refusal(packet, self.sequence)
            raise PacketError(f"{name} {self._objection(packet)}")

    def _objection(self, packet: Frame | Bulletin) -> str:
        if isinstance(packet, Frame):
            return f"runs rule {packet.rule}, not census"
        theirs, own = packet.dialect, self._dialect
        if theirs.signed != own.signed:
            return "has keys, and this robot none" if theirs.signed else "has no keys"
        if theirs.is_named != own.is_named:
            settings = "quantities, key_field or stationary"
            return (
                f"has {settings}, and this robot none" if theirs.is_named else f"has no {settings}"
            )
        if theirs.space == own.space:
            return f"has {theirs.fields} fields, not {own.fields}"
        space = dict(enumerate(SPACES)).get(theirs.space, "an unknown one")
        return f"has space: {space}, and this robot space: {self.settings.space}"

    def limit_air(self, bytes_per_second: float, framing_bytes: int) -> None:
        self._limit, self.speaker.budget = (bytes_per_second, framing_bytes), None

    def need_room(self, room: int) -> None:
        self.least_room, self.speaker.budget = max(self.least_room, room), None

    def fitted(self, body: bytes) -> bytes:
        """One whose end is only for people to read, cut to a packet's size."""
        room = self.gossip.outbox.room - entry_bytes(6, self._dialect.signed)
        return body[: min(room, _MOST_TEXT_BYTES)]

    def begin_round(self, seconds: float, frame_id: str = "") -> None:
        gossip, settings = self.gossip, self.settings
        self.seconds += seconds
        pace = Pace.of(settings.link_timeout_rounds, seconds, self._stretch(seconds))
        room, roster = gossip.outbox.room, self.absence.expected
        gossip.start_round(
            pace, settings.crossing(roster, room, self._fields) if gossip.trust else 0
        )
        if frame_id != self._frame_id:
            self._frame_id = frame_id
            gossip.publish(keys.NAME, self.fitted(write_name(self.name, frame_id)))
        self.fleet.step()
        if self.deciders is not self.fleet:
            self.deciders.step()
        self.decisions.learn()
        self.mismatches.end_round(self.sequence, len(gossip.links.neighbors))

    @property
    def _fields(self) -> int:
        return 1 if self._is_named else self._dialect.fields

    def _stretch(self, seconds: float) -> float:
        """All go by the slowest radio, unless there are keys: a liar could stretch every lease."""
        gossip, speaker, outbox = self.gossip, self.speaker, self.gossip.outbox
        if self._limit and speaker.budget is None:
            paid = max(int(PACKET_SECONDS * self._limit[0]) - BULLETIN_BYTES, self.least_room)
            outbox.room = min(self.settings.packet_bytes - BULLETIN_BYTES, paid)
            speaker.budget = Budget(*self._limit, outbox.room + BULLETIN_BYTES)
        load = len(gossip.roll.current), outbox.room, self._dialect.signed
        if speaker.budget:
            speaker.budget.start_round(seconds)
            speaker.stretch_code = speaker.budget.stretch_code(*load)
            gossip.is_frugal = speaker.budget.is_tight
        code = max(speaker.stretch_code, 0 if gossip.trust else speaker.slowest_code)
        return max(stretch_for(*load), stretch_of(code)) if code else stretch_for(*load)

    def end_round(self, summary: int = 0) -> None:
        self.decisions.move()
        self.speaker.summary = summary
        self._packet = self.speaker.end_round()

    def send(self) -> bytes:
        return self._packet

    def goodbye(self) -> bytes:
        return self.speaker.goodbye() if self.sequence else b""

    def forget(self) -> str:
        if self.fleet.is_fixed and (self.deciders.hears_quorum or not self.fleet.goes_on):
            raise RunError("with keys the roster is the fleet; delete the lost robots' lines")
        if self.deciders.hears_quorum:
            return "This part goes on as it is, and drops the absent by itself."
        self.deciders.forget()
        return "The robots that are here become the fleet."

    def why_no_match(self) -> str:
        """With keys only the rule can tell, since anyone can send a packet that is no match."""
        return "" if self._dialect.signed else self.mismatches.why_unsettled()

    def contacts(self) -> list[Contact]:
        return [Contact(who.name, link.loss) for who, link in self.gossip.links.neighbors.items()]

    def problems(self) -> Mapping[str, str]:
        found = gossip_problems(self.gossip, self.absence)
        return found | ({} if self.settings.min_voters else self.absence.problems())

    def details(self) -> Mapping[str, object]:
        return {"stale_packets": self.gossip.links.stale_packets, "repeats": self.speaker.repeats}
