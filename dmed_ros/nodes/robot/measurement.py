"""One of a node's quantities: what all kinds of them have."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from std_srvs.srv import Trigger

from dmed_ros.consensus.peer import Peer
from dmed_ros.consensus.quantity import Quantity
from dmed_ros.consensus.rules.things.rule import Things
from dmed_ros.consensus.settings import RobotSettings
from dmed_ros.errors import RunError
from dmed_ros.nodes.robot.health import numbers, rule_problems, verdict
from dmed_ros.nodes.robot.keyed_input import KeyedInput
from dmed_ros.nodes.robot.report import ReportOutput
from dmed_ros.nodes.robot.sensor_input import SensorInput
from dmed_ros.nodes.toolkit.base import BaseNode
from dmed_ros.nodes.toolkit.diagnostics import Health
from dmed_ros.sensing.origin import are_coordinates

if TYPE_CHECKING:
    from dmed_ros.nodes.robot.frames import Tf


class Wiring(NamedTuple):
    """What a quantity needs of its node."""

    node: BaseNode
    why_idle: Callable[[], str]
    on_type: Callable[["Measurement", bool], None]  # and whether the quantity has to begin anew
    on_reading: Callable[["Measurement"], None] | None
    tf: "Tf | None"
    is_lean: bool  # in a large swarm, which would take twice as long to start with every service


def serve(node: BaseNode, name: str, act: Callable[[], str], why_idle: Callable[[], str]) -> None:
    """A `Trigger` service. `act` returns what it has done, or raises RunError."""

    def on_call(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        try:
            response.message, response.success = why_idle() or act(), not why_idle()
        except RunError as error:
            response.message = f"Cannot {name.rpartition('/')[2]}: {error}."
        return response

    node.create_service(Trigger, name, on_call)


class Measurement(ABC):
    """A round is `read`, the robot's step, and `publish`. The node attaches a `quantity` first."""

    sensor: SensorInput | KeyedInput
    peer: Peer
    quantity: Quantity

    def __init__(self, wiring: Wiring, name: str, settings: RobotSettings) -> None:
        self.name, self.given, self.type_name = name, settings, settings.sensor_type
        self._wiring, self._node = wiring, wiring.node
        self.get_logger = self._node.get_logger
        self._turner = self._broadcast = None
        if wiring.tf:
            from dmed_ros.nodes.robot.frames import Broadcast, Turner

            self._turner = Turner(wiring.tf, settings.frame) if settings.frame else None
            self._broadcast = Broadcast(wiring.tf) if settings.publish_tf else None
        self._tf_name = settings.channel or "median"
        has_report = settings.of_rule.gossips
        self._report = ReportOutput(self._node, settings, name) if has_report else None
        serve(self._node, settings.topic("dmed/reset"), self._reset, wiring.why_idle)
        if not wiring.is_lean:
            serve(self._node, settings.topic("dmed/decide"), self._decide, wiring.why_idle)

    @property
    def settings(self) -> RobotSettings:
        """With those that the sensor's type implies."""
        return replace(self.given, **self.sensor.implied)

    def attach(self, peer: Peer, quantity: Quantity) -> None:
        self.withdraw()
        self.peer, self.quantity = peer, quantity
        if isinstance(quantity.rule, Things):
            quantity.rule.is_place = are_coordinates(self.settings.fields)

    def _on_sensor_type(self, type_name: str, sample: Any) -> None:
        settings, old = self.settings, self.quantity.settings
        if self._broadcast:
            self._broadcast.aim(settings.fields, settings.of_rule.statistic().space.name)
        self.type_name = type_name
        self._wiring.on_type(self, settings.labels != old.labels)  # type: ignore[attr-defined]
        self._follow_type(settings, type_name, sample)

    @abstractmethod
    def _follow_type(self, settings: RobotSettings, type_name: str, sample: Any) -> None:
        """Fit the outputs to the sensor's type, which may only now be known."""

    @abstractmethod
    def read(self, seconds: float, counts: bool = True) -> bool:
        """Hand the quantity a round's readings, if it `counts`. Return whether there were any."""

    def read_early(self) -> bool:
        """Likewise between rounds."""
        return False

    @abstractmethod
    def publish(self) -> None: ...

    def withdraw(self) -> None:  # noqa: B027
        """Take back what latched topics say."""

    def report(self) -> None:
        if self._report:
            self._report.publish(self.peer, self.quantity)

    def retune(self, changes: Mapping[str, Any]) -> None:
        """Or raise SettingsError."""
        given = replace(self.given, **changes)
        self.quantity.retune(**changes)
        self.given, self.sensor.source.pace.given_timeout = given, given.sensor_timeout_seconds

    def _reset(self) -> str:
        self.quantity.reset()
        self.withdraw()
        who = "With keys, only this robot's average" if self.given.key_file else "The group"
        return f"{who} starts afresh."

    def _decide(self) -> str:
        return f"Asked for decision {self.quantity.decide()}."

    def get_fully_qualified_name(self) -> str:
        return f"{self._node.get_fully_qualified_name()}: {self.name}"

    def health(self) -> Health:
        quantity, sensor, turner = self.quantity, self.sensor, self._turner
        problems = sensor.check()
        if why_idle := self._wiring.why_idle():
            return Health(quantity.name, why_idle, [], {})
        details: dict[str, object] = {
            "estimate": numbers(quantity.estimate or ()),
            "verdict": verdict(quantity),
            "readings": sensor.accepted,
            "dropped_readings": sensor.dropped + (turner.dropped if turner else 0),
            "skipped_readings": sensor.source.skipped,
            **quantity.rule.details(),
        }
        if self._report:
            number, value = quantity.decision or (0, ())
            details |= {"decision": number, "decision_value": numbers(value)}
        problems += (turner.problems() if turner else []) + rule_problems(quantity)
        return Health(quantity.name, verdict(quantity), problems, details)
