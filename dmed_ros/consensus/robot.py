"""One robot with one quantity, as a state machine."""

from collections.abc import Sequence

from dmed_ros.consensus.exchanges.exchange import Exchange
from dmed_ros.consensus.exchanges.records import RecordExchange
from dmed_ros.consensus.exchanges.rounds import RoundExchange
from dmed_ros.consensus.peer import Peer
from dmed_ros.consensus.quantity import Quantity
from dmed_ros.consensus.rule import Identity
from dmed_ros.consensus.settings import Settings
from dmed_ros.errors import SettingsError
from dmed_ros.wire.frame import frame_bytes
from dmed_ros.wire.signatures import Signer


class Robot(Peer, Quantity):
    """A round is: `receive` what has arrived, `step`, then give the bytes of `send()` to everyone.

    `start_id` is a 32-bit number that is new at each start and that no other robot has. With a
    `signer` it also has to be higher than in any earlier start with that key.
    """

    def __init__(
        self,
        name: str,
        start_id: int,
        settings: Settings,
        *,
        fields: int = 1,
        channel: str = "",
        signer: Signer | None = None,
    ) -> None:
        identity = Identity(
            name, start_id, fields, frame_bytes(settings.rule, name, channel, fields)
        )
        settings.of_rule.statistic().space.require_fit(fields)
        settings.of_rule.require_room(identity.frame_bytes, fields)
        exchange: Exchange
        if settings.of_rule.gossips:
            exchange = RecordExchange.alone(identity, channel, settings, signer)
        elif signer:
            raise SettingsError(f"keys need rule: census, found rule: {settings.rule}")
        else:
            exchange = RoundExchange(identity, channel, settings)
        Peer.__init__(self, name, start_id, settings, channel, exchange)
        Quantity.__init__(self, exchange)

    def step(self, reading: Sequence[float] | None = None) -> None:
        """Run one round. `reading` is a finite number for each field, or None if none is new."""
        self.exchange.sequence += 1
        self.absorb(reading)
        self.exchange.step()

    def hurry(self, reading: Sequence[float] | None = None) -> bytes:
        """Between rounds, after `receive` or with a new reading: a packet if there is news.

        The estimate follows what has come. Only `census` has news; other rules keep to rounds.
        """
        self.absorb(reading)
        return self.exchange.hurry()
