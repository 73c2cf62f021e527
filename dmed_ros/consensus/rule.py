"""What a rule has to do, and what it may do (docs/own-rules.md)."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from dmed_ros.consensus.arithmetic import mean
from dmed_ros.consensus.neighborhood import Link
from dmed_ros.consensus.rule_settings import RuleSettings
from dmed_ros.errors import PacketError
from dmed_ros.wire.frame import Frame

SettingsT = TypeVar("SettingsT", bound=RuleSettings)


class Identity(NamedTuple):
    """The robot that a rule works for."""

    name: str
    start_id: int  # new at each start; no other robot has it
    fields: int  # numbers in a reading, and in an estimate
    frame_bytes: int = 0  # of a packet, without the payload and the list of those heard


class Rule(ABC, Generic[SettingsT]):
    """One robot's way to an estimate. A restart or a reset makes a new one.

    In each round the robot calls `hear` for each new packet, `absorb` if there is a new reading,
    `step`, and then `payload`. Only `step` has to be written.
    """

    settings_type: ClassVar[type[RuleSettings]] = RuleSettings
    title: ClassVar[str] = ""  # for diagnostics, where the rule's name would not read well
    # Whether a node that hears others gives its sensor 5 s to speak before its first round.
    waits_for_sensor: ClassVar[bool] = True

    def __init__(self, settings: SettingsT, identity: Identity) -> None:
        self.settings = settings
        self.identity = identity
        self.reading: Sequence[float] | None = None  # the latest, until the sensor falls silent
        self.estimate: Sequence[float] | None = None  # while it is None, the robot sends nothing
        self.namesakes: Sequence[str] = ()  # the names that the robot hears from two robots
        # The node keeps these three up to date.
        self.frame_id = ""  # of the readings if they are positions, and the name of a list's entry
        self.awaits_reading = False  # there is none, and the sensor may still give one
        self.round_seconds = 0.1

    def objection(self, packet: Frame) -> str:
        """Why a packet of this rule has to be dropped all the same; empty if it need not."""
        return ""

    def hear(self, link: Link, previous: Frame | None) -> None:
        """Note that `link.packet` has just arrived. `previous` is None for a start's first one.

        A PacketError has it counted as dropped, though it stays the link's last packet.
        """

    def combine(self, readings: Sequence[Sequence[float]]) -> Sequence[float]:
        """One reading, when the sensor has given several in one round."""
        return [mean(field) for field in zip(*readings, strict=True)]

    def absorb(self, reading: Sequence[float]) -> None:
        """Take one new reading."""
        self.reading = reading

    def stop_voting(self) -> None:
        """Forget the readings, because the sensor has fallen silent."""
        self.reading = None

    @abstractmethod
    def step(self, links: Sequence[Link]) -> None:
        """Set `estimate`. `links` has the last packet of each robot that is still heard."""

    def resume(self, last_estimate: Sequence[float]) -> None:
        """Go on after a reset. Without an estimate, the robot could not pass the reset on."""
        self.estimate = self.reading or last_estimate

    def retune(self, settings: SettingsT) -> None:
        """Take new values of the settings that are marked live."""
        self.settings = settings

    def payload(self) -> bytes:
        """What the neighbors need besides the estimate. Asking must change nothing."""
        return b""

    def goodbye(self) -> bytes | None:
        """The payload of a last packet, when the node is shut down. None: it leaves silently."""
        return None

    @classmethod
    def decode(cls, packet: Frame) -> Any:
        """Read `packet.payload`, or raise anything to have the packet dropped and counted.

        The result becomes `packet.message`. The robots of a process share it: never change it.
        """
        return None

    def why_unsettled(self) -> str:
        """What keeps the estimate from being acted on; empty once it is settled."""
        return "this rule does not judge its estimate"

    def spreads(self) -> Sequence[float] | None:
        """For each field, about how far the sensors lie from the estimate, if the rule can tell."""
        return None

    def problems(self) -> Mapping[str, str]:
        """Warnings for diagnostics: a short, steady name for each, and a sentence about it."""
        return {}

    def details(self) -> Mapping[str, object]:
        """Keys and values for diagnostics."""
        return {}

    @classmethod
    def describe(cls, packet: Frame) -> str:
        """A decoded packet in a few words, for `dmed echo`."""
        return "estimate " + " ".join(f"{value:.7g}" for value in packet.estimates)


def with_message(packet: Frame, rule: type[Rule]) -> Frame:
    """Have `rule` read its payload. Whatever it raises on strange bytes becomes a PacketError."""
    try:
        return Frame(*packet[:-2], rule.decode(packet), packet.version)
    except PacketError:
        raise
    except Exception as error:
        raise PacketError(f"bytes that rule {packet.rule} cannot read ({error})") from error
