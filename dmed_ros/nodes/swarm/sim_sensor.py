"""`sim_sensor`: a true value with the paper's noise and decaying bias."""

import math
import zlib
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from rclpy.qos import QoSProfile

from dmed_ros.errors import SettingsError
from dmed_ros.network.draws import Draws, Stream
from dmed_ros.nodes.swarm.scenario_node import RoundClock, ScenarioSettings, shared_scenario
from dmed_ros.nodes.toolkit import wire
from dmed_ros.nodes.toolkit.base import BaseNode
from dmed_ros.nodes.toolkit.diagnostics import ClockWatch
from dmed_ros.scenario.sensors import Noise
from dmed_ros.settings.kinds import READING, ROBOT, ROS_NAME
from dmed_ros.settings.node import RATE
from dmed_ros.settings.parameters import TEXT, integer, list_of, parameter


@dataclass(frozen=True)
class SensorSettings(Noise, ScenarioSettings):
    value: tuple[float, ...] | None = parameter(
        None, READING, "The true value. Left out: the robot's in `scenario`, or else 0.", live=True
    )
    robot: str | None = parameter(None, ROBOT, "Its name in `scenario`. Default: the namespace.")
    topic: str = parameter("reading", ROS_NAME, "Where the readings go.")
    labels: tuple[str, ...] = parameter(
        (), list_of(TEXT), "Names of several fields, which then go as a `Float64MultiArray`."
    )
    rate: float = parameter(10.0, RATE, "Readings a second.")
    seed: int = parameter(0, integer(0, 2**63 - 1), "With the namespace, it fixes the noise.")


class SimSensor(BaseNode[SensorSettings]):
    def __init__(self, name: str = "sim_sensor", **options: Any) -> None:
        super().__init__(name, SensorSettings, **options)
        settings = self.settings
        self._truth, self._place, self._labels = None, 0, settings.labels
        if settings.scenario:
            scenario = shared_scenario(settings.scenario)
            (robot,) = scenario.known([settings.robot or self.get_namespace()])
            self._truth, self._place = scenario.truth, scenario.robots.index(robot)
            self._labels = scenario.labels
        self.apply(settings, ["value"])
        member = 1 + zlib.crc32((settings.robot or self.get_namespace()).encode())
        self._draws = Draws(settings.seed, Stream.NOISE, member=member)
        self._rounds = RoundClock(self, settings.rate, settings.start_topic)
        self._publish = wire.values_publisher(
            self, settings.topic, self._labels, QoSProfile(depth=10)
        )
        self.shared_ticker(settings.rate).every(1 / settings.rate, self._measure)
        if self.host is None:
            self.wall_ticker.every(1.0, ClockWatch(self).check)

    def apply(self, settings: SensorSettings, changed: Collection[str]) -> None:
        fields = len(self._labels) or 1
        if settings.value is not None and len(settings.value) not in (1, fields):
            raise SettingsError(f"value: expected {fields} number(s), found {len(settings.value)}")
        self._value = np.full(fields, settings.value or 0.0)

    def _measure(self) -> None:
        if not self._rounds.started:
            return
        round_, truth = self._rounds.round(), self._value
        if self._truth is not None and self.settings.value is None:
            truth = self._truth.at(round_)[self._place]
        reading = self.settings.readings(truth, round_, self._draws)[:, 0].tolist()
        if not any(map(math.isnan, reading)):  # a recording may begin late
            self._publish(reading)


def sensor_parameters(source: str, robot: str, start_topic: str) -> dict[str, Any]:
    """What the `sim_sensor` of one of a scenario's robots is told."""
    scenario = shared_scenario(source)
    parameters = {name: getattr(scenario.sensors, name) for name in Noise.parameters()}
    parameters |= {
        "robot": robot,
        "topic": scenario.node_settings(robot).topic("reading"),
        "rate": scenario.rate,
        "seed": scenario.seed,
        "start_topic": start_topic,
    }
    has_gaps = scenario.sensors.file or scenario.sensors.bag or scenario.estimator.valid_range
    if has_gaps or any(robot in event.stuck for event in scenario.events):
        return parameters | {"scenario": source or scenario.as_text()}
    value = scenario.truth.at(0)[scenario.robots.index(robot)].tolist()
    return parameters | {"value": value, "labels": scenario.labels}
