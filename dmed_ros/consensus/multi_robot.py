"""One robot with several named quantities, which share its members and its packets."""

from collections.abc import Sequence

from dmed_ros.consensus.exchanges.participant import Participant
from dmed_ros.consensus.exchanges.records import RecordExchange
from dmed_ros.consensus.peer import Peer
from dmed_ros.consensus.quantity import Quantity
from dmed_ros.consensus.rule import Identity
from dmed_ros.consensus.rules.census.definition import Definition, subject_code
from dmed_ros.consensus.rules.census.feed import NamedFeed
from dmed_ros.consensus.rules.census.rule import Census
from dmed_ros.consensus.rules.census.settings import CensusSettings
from dmed_ros.consensus.rules.census.tallying import Tallying
from dmed_ros.consensus.rules.things.claim import MOST_HEAD_BYTES
from dmed_ros.consensus.rules.things.own_things import Slots
from dmed_ros.consensus.rules.things.rule import Things
from dmed_ros.consensus.settings import Settings
from dmed_ros.errors import SettingsError
from dmed_ros.limits import MAX_KEY_BYTES, MAX_QUANTITIES
from dmed_ros.wire.bulletin import Dialect, channel_code
from dmed_ros.wire.keys import DEFINITION
from dmed_ros.wire.signatures import Signer


class MultiRobot(Peer):
    """First `define` each of the `names`. A round is then as a `Robot`'s, but that readings go to
    each quantity's `absorb` before `step`.
    """

    def __init__(
        self,
        name: str,
        start_id: int,
        settings: Settings,
        names: Sequence[str],
        *,
        channel: str = "",
        signer: Signer | None = None,
    ) -> None:
        if not 0 < len(names) == len(set(map(subject_code, names))) <= MAX_QUANTITIES:
            raise SettingsError(f"quantities: expected 1 to {MAX_QUANTITIES} different names")
        dialect = Dialect.named(signer is not None, channel_code(channel))
        self._participant = Participant(
            name, start_id, _of_census(settings), dialect, channel, signer
        )
        super().__init__(name, start_id, settings, channel, self._participant)
        self.quantities: dict[str, Quantity] = {}
        self.round_seconds = 0.1
        self._names, self._slots = list(names), Slots()
        self._parts: dict[str, tuple[RecordExchange, NamedFeed]] = {}

    def define(
        self,
        name: str,
        settings: Settings,
        *,
        fields: int = 1,
        is_stationary: bool = False,
        has_keys: bool = False,
    ) -> Quantity:
        """Begin a quantity, or begin it anew. With `has_keys` its rule is `Things`."""
        participant, census = self._participant, _of_census(settings)
        census.statistic().space.require_fit(fields)
        census.require_room(0, fields)
        is_things, signed = is_stationary or has_keys, participant.gossip.trust is not None
        more_bytes = MOST_HEAD_BYTES * is_things + MAX_KEY_BYTES * has_keys
        participant.need_room(census.least_room(fields, signed, more_bytes))
        if name in self.quantities:
            self.quantities[name].stop_voting()
        meaning = census.space, fields, census.quantile, is_stationary, has_keys
        definition = Definition(subject_code(name), len(self._names), *meaning, name=name)
        feed = NamedFeed(participant.gossip, 1 + self._names.index(name), definition)
        given = census, Identity(self.name, self.start_id, fields), feed, participant.absence
        rule: Tallying = (
            Things(*given, participant.fleet, self._slots)
            if is_things
            else Census(*given, participant.fleet)
        )
        exchange = RecordExchange(settings, participant, feed, rule)
        feed.redefine(definition)
        exchange.epoch = feed.epoch
        self._parts[name], self.quantities[name] = (exchange, feed), Quantity(exchange)
        return self.quantities[name]

    def tell_source(self, name: str, type_name: str, fields: Sequence[str]) -> None:
        """Robots whose sensors have one type have to read the same fields of it."""
        feed = self._parts[name][1]
        feed.redefine(feed.definition.reading(type_name, fields))

    def retune(self, settings: Settings) -> None:
        """Take new values of the live settings that concern the robot as a whole."""
        self._participant.settings = _of_census(settings)

    def step(self) -> None:
        participant = self._participant
        participant.begin_round(self.round_seconds)
        tenths = 1 + round(10 * participant.seconds)
        for exchange, feed in self._parts.values():
            exchange.sequence += 1
            exchange.rule.round_seconds = self.round_seconds
            if isinstance(exchange.rule, Things):
                exchange.rule.tenths = tenths
                participant.speaker.clock = (
                    tenths if feed.definition.is_stationary else participant.speaker.clock
                )
            self._publish_definition(exchange.rule, feed)
            exchange.vote()
        participant.end_round()

    def _publish_definition(self, rule: Tallying, feed: NamedFeed) -> None:
        old, gossip = feed.definition, self._participant.gossip
        has_read = old.has_read or rule.reading is not None
        now = rule.settings.quantile, has_read, rule.frame_id
        if now != (old.quantile, old.has_read, old.frame_id):
            feed.redefine(old._replace(quantile=now[0], has_read=has_read, frame_id=rule.frame_id))
        if not feed.is_published:
            body = self._participant.fitted(feed.definition.packed())
            gossip.publish(feed.own_key(DEFINITION), body, is_news=True)
            feed.is_published = True
        if gossip.is_surveyed:
            feed.prune()

    def hurry(self) -> bytes:
        """Between rounds, after `receive` or a new reading: a packet if there is news."""
        for exchange, _ in self._parts.values():
            exchange.count()
        return self._participant.speaker.hurry()


def _of_census(settings: Settings) -> CensusSettings:
    if not isinstance(settings.of_rule, CensusSettings):
        raise SettingsError(
            f"quantities, key_field and stationary need rule: census, found rule: {settings.rule}"
        )
    return settings.of_rule
