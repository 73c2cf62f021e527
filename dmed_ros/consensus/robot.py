"""One robot as a state machine: feed it packets and readings, and take its estimate and packet."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from dmed_ros.consensus.arithmetic import LARGEST, clip
from dmed_ros.consensus.frame import (
    Frame,
    Pieces,
    decode_frame,
    each_packet,
    encode_frame,
    frame_bytes,
)
from dmed_ros.consensus.mismatches import Mismatches
from dmed_ros.consensus.neighborhood import Link, Neighborhood
from dmed_ros.consensus.packet import Packet, decode, encode
from dmed_ros.consensus.rule import Identity, Rule, with_message
from dmed_ros.consensus.settings import Settings
from dmed_ros.errors import PacketError, RunError
from dmed_ros.limits import MAX_PACKET_BYTES

_EPOCHS = 2**32
_MAX_MISSED_RESETS = 100  # an epoch further off than this is another numbering, and no reset


class Robot:
    """What all rules share: identity, restarts, resets, links and the packet's frame.

    A round is: `receive` what has arrived, `step`, then give the bytes of `send()` to everyone.
    `start_id` is a 32-bit number that is new at each start and that no other robot has.
    """

    def __init__(
        self, name: str, start_id: int, settings: Settings, *, fields: int = 1, channel: str = ""
    ) -> None:
        self.name = name
        self.start_id = start_id
        self.fields = fields
        self.channel = channel
        self.sequence = 0  # rounds since this start
        self.epoch = 0
        self.estimate: tuple[float, ...] | None = None
        self.dropped_packets = 0
        self.last_drop: tuple[int, str] | None = None  # `sequence` at the time, and the cause
        self.mismatches = Mismatches()
        self.doubt = ""  # a reason not to be settled that only the robot's node can see
        self._take_settings(settings)
        self._rule_name, rule_type = self._rule_in_packets()
        self._decode = _decoder(self._rule_name, rule_type)
        self._reading: Sequence[float] | None = None  # the latest, while it counts as fresh
        self._restart()

    def _take_settings(self, settings: Settings) -> None:
        self.settings, self._fingerprint = settings, settings.fingerprint()
        self._unmet = [text for text, holds in settings.of_rule.conditions().items() if not holds]

    def _rule_in_packets(self) -> tuple[str, type[Rule]]:
        return self.settings.rule, self.settings.rule_type

    def _new_rule(self, identity: Identity) -> Rule:
        return self.settings.rule_type(self.settings.of_rule, identity)

    def _restart(self) -> None:
        settings = self.settings
        frame = frame_bytes(self._rule_name, self.name, self.channel, self.fields)
        settings.of_rule.statistic().space.require_fit(self.fields)
        settings.of_rule.require_room(frame, self.fields)
        self.rule = self._new_rule(Identity(self.name, self.start_id, self.fields, frame))
        self.neighborhood = Neighborhood(
            self.start_id, settings.link_timeout_rounds, self.rule.hear
        )
        self.heard: list[Link] = []  # alive in the last round

    @property
    def voting(self) -> bool:
        """Whether the robot's own reading counts toward the median."""
        return self._reading is not None

    @property
    def why_unsettled(self) -> str:
        """What keeps the estimate from being acted on; empty once it is settled."""
        if self.estimate is None:
            return "no estimate yet"
        if self._unmet:
            return f"the theorem needs {self._unmet[0]}"
        if (
            self.rule.awaits_reading and self.rule.waits_for_sensor
        ):  # it cannot tell if that matters
            return self.doubt or "its own sensor has yet to give a reading"
        return self.doubt or self._why_group_unsettled()

    def _why_group_unsettled(self) -> str:
        reason = self.mismatches.why_unsettled()
        return reason or (self.rule.why_unsettled() if self.heard else "alone")

    @property
    def settled(self) -> bool:
        return self.why_unsettled == ""

    def retune(self, **changes: object) -> None:
        """Change settings that are marked live, keeping the estimate."""
        self._take_settings(replace(self.settings, **changes))  # type: ignore[arg-type]
        self.neighborhood.timeout_rounds = self.settings.link_timeout_rounds
        self.rule.retune(self.settings.of_rule)

    def reset(self) -> None:
        """Start the estimate afresh. The packets carry the reset on to the whole group."""
        self._enter_epoch((self.epoch + 1) % _EPOCHS, self.estimate)

    def _enter_epoch(self, epoch: int, last_estimate: Sequence[float] | None) -> None:
        self.epoch = epoch
        self._restart()
        if self._reading is not None:
            self.rule.absorb(self._reading)  # a latched or slow sensor will not repeat itself
        if self.estimate is not None and last_estimate is not None:
            self.rule.resume([clip(value, LARGEST) for value in last_estimate])
            self._take_estimate()

    def stop_voting(self) -> None:
        """Forget the readings, which are stale, but go on passing the consensus along."""
        self._reading = None
        self.rule.stop_voting()

    def receive(self, data: bytes | Pieces) -> None:
        """Hear packets that lie back to back. Any other bytes are dropped and counted."""
        for packet in each_packet(data, self._decode):
            if isinstance(packet, PacketError):
                self._drop(str(packet))
            elif packet.channel == self.channel and packet.start_id != self.start_id:
                try:
                    self._hear(packet)
                except PacketError as error:
                    self._drop(str(error))

    def _hear(self, packet: Frame) -> None:
        if packet.name == self.name:
            self.mismatches.note_own_name(self.name, self.sequence)
        elif cause := self._objection(packet):
            self.mismatches.note_refusal(packet.name, self.sequence)
            raise PacketError(cause)
        elif packet.epoch == self.epoch or self._follows_epoch(packet):
            self.neighborhood.hear(packet)

    def _objection(self, packet: Frame) -> str:
        if packet.rule != self._rule_name:
            return f"{packet.name} runs rule {packet.rule}, not {self._rule_name}"
        if (cause := self.rule.objection(packet)) or len(packet.estimates) == self.fields:
            return cause
        return f"{packet.name} has {len(packet.estimates)} fields, not {self.fields}"

    def _follows_epoch(self, packet: Frame) -> bool:
        """Take up another epoch, unless the packet is from before a reset."""
        if (self.epoch - packet.epoch) % _EPOCHS <= _MAX_MISSED_RESETS:
            return False
        if (packet.epoch - self.epoch) % _EPOCHS <= _MAX_MISSED_RESETS:
            self._enter_epoch(packet.epoch, packet.estimates)
        else:
            self.epoch = max(self.epoch, packet.epoch)
        return True

    def _drop(self, cause: str) -> None:
        self.dropped_packets += 1
        self.last_drop = (self.sequence, cause)

    def step(self, reading: Sequence[float] | None = None) -> None:
        """Run one round. `reading` is a finite number for each field, or None if none is new."""
        self.sequence += 1
        has_news = self._end_round()
        if reading is not None:
            self._reading = tuple([clip(value, LARGEST) for value in reading])
            self.rule.absorb(self._reading)
        if self.estimate is not None or self._reading is not None or has_news:
            self.rule.step(self.heard)
            self._take_estimate()

    def _end_round(self) -> bool:
        """Return whether the rule has to step even if the robot knows no value of its own."""
        self.heard = self.neighborhood.end_round()
        self.mismatches.end_round(self.sequence, self.heard, self._fingerprint)
        self.rule.namesakes = self.mismatches.namesakes
        return bool(self.heard)

    def _take_estimate(self) -> None:
        given = self.rule.estimate
        if given is None:
            self.estimate = None
            return
        try:
            estimate = tuple([clip(float(value), LARGEST) for value in given])
        except (TypeError, ValueError):
            estimate = ()
        if len(estimate) != self.fields or math.isnan(sum(estimate)):
            raise RunError(
                f"rule {self.settings.rule} gave {self.name} the estimate {given!r}; "
                f"expected a list of {self.fields} number(s), or None"
            )
        self.estimate = estimate

    def send(self) -> bytes:
        """The packet for the neighbors after this round; empty while there is no estimate."""
        if self.estimate is None:
            return b""
        return self._framed(self.sequence, self.estimate, self.rule.payload())

    def goodbye(self) -> bytes:
        """The last packet of a robot that is shut down; empty if its rule leaves silently."""
        if self.estimate is None or (payload := self.rule.goodbye()) is None:
            return b""
        return self._framed(self.sequence + 1, self.estimate, payload)

    def _framed(self, sequence: int, estimate: tuple[float, ...], payload: bytes) -> bytes:
        listed = self.heard if self.rule.settings.needs_two_way_links else ()
        packet = Frame(
            self._rule_name,
            self.name,
            self.channel,
            self.start_id,
            sequence,
            self.epoch,
            self._fingerprint,
            tuple([link.packet.start_id for link in listed]),
            estimate,
            payload,
        )
        if len(data := encode_frame(packet)) > MAX_PACKET_BYTES:
            raise RunError(
                f"rule {packet.rule} gave {self.name} a packet of {len(data):,} bytes; "
                f"the limit is {MAX_PACKET_BYTES:,}"
            )
        return data

    def hear(self, packet: Packet | Frame) -> None:
        """`receive`, for a packet that is decoded."""
        self.receive(encode(packet))

    def packet(self) -> Packet | Frame | None:
        """`send`, decoded."""
        return decode(data) if (data := self.send()) else None


@cache
def _decoder(name: str, rule: type[Rule]) -> Callable[[bytes], Frame]:
    """One function for all robots of a rule, so that they share what it has decoded."""

    def decode_for_rule(data: bytes) -> Frame:
        packet = decode_frame(data)
        return with_message(packet, rule) if packet.rule == name else packet

    return decode_for_rule
