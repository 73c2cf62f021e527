"""`sim_sensor`: a true value with noise, a decaying bias, rounding and spikes."""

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
from dmed_ros.scenario.sensors import Noise, Sensor, Spikes
from dmed_ros.settings.kinds import READING, ROBOT, ROS_NAME
from dmed_ros.settings.node import RATE
from dmed_ros.settings.parameters import TEXT, integer, list_of, number, parameter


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
    resolution: float = parameter(0.0, number(0, 1e100), Sensor.parameters()["resolution"].help)
    spike_chance: float = parameter(0.0, number(0, 1), "That a reading is a spike.")
    spike_value: tuple[float, ...] = parameter((0.0,), READING, "What the sensor then reads.")

    def sensor(self) -> Sensor:
        noise = {name: getattr(self, name) for name in Noise.parameters()}
        spikes = Spikes(self.spike_chance, self.spike_value) if self.spike_chance else None
        return Sensor(**noise, resolution=self.resolution, spikes=spikes)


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
        self._sensor = settings.sensor()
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
        for name, given in (("value", settings.value), ("spike_value", settings.spike_value)):
            if given is not None and len(given) not in (1, fields):
                raise SettingsError(f"{name}: expected {fields} number(s), found {len(given)}")
        self._value = np.full(fields, settings.value or 0.0)

    def _measure(self) -> None:
        if not self._rounds.started:
            return
        round_, truth = self._rounds.round(), self._value
        if self._truth is not None and self.settings.value is None:
            truth = self._truth.on_ros(round_)[self._place]
        reading = self._sensor.readings(truth, round_, self._draws)[:, 0].tolist()
        if not any(map(math.isnan, reading)):  # a recorded sensor may be silent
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
        "resolution": scenario.sensors.resolution,
    }
    if spikes := scenario.sensors.spikes:
        parameters |= {"spike_chance": spikes.chance, "spike_value": spikes.value}
    gets_stuck = any(robot in event.stuck for event in scenario.events)
    if scenario.sensors.varies or scenario.estimator.valid_range or gets_stuck:
        return parameters | {"scenario": source or scenario.as_text()}
    value = scenario.truth.at(0)[scenario.robots.index(robot)].tolist()
    return parameters | {"value": value, "labels": scenario.labels}
