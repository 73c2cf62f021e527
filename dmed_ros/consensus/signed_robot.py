"""A robot that believes only what is signed by a key on its roster."""

from dmed_ros.consensus.frame import Frame
from dmed_ros.consensus.robot import Robot
from dmed_ros.consensus.rule import Identity, Rule
from dmed_ros.consensus.rules.census.settings import CensusSettings
from dmed_ros.consensus.rules.census.signed.keys import Signer
from dmed_ros.consensus.rules.census.signed.message import RULE_NAME
from dmed_ros.consensus.rules.census.signed.rule import SignedCensus
from dmed_ros.consensus.settings import Settings
from dmed_ros.errors import PacketError, SettingsError


class SignedRobot(Robot):
    """Anyone can write a frame. So a frame's epoch, start id and sequence change nothing here.

    `start` has to be higher than in any earlier start with this key.
    """

    rule: SignedCensus

    def __init__(
        self,
        signer: Signer,
        start: int,
        start_id: int,
        settings: Settings,
        *,
        fields: int = 1,
        channel: str = "",
    ) -> None:
        self._signer, self._start = signer, start
        super().__init__(signer.name, start_id, settings, fields=fields, channel=channel)

    def _rule_in_packets(self) -> tuple[str, type[Rule]]:
        return RULE_NAME, SignedCensus

    def _new_rule(self, identity: Identity) -> Rule:
        if not isinstance(settings := self.settings.of_rule, CensusSettings):
            raise SettingsError(f"keys need rule: census, found rule: {self.settings.rule}")
        return SignedCensus(settings, identity, self._signer, self._start, self.channel)

    def _why_group_unsettled(self) -> str:
        """Only the rule can tell. A liar could take a link's place, or make one a mismatch."""
        return self.rule.why_unsettled()

    def reset(self) -> None:
        """Start only this robot's average afresh: no robot may do that to another."""
        self.rule.stop_voting()
        if self._reading is not None:
            self.rule.absorb(self._reading)

    def _hear(self, packet: Frame) -> None:
        if cause := self._objection(packet):
            raise PacketError(cause)
        self.rule.inbox.offer(packet)

    def _end_round(self) -> bool:
        linked, forged = self.rule.check_packets()
        for packet in forged:
            self._drop(f"it has the name {packet.name}, and a vote that fails its check")
        for packet in linked:
            try:
                self.neighborhood.hear(packet)
            except PacketError as error:
                self._drop(str(error))
        self.heard = self.neighborhood.end_round()
        return True
