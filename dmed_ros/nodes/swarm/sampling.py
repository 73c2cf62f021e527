"""A running swarm's estimates and the true values behind them, sampled once a round."""

import contextlib
import math
from collections import deque
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray
from rcl_interfaces.msg import ParameterEvent
from rclpy.parameter import Parameter
from rclpy.qos import qos_profile_parameter_events
from std_msgs.msg import Bool

from dmed_ros.consensus.rules.census.own_vote import combined
from dmed_ros.errors import SettingsError
from dmed_ros.nodes.robot.sensor_input import SensorInput
from dmed_ros.nodes.swarm.large import subscribe_digests
from dmed_ros.nodes.toolkit import wire
from dmed_ros.nodes.toolkit.base import BaseNode, plain_value
from dmed_ros.scenario import Scenario
from dmed_ros.sensing.implied import implied_settings
from dmed_ros.settings.kinds import READING

_FEWEST_ROUNDS = 10  # from which to tell a robot's rate


def patience_seconds(scenario: Scenario, robot: str) -> float:
    """The silence after which a robot counts as gone: 3 s, beyond three of its own rounds."""
    return 3.0 + 3 / scenario.node_settings(robot).rate


class Estimates:
    """The robots' `median` and `settled` topics, sampled once a round.

    A large swarm is heard through its hosts' digests, unless the robots are not `hosted`.
    """

    def __init__(
        self, node: BaseNode, scenario: Scenario, robots: Sequence[str], *, hosted: bool = True
    ) -> None:
        count, has_digests = len(scenario.robots), hosted and scenario.is_large
        self._rate, self._space = scenario.rate, scenario.statistic.space
        self._latest: list[Sequence[float]] = [(math.nan,) * scenario.fields] * count
        self._settled = np.zeros(count, bool)
        self._arrived = [0] * count  # messages since the last sample
        self._silence = np.full(count, np.inf)  # in rounds
        self._patience = np.zeros(count)  # in rounds; 0 for a robot that is not watched
        self._messages, self._rounds = np.zeros(count), np.zeros(count)
        places = {robot: index for index, robot in enumerate(scenario.robots)}
        for robot in robots:
            self._patience[places[robot]] = patience_seconds(scenario, robot) * scenario.rate
            if not has_digests:
                topic, callback = (
                    scenario.topic(robot, "median"),
                    partial(self._on_median, places[robot]),
                )
                wire.subscribe_values(node, topic, bool(scenario.labels), callback)
                topic, on_flag = (
                    scenario.topic(robot, "settled"),
                    partial(self._on_settled, places[robot]),
                )
                node.create_subscription(Bool, topic, on_flag, wire.best_effort(1))
        if has_digests:
            subscribe_digests(node, scenario, self._on_digest)

    @property
    def any_arrived(self) -> bool:
        return any(self._arrived)

    def _on_median(self, index: int, values: Sequence[float], count: int = 1) -> None:
        if len(values) == len(self._latest[index]) and self._patience[index]:
            self._latest[index] = self._space.filled(values)
            self._arrived[index] += count

    def _on_settled(self, index: int, message: Bool) -> None:
        self._settled[index] = message.data

    def _on_digest(self, index: int, values: Sequence[float], count: int, settled: bool) -> None:
        self._on_median(index, values, count)
        self._settled[index] = settled

    @property
    def settled(self) -> NDArray[np.bool_]:
        """For each robot, at the last `sample`. One that has gone silent is not."""
        return self._settled & (self._silence < self._patience)

    def settled_share(self, present: NDArray[np.bool_]) -> float:
        """Of the watched robots that are present."""
        watched = present & (self._patience > 0)
        return float(self.settled[watched].mean()) if watched.any() else math.nan

    def sample(self, present: NDArray[np.bool_]) -> NDArray[np.float64]:
        """End a round. Return robots × fields, NaN for a robot that is absent or silent."""
        arrived, self._arrived = np.array(self._arrived), [0] * len(self._arrived)
        running = present & np.isfinite(self._silence)
        self._messages += arrived * running
        self._rounds += running
        self._silence = np.where(present, np.where(arrived, 0, self._silence + 1), np.inf)
        return np.where((self._silence < self._patience)[:, None], np.array(self._latest), np.nan)

    def slowest_rate(self) -> float:
        """Rounds a second of the slowest robot, from its first estimate on and while present."""
        judged = self._rounds >= max(1, min(_FEWEST_ROUNDS, self._rounds.max()))
        shares = self._messages[judged] / self._rounds[judged]
        return round(float(shares.min()) * self._rate, 3) if len(shares) else 0.0


class TrueValues:
    """What each robot's sensor stands for: the scenario's value, or its live readings."""

    def __init__(self, node: BaseNode, scenario: Scenario) -> None:
        self._node, self._scenario = node, scenario
        # Each live sensor's latest reading, at the last `sample`; NaN once it has timed out.
        self.readings = np.full((len(scenario.robots), scenario.fields), np.nan)
        self._live: list[SensorInput] = []
        self._set_by_hand: dict[int, tuple[float, ...]] = {}
        if scenario.sensors.topic:
            self._live = [
                SensorInput(
                    node,
                    scenario.topic(robot, "reading"),
                    scenario.node_settings(robot),
                    partial(self._on_type, robot),
                )
                for robot in scenario.robots
            ]
            self._recent: list[deque[tuple[int, Sequence[float]]]] = [deque() for _ in self._live]
            node.wall_ticker.every(1.0, lambda: [sensor.check() for sensor in self._live])
        elif not scenario.is_large:
            sensor = scenario.estimator.node_name("sim_sensor")
            self._sensors = {
                node.resolve_topic_name(f"{namespace}/{sensor}"): index
                for index, namespace in enumerate(scenario.namespaces.values())
            }
            node.create_subscription(
                ParameterEvent, "/parameter_events", self._on_event, qos_profile_parameter_events
            )

    def _on_type(self, robot: str, type_name: str, _: object) -> None:
        """A scenario has to know its fields before the run."""
        if implied := implied_settings(self._scenario.node_settings(robot), type_name):
            advice = f"add space: {implied['space']} to the scenario's estimator"
            self._node.finish(SettingsError(f"{robot} reads {type_name}; {advice}"))

    def _mean(self, readings: Sequence[Sequence[float]]) -> Sequence[float]:
        space = self._scenario.statistic.space
        return np.mean(readings, axis=0) if space.is_flat else combined(readings, space)

    def _on_event(self, event: ParameterEvent) -> None:
        for message in event.changed_parameters:
            if message.name == "value" and event.node in self._sensors:
                value = plain_value(Parameter.from_parameter_msg(message))
                with contextlib.suppress(SettingsError):  # then the sensor has not taken it either
                    self._set_by_hand[self._sensors[event.node]] = READING.read(value)

    def sample(self, round_: int) -> NDArray[np.float64]:
        """Robots × fields. A live sensor's value is its mean over the last second that it spoke."""
        scenario = self._scenario
        if not self._live:
            values = scenario.truth.at(round_).copy()
            for index, value in self._set_by_hand.items():
                values[index] = value
            return values
        values, self.readings = np.full((2, *self.readings.shape), np.nan)
        for index, (sensor, recent) in enumerate(zip(self._live, self._recent, strict=True)):
            if (reading := sensor.take(1 / scenario.rate, self._mean)) is not None:
                recent.append((round_, reading))
                while recent[0][0] <= round_ - scenario.rate and len(recent) > 1:
                    recent.popleft()
            if sensor.fresh and recent and not sensor.implied:
                values[index] = self._mean([reading for _, reading in recent])
                self.readings[index] = recent[-1][1]
        return values
