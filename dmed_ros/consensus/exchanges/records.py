"""For `census`: gossip, a fleet on that, and the rule on both."""

from collections.abc import Mapping

from dmed_ros.consensus.exchanges.exchange import Contact, Exchange, Readings, Tally
from dmed_ros.consensus.rule import Identity
from dmed_ros.consensus.rules.census.report import Report
from dmed_ros.consensus.rules.census.rule import Census
from dmed_ros.consensus.rules.census.settings import CensusSettings
from dmed_ros.consensus.rules.census.vote import VOTE, read_vote
from dmed_ros.consensus.settings import Settings
from dmed_ros.consensus.spaces import SPACES
from dmed_ros.consensus.spaces.line import Floats
from dmed_ros.errors import PacketError, RunError
from dmed_ros.fleet.fleet import Fleet
from dmed_ros.fleet.members import STATUS, Members, read_status
from dmed_ros.gossip.gossip import Gossip
from dmed_ros.gossip.heartbeat import NAME, write_name
from dmed_ros.gossip.outbox import Outbox
from dmed_ros.gossip.pace import Pace, stretch_for
from dmed_ros.gossip.source import Source
from dmed_ros.gossip.speaker import Speaker
from dmed_ros.gossip.trust import Trust
from dmed_ros.wire.bulletin import Bulletin, Dialect, channel_code
from dmed_ros.wire.frame import Frame
from dmed_ros.wire.record import Record, author_id, entry_bytes, varint, varint_at
from dmed_ros.wire.signatures import Signer, context_of

RESET = 4  # the key under which a robot counts the group's resets


class RecordExchange(Exchange):
    """With a `signer`, the start id has to be higher than in any earlier start with its key."""

    rule: Census

    def __init__(
        self, identity: Identity, channel: str, settings: Settings, signer: Signer | None
    ) -> None:
        super().__init__(identity, channel, settings)
        census = settings.of_rule
        assert isinstance(census, CensusSettings)
        self._signed = signed = signer is not None
        self._dialect = Dialect(
            signed, census.fingerprint(), identity.fields, channel_code(channel)
        )
        own = Source(author_id(identity.name), identity.start_id % 2 ** (32 if signed else 16), 0)
        outbox = Outbox(census.room(identity.fields, signed), strict_turns=signed)
        trust = Trust(signer, context_of(census.space, channel)) if signer else None
        names = list(signer.keyring.keys if signer else census.fleet)
        self.gossip = Gossip(own, outbox, self._vet, trust)
        self.gossip.pace = Pace.of(census.link_timeout_rounds, 0.1, 1.0)
        self.speaker = Speaker(self.gossip, self._dialect)
        first = Members.named(map(author_id, names)) if names else None
        self.fleet = Fleet(self.gossip, first, is_fixed=signed)
        self.rule = Census(census, identity, self.gossip, self.fleet, names)
        self._frame_id: str | None = None
        self._packet = b""

    def _vet(self, record: Record) -> None:
        if record.key == VOTE:
            read_vote(record.body, self.rule.space, self.identity.fields)
        elif record.key == STATUS:
            read_status(record.body)
        elif record.key == RESET and not self._signed:
            self._enter_epoch(varint_at(record.body, 0)[0])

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
        if theirs.space == own.space:
            return f"has {theirs.fields} fields, not {own.fields}"
        space = dict(enumerate(SPACES)).get(theirs.space, "an unknown one")
        return f"has space: {space}, and this robot space: {self.rule.space.name}"

    def step(self) -> None:
        gossip, rule, speaker = self.gossip, self.rule, self.speaker
        stretch = stretch_for(len(gossip.roll.current), gossip.outbox.room, self._signed)
        pace = Pace.of(rule.settings.link_timeout_rounds, rule.round_seconds, stretch)
        gossip.start_round(pace, grace=rule.crossing_rounds)
        if rule.frame_id != self._frame_id:
            self._frame_id, room = rule.frame_id, gossip.outbox.room - entry_bytes(6, self._signed)
            gossip.publish(NAME, write_name(self.identity.name, rule.frame_id)[: min(room, 400)])
        self.fleet.step()
        self.mismatches.end_round(self.sequence, len(gossip.links.neighbors))
        rule.begin_round(at_beat=speaker.beats_now)
        rule.step(())
        self._take_estimate()
        speaker.summary = rule.settling.summary
        self._packet = speaker.end_round()

    def send(self) -> bytes:
        return self._packet

    def hurry(self) -> bytes:
        if not self.sequence:
            return b""
        self.rule.cast(at_beat=False)
        if self.rule.count():
            self._take_estimate()
        return self.speaker.hurry()

    def goodbye(self) -> bytes:
        return self.speaker.goodbye() if self.sequence else b""

    def reset(self) -> None:
        """With keys only this robot's average starts afresh: no robot may do that to another."""
        if self._signed:
            self._restart_average()
        else:
            self._enter_epoch(self.epoch + 1)
            self.gossip.publish(RESET, varint(self.epoch), is_news=True)

    def _enter_epoch(self, epoch: int) -> None:
        if self.epoch < epoch < 2**32:
            self.epoch = epoch
            self._restart_average()
            self.rule.settling.start_afresh()

    def _restart_average(self) -> None:
        self.rule.stop_voting()
        if self.reading is not None:
            self.rule.absorb(self.reading)

    def forget(self) -> str:
        if self._signed:
            raise RunError("with keys the roster is the fleet; delete the lost robots' lines")
        if self.fleet.hears_quorum:
            return "This part goes on as it is, and drops the absent by itself."
        self.fleet.forget()
        return "The robots that are here become the fleet."

    def why_unsettled(self) -> str:
        """With keys only the rule can tell, since anyone can send a packet that is no match."""
        return (
            "" if self._signed else self.mismatches.why_unsettled()
        ) or self.rule.why_unsettled()

    def contacts(self) -> list[Contact]:
        return [Contact(who.name, link.loss) for who, link in self.gossip.links.neighbors.items()]

    def covariance(self, settled: bool, readings: Readings) -> Floats:
        return self.rule.covariance(settled)

    def details(self) -> Mapping[str, object]:
        return {"stale_packets": self.gossip.links.stale_packets, "repeats": self.speaker.repeats}

    def tally(self) -> Tally:
        return Tally(self.rule.voters, self.rule.is_outlier, self.rule.outliers)

    def report(self) -> Report:
        return self.rule.report()

    def telling_votes(self) -> Floats:
        """With keys the middle two, since liars could put any value beyond them."""
        votes = self.rule.table.counted
        middle = ((len(votes) - 1) // 2, len(votes) // 2)
        return self.rule.space.ranked(votes, middle) if self._signed and len(votes) else votes
