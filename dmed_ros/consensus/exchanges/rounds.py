"""For `dmed`, `tracking` and users' rules: a frame to the neighbors in every round."""

from collections.abc import Mapping, Sequence

import numpy as np

from dmed_ros.consensus.arithmetic import LARGEST, UNKNOWN_VARIANCE, clip
from dmed_ros.consensus.exchanges.exchange import Contact, Exchange, Readings
from dmed_ros.consensus.neighborhood import Link, Neighborhood
from dmed_ros.consensus.rule import Identity
from dmed_ros.consensus.rules.census.outliers import SIGMA_PER_SPREAD
from dmed_ros.consensus.settings import Settings
from dmed_ros.consensus.spaces.line import Floats
from dmed_ros.errors import PacketError, RunError
from dmed_ros.limits import MAX_PACKET_BYTES
from dmed_ros.wire.bulletin import Bulletin
from dmed_ros.wire.frame import Frame, write_frame

_EPOCHS = 2**32
_MAX_MISSED_RESETS = 100  # an epoch further off than this is another numbering, and no reset


class RoundExchange(Exchange):
    def __init__(self, identity: Identity, channel: str, settings: Settings) -> None:
        super().__init__(identity, channel, settings)
        self._fingerprint = settings.fingerprint()
        self._restart()

    def _restart(self) -> None:
        settings = self.settings
        self.rule = settings.rule_type(settings.of_rule, self.identity)
        self.neighborhood = Neighborhood(
            self.identity.start_id, settings.link_timeout_rounds, self.rule.hear
        )
        self.heard: list[Link] = []  # alive in the last round

    def retune(self, settings: Settings) -> None:
        super().retune(settings)
        self._fingerprint = settings.fingerprint()
        self.neighborhood.timeout_rounds = settings.link_timeout_rounds

    def reset(self) -> None:
        self._enter_epoch((self.epoch + 1) % _EPOCHS, self.estimate)

    def _enter_epoch(self, epoch: int, last_estimate: Sequence[float] | None) -> None:
        self.epoch = epoch
        self._restart()
        if self.reading is not None:
            self.rule.absorb(self.reading)  # a latched or slow sensor will not repeat itself
        if self.estimate is not None and last_estimate is not None:
            self.rule.resume([clip(value, LARGEST) for value in last_estimate])
            self._take_estimate()

    def hear(self, packet: Frame | Bulletin) -> None:
        own = self.identity
        if isinstance(packet, Bulletin):
            name = self.mismatches.note_refusal(packet, self.sequence)
            raise PacketError(f"{name} runs rule census, not {self.settings.rule}")
        if packet.start_id == own.start_id:
            return
        if packet.name == own.name:
            self.mismatches.note_own_name(own.name, self.sequence)
        elif cause := self._objection(packet):
            self.mismatches.note_refusal(packet, self.sequence)
            raise PacketError(cause)
        elif packet.epoch == self.epoch or self._follows_epoch(packet):
            self.neighborhood.hear(packet)

    def _objection(self, packet: Frame) -> str:
        if packet.rule != self.settings.rule:
            return f"{packet.name} runs rule {packet.rule}, not {self.settings.rule}"
        if (cause := self.rule.objection(packet)) or len(packet.estimates) == self.identity.fields:
            return cause
        return f"{packet.name} has {len(packet.estimates)} fields, not {self.identity.fields}"

    def _follows_epoch(self, packet: Frame) -> bool:
        """Take up another epoch, unless the packet is from before a reset."""
        if (self.epoch - packet.epoch) % _EPOCHS <= _MAX_MISSED_RESETS:
            return False
        if (packet.epoch - self.epoch) % _EPOCHS <= _MAX_MISSED_RESETS:
            self._enter_epoch(packet.epoch, packet.estimates)
        else:
            self.epoch = max(self.epoch, packet.epoch)
        return True

    def step(self) -> None:
        self.heard = heard = self.neighborhood.end_round()
        self.mismatches.end_round(self.sequence, len(heard))
        self.mismatches.compare(self.sequence, heard, self._fingerprint)
        self.rule.namesakes = self.mismatches.namesakes
        if self.estimate is not None or self.reading is not None or heard:
            self.rule.step(heard)
            self._take_estimate()

    def send(self) -> bytes:
        if self.estimate is None:
            return b""
        return self._framed(self.sequence, self.estimate, self.rule.payload())

    def goodbye(self) -> bytes:
        if self.estimate is None or (payload := self.rule.goodbye()) is None:
            return b""
        return self._framed(self.sequence + 1, self.estimate, payload)

    def _framed(self, sequence: int, estimate: tuple[float, ...], payload: bytes) -> bytes:
        listed = self.heard if self.rule.settings.needs_two_way_links else ()
        packet = Frame(
            self.settings.rule,
            self.identity.name,
            self.channel,
            self.identity.start_id,
            sequence,
            self.epoch,
            self._fingerprint,
            tuple([link.packet.start_id for link in listed]),
            estimate,
            payload,
        )
        if len(data := write_frame(packet)) > MAX_PACKET_BYTES:
            raise RunError(
                f"rule {packet.rule} gave {packet.name} a packet of {len(data):,} bytes; "
                f"the limit is {MAX_PACKET_BYTES:,}"
            )
        return data

    def why_unsettled(self) -> str:
        reason = self.mismatches.why_unsettled()
        return reason or (self.rule.why_unsettled() if self.heard else "alone")

    def contacts(self) -> list[Contact]:
        needs_both, now = self.rule.settings.needs_two_way_links, self.neighborhood.now
        return [
            Contact(link.packet.name, 1 - 1 / link.stride, False, now - link.one_way_since)
            if needs_both and not link.two_way
            else Contact(link.packet.name, 1 - 1 / link.stride)
            for link in self.heard
        ]

    def neighbors_estimates(self) -> list[Sequence[float]]:
        return [link.packet.estimates for link in self.heard]

    def covariance(self, settled: bool, readings: Readings) -> Floats:
        """The number of sensors is not known, so the estimate is no better than one of them."""
        estimate, spreads = np.array(self.estimate), self.rule.spreads()
        found = np.full(len(estimate), UNKNOWN_VARIANCE * (not settled))
        if spreads is not None:
            found += (SIGMA_PER_SPREAD * np.array(spreads)) ** 2
        elif readings:
            found += ((np.clip(list(readings), -LARGEST, LARGEST) - estimate) ** 2).mean(axis=0)
        else:
            found += UNKNOWN_VARIANCE
        return np.diag(found)

    def details(self) -> Mapping[str, object]:
        return {"stale_packets": self.neighborhood.stale_packets}
