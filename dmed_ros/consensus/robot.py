"""One robot as a state machine: feed it packets and readings, and take its answer and packet."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from dmed_ros.consensus.arithmetic import LARGEST, clip
from dmed_ros.consensus.exchanges.exchange import Exchange, Readings, Tally
from dmed_ros.consensus.exchanges.records import RecordExchange
from dmed_ros.consensus.exchanges.rounds import RoundExchange
from dmed_ros.consensus.rule import Identity, Rule, with_message
from dmed_ros.consensus.settings import Settings
from dmed_ros.consensus.spaces.line import Floats
from dmed_ros.consensus.variance import with_rounding
from dmed_ros.errors import PacketError, SettingsError
from dmed_ros.wire.bulletin import Bulletin, channel_code
from dmed_ros.wire.envelope import VERSION, Pieces, each_packet
from dmed_ros.wire.frame import Frame, frame_bytes
from dmed_ros.wire.packets import read_packet
from dmed_ros.wire.signatures import Signer


class Answer(NamedTuple):
    """What a robot tells its own software."""

    value: Sequence[float]  # NaN in a field that no vote has
    why_unsettled: str  # empty if it may be acted on
    tally: Tally | None  # under a rule that counts votes


class Robot:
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
        self.name, self.start_id, self.fields, self.channel = name, start_id, fields, channel
        self.dropped_packets = 0
        self.last_drop: tuple[int, str] | None = None  # `sequence` at the time, and the cause
        self.doubt = ""  # a reason not to be settled that only the robot's node can see
        self._take_settings(settings)
        identity = Identity(
            name, start_id, fields, frame_bytes(settings.rule, name, channel, fields)
        )
        settings.of_rule.statistic().space.require_fit(fields)
        settings.of_rule.require_room(identity.frame_bytes, fields)
        self.exchange: Exchange
        if settings.of_rule.gossips:
            self.exchange = RecordExchange(identity, channel, settings, signer)
        elif signer:
            raise SettingsError(f"keys need rule: census, found rule: {settings.rule}")
        else:
            self.exchange = RoundExchange(identity, channel, settings)
        self._decode = _decoder(settings.rule, settings.rule_type)
        self._channel_code = channel_code(channel)

    def _take_settings(self, settings: Settings) -> None:
        self.settings = settings
        self._unmet = [text for text, holds in settings.of_rule.conditions().items() if not holds]

    @property
    def rule(self) -> Rule:
        return self.exchange.rule

    @property
    def sequence(self) -> int:
        """The rounds since this start."""
        return self.exchange.sequence

    @property
    def estimate(self) -> tuple[float, ...] | None:
        return self.exchange.estimate

    @property
    def voting(self) -> bool:
        """Whether the robot's own reading counts toward the median."""
        return self.exchange.reading is not None

    @property
    def why_unsettled(self) -> str:
        """What keeps the estimate from being acted on; empty once it is settled."""
        exchange = self.exchange
        if exchange.estimate is None:
            return "no estimate yet"
        if self._unmet:
            return f"the theorem needs {self._unmet[0]}"
        if exchange.rule.awaits_reading and exchange.rule.waits_for_sensor:
            return self.doubt or "its own sensor has yet to give a reading"
        return self.doubt or exchange.why_unsettled()

    @property
    def settled(self) -> bool:
        return self.why_unsettled == ""

    def answer(self) -> Answer | None:
        """None while there is no estimate."""
        if (estimate := self.exchange.estimate) is None:
            return None
        space = self.settings.of_rule.statistic().space
        return Answer(space.shown(estimate), self.why_unsettled, self.exchange.tally())

    def covariance(self, readings: Readings = ()) -> Floats:
        """Of the answer, along the axes of the space. `readings` are the own sensor's last few."""
        assert self.estimate is not None
        readings, tally = readings if self.voting else (), self.exchange.tally()
        found = self.exchange.covariance(self.settled, readings)
        sound = () if tally and tally.is_outlier else readings
        return with_rounding(
            found, self.settings.of_rule.statistic().space, sound or [self.estimate]
        )

    def retune(self, **changes: object) -> None:
        """Change settings that are marked live, keeping the estimate."""
        self._take_settings(replace(self.settings, **changes))  # type: ignore[arg-type]
        self.exchange.retune(self.settings)

    def reset(self) -> None:
        """Start the estimate afresh. The packets carry the reset on to the whole group."""
        self.exchange.reset()

    def forget(self) -> str:
        """Make the robots that are here the fleet. Return what was done, or raise RunError."""
        return self.exchange.forget()

    def stop_voting(self) -> None:
        """Forget the readings, which are stale, but go on passing the consensus along."""
        self.exchange.reading = None
        self.rule.stop_voting()

    def receive(self, data: bytes | Pieces) -> None:
        """Hear packets that lie back to back. Any other bytes are dropped and counted."""
        exchange = self.exchange
        for packet in each_packet(data, self._decode):
            try:
                if isinstance(packet, Bulletin):
                    if packet.dialect.channel == self._channel_code:
                        exchange.hear(packet)
                elif isinstance(packet, PacketError):
                    self._drop(packet)
                elif packet.channel != self.channel:
                    continue
                elif packet.version == VERSION:
                    exchange.hear(packet)
                else:
                    name = exchange.mismatches.note_refusal(packet, exchange.sequence)
                    raise PacketError(f"{name} speaks version 1, and this robot version {VERSION}")
            except PacketError as error:
                self._drop(error)

    def _drop(self, error: PacketError) -> None:
        self.dropped_packets += 1
        self.last_drop = (self.sequence, str(error))

    def step(self, reading: Sequence[float] | None = None) -> None:
        """Run one round. `reading` is a finite number for each field, or None if none is new."""
        self.exchange.sequence += 1
        self._absorb(reading)
        self.exchange.step()

    def hurry(self, reading: Sequence[float] | None = None) -> bytes:
        """Between rounds, after `receive` or with a new reading: a packet if there is news.

        The estimate follows what has come. Only `census` has news; other rules keep to rounds.
        """
        self._absorb(reading)
        return self.exchange.hurry()

    def _absorb(self, reading: Sequence[float] | None) -> None:
        if reading is not None:
            self.exchange.reading = clipped = tuple([clip(value, LARGEST) for value in reading])
            self.exchange.rule.absorb(clipped)

    def send(self) -> bytes:
        """The packet for the neighbors after this round; empty if there is nothing to say."""
        return self.exchange.send()

    def goodbye(self) -> bytes:
        """The last packet of a robot that is shut down; empty if its rule leaves silently."""
        return self.exchange.goodbye()


@cache
def _decoder(name: str, rule: type[Rule]) -> Callable[[bytes], Frame | Bulletin]:
    """One function for all robots of a rule, so that they share what it has decoded."""

    def decode_for_rule(data: bytes) -> Frame | Bulletin:
        packet = read_packet(data)
        is_own = isinstance(packet, Frame) and packet.rule == name and packet.version == VERSION
        return with_message(packet, rule) if is_own else packet  # type: ignore[arg-type]

    return decode_for_rule
