"""A quantity with one median: from its sensor to its topics."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from dmed_ros.consensus.settings import RobotSettings
from dmed_ros.consensus.spaces import LINE
from dmed_ros.nodes.robot.measurement import Measurement, Wiring
from dmed_ros.nodes.robot.misfit import MisfitWatch
from dmed_ros.nodes.robot.outputs import Outputs
from dmed_ros.nodes.robot.sensor_input import SensorInput
from dmed_ros.nodes.toolkit.diagnostics import Health, Problem
from dmed_ros.sensing.fields import usual_field


class Single(Measurement):
    """A `space: line` that `is_space_given` says that the readings are plain numbers."""

    sensor: SensorInput

    def __init__(
        self, wiring: Wiring, name: str, settings: RobotSettings, is_space_given: bool
    ) -> None:
        super().__init__(wiring, name, settings)
        on_reading = wiring.on_reading and partial(wiring.on_reading, self)
        topic, on_type = settings.topic("reading"), self._on_sensor_type
        self.sensor = SensorInput(self._node, topic, settings, on_type, on_reading, self._turner)
        self.sensor.may_be_silent = self._is_stationary = settings.stationary
        self._is_space_given = is_space_given
        self.outputs = Outputs(self._node, self.settings, wiring.is_lean)
        self._misfits = self._watch_for_misfits(self.settings, settings.sensor_type)
        if self._broadcast and self.settings.fields:
            self._broadcast.aim(self.settings.fields, self.settings.of_rule.statistic().space.name)

    def _follow_type(self, settings: RobotSettings, type_name: str, sample: Any) -> None:
        self.outputs.follow(settings, type_name, sample)
        self._misfits = self._watch_for_misfits(settings, type_name)

    def _watch_for_misfits(self, settings: RobotSettings, type_name: str) -> MisfitWatch | None:
        if settings.of_rule.statistic().space is not LINE or self._is_space_given:
            return None
        return MisfitWatch(settings.fields or [usual_field(type_name) or ""])

    def read(self, seconds: float, counts: bool = True) -> bool:
        quantity, sensor = self.quantity, self.sensor
        rule = quantity.rule
        reading = sensor.take(seconds, rule.combine)
        if not counts:
            return False
        if reading is None and quantity.voting and not (sensor.fresh or self._is_stationary):
            quantity.stop_voting()
        is_awaited = reading is None and not quantity.voting and sensor.may_read_soon
        rule.frame_id, rule.awaits_reading, rule.round_seconds = (
            sensor.frame_id,
            is_awaited,
            seconds,
        )
        quantity.absorb(reading)
        return reading is not None

    def read_early(self) -> bool:
        """A first reading, or one in another frame, needs a whole round."""
        quantity = self.quantity
        if is_usual := quantity.voting and self.sensor.frame_id == quantity.rule.frame_id:
            quantity.absorb(self.sensor.take_early())
        return is_usual

    def publish(self) -> None:
        quantity, outputs = self.quantity, self.outputs
        if self._misfits:
            self._misfits.see(quantity, self.sensor.recent)
        quantity.exchange.doubt = self._misfits.warning if self._misfits else ""
        outputs.publish_decision(quantity)
        if (answer := quantity.answer()) is None:
            outputs.withdraw()
            return
        outputs.publish(quantity, answer, self.sensor)
        if self._broadcast and outputs.settled:
            place = self.sensor.plain_frame_id or quantity.exchange.common_frame(), answer.value
            self._broadcast.send({self._tf_name: place}, self._node.get_clock().now().to_msg())
        if self._report and answer.tally and self._report.is_outdated(answer.tally):
            self.report()

    def withdraw(self) -> None:
        self.outputs.withdraw()

    def retune(self, changes: Mapping[str, Any]) -> None:
        super().retune(changes)
        if "rate" in changes:
            self.outputs.follow_rate(self.given)

    def health(self) -> Health:
        health, sensor = super().health(), self.sensor
        if health.details:
            age = round(sensor.age_seconds, 2) if sensor.accepted else "none"
            health.details["reading_age_seconds"] = age
            if self._misfits and (text := self._misfits.warning):
                text = f"{text[0].upper()}{text[1:]}. If they are plain numbers, set space: line."
                health.problems.append(Problem("space", text))
        return health
