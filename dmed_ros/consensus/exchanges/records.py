"""For `census`: one quantity's rule and decisions, within a participant."""

from collections.abc import Mapping

from dmed_ros.consensus.exchanges.exchange import Contact, Exchange, Readings
from dmed_ros.consensus.exchanges.participant import Participant
from dmed_ros.consensus.rule import Identity
from dmed_ros.consensus.rules.census.deciding import Decider, Decision
from dmed_ros.consensus.rules.census.feed import Feed
from dmed_ros.consensus.rules.census.report import Report
from dmed_ros.consensus.rules.census.rule import Census
from dmed_ros.consensus.rules.census.settings import CensusSettings
from dmed_ros.consensus.rules.census.tallying import Tally, Tallying
from dmed_ros.consensus.settings import Settings
from dmed_ros.consensus.spaces.line import Floats
from dmed_ros.wire.bulletin import Bulletin, Dialect, channel_code
from dmed_ros.wire.frame import Frame
from dmed_ros.wire.keys import RESET
from dmed_ros.wire.record import varint
from dmed_ros.wire.signatures import Signer


class RecordExchange(Exchange):
    """A robot's only quantity has `step` and `hurry`, and one of several `vote` and `count`."""

    rule: Tallying

    def __init__(
        self, settings: Settings, participant: Participant, feed: Feed, rule: Tallying
    ) -> None:
        super().__init__(rule.identity, "", settings)
        self.participant, self.feed, self.rule = participant, feed, rule
        self.gossip, self.fleet, self.mismatches = (
            participant.gossip,
            participant.fleet,
            participant.mismatches,
        )
        participant.feeds[feed.code] = feed
        self._decider = Decider(rule, feed, participant.decisions, participant.deciders_absence)

    @classmethod
    def alone(
        cls, identity: Identity, channel: str, settings: Settings, signer: Signer | None
    ) -> "RecordExchange":
        """With a participant of its own."""
        census, signed, fields = settings.of_rule, signer is not None, identity.fields
        assert isinstance(census, CensusSettings)
        dialect = Dialect(signed, census.fingerprint(), fields, channel_code(channel))
        participant = Participant(
            identity.name, identity.start_id, census, dialect, channel, signer
        )
        participant.need_room(census.least_room(fields, signed))
        feed = Feed(participant.gossip)
        rule = Census(census, identity, feed, participant.absence, participant.fleet)
        return cls(settings, participant, feed, rule)

    def hear(self, packet: Frame | Bulletin) -> None:
        self.participant.hear(packet)

    def step(self) -> None:
        self.participant.settings = self.rule.settings
        self.participant.begin_round(self.rule.round_seconds, self.rule.frame_id)
        self.vote()
        self.participant.end_round(self.rule.summary)

    def vote(self) -> None:
        """This quantity's share of a round."""
        if self.feed.epoch > self.epoch:
            self.epoch = self.feed.epoch
            self.rule.start_afresh(with_others=True)
        self.rule.begin_round(at_beat=self.participant.speaker.beats_now)
        self.rule.step(())
        self._take_estimate()
        self._decider.step(self.estimate is not None and not (self.doubt or self.why_unsettled()))

    def count(self) -> None:
        """And its share between rounds."""
        if self.sequence and self.rule.hurry():
            self._take_estimate()

    def hurry(self) -> bytes:
        self.count()
        return self.participant.speaker.hurry()

    def send(self) -> bytes:
        return self.participant.send()

    def goodbye(self) -> bytes:
        return self.participant.goodbye()

    def limit_air(self, bytes_per_second: float, framing_bytes: int) -> None:
        self.participant.limit_air(bytes_per_second, framing_bytes)

    def reset(self) -> None:
        """With keys only this robot starts afresh: no robot may do that to another."""
        if not self.gossip.trust:
            self.epoch = max(self.epoch, self.feed.epoch) + 1
            self.gossip.publish(self.feed.own_key(RESET), varint(self.epoch), is_news=True)
        self.rule.start_afresh(with_others=not self.gossip.trust)

    def forget(self) -> str:
        return self.participant.forget()

    @property
    def decision(self) -> Decision | None:
        return self._decider.decision

    def decide(self, why_unsettled: str) -> int:
        return self._decider.ask(why_unsettled)

    def why_unsettled(self) -> str:
        return self.participant.why_no_match() or self.rule.why_unsettled()

    def contacts(self) -> list[Contact]:
        return self.participant.contacts()

    def covariance(self, settled: bool, readings: Readings) -> Floats:
        return self.rule.covariance(settled)

    def problems(self) -> Mapping[str, str]:
        return self.participant.problems()

    def details(self) -> Mapping[str, object]:
        return self.participant.details()

    def tally(self) -> Tally:
        return self.rule.tally()

    def report(self) -> Report:
        return self.rule.report()

    def common_frame(self) -> str:
        return self.rule.common_frame().partition("[")[0]  # an entry's name may follow it

    def telling_votes(self) -> Floats | None:
        return self.rule.telling_votes()
