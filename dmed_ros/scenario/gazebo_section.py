"""A scenario's `gazebo`: where the robots spawn, what they sense, and what is wrong with them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dmed_ros.errors import SettingsError
from dmed_ros.scenario.sensors_section import SensorsSection
from dmed_ros.settings.kinds import POINT, POSE, by_robot
from dmed_ros.settings.parameters import Checked, choice, list_of, number, parameter, section

GROUND_PRESSURE = 101325.0  # Pa: what Gazebo's barometer reads at height 0
_GRID_METERS = 2.0


@dataclass(frozen=True)
class Fault(Checked):
    pressure_stuck: float | None = parameter(
        None, number(), "The barometer reads only this, in Pa."
    )
    pressure_offset: float = parameter(0.0, number(), "The barometer reads this much too high.")
    position_offset: tuple[float, ...] = parameter(
        (0.0, 0.0), POINT, "The robot believes itself this far from where it is, in meters."
    )
    heading_offset: float = parameter(
        0.0, number(-1e9, 1e9), "The IMU reads this much too far to the left, in radians."
    )

    @property
    def pressure(self) -> float:
        """The barometer's reading without its noise."""
        stuck = self.pressure_stuck
        return GROUND_PRESSURE + self.pressure_offset if stuck is None else stuck


@dataclass(frozen=True)
class GazeboSection(Checked):
    spawn: tuple[tuple[float, ...], ...] = parameter(
        (), list_of(POSE), f"A pose for each robot. Default: a grid of {_GRID_METERS:g} m."
    )
    controller: str = parameter(
        "none",
        choice("none", "rendezvous", "align"),
        "With `rendezvous` the robots agree on a place and drive there, and with `align` on a "
        "heading and turn to it; else, on the air pressure.",
    )
    pressure_noise: float = parameter(5.0, number(0, 1e6), "Of each barometer, in Pa.")
    faults: Mapping[str, Fault] = parameter(
        None, by_robot(section(Fault)), "What is wrong with single robots."
    )
    real_time_factor: float = parameter(
        1.0, number(0.01, 100), "Simulated seconds in a real one, as far as the computer keeps up."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._fill("faults", {})

    def fault(self, robot: str) -> Fault:
        return self.faults.get(robot) or Fault()

    def poses(self, robots: Sequence[str]) -> NDArray[np.float64]:
        """Each robot's x, y and yaw at the start."""
        if not self.spawn:
            rows, columns = np.divmod(range(len(robots)), math.ceil(math.sqrt(len(robots))))
            return _GRID_METERS * np.column_stack([columns, rows, 0 * rows])
        if len(self.spawn) != len(robots):
            raise SettingsError(f"spawn: found {len(self.spawn)} poses for {len(robots)} robots")
        return np.array(self.spawn)

    def places(self, robots: Sequence[str]) -> NDArray[np.float64]:
        return self.poses(robots)[:, :2]

    def stand_in(self, robots: Sequence[str]) -> SensorsSection:
        """What the robots would sense in Gazebo, for the engines that run without it."""
        faults = [self.fault(robot) for robot in robots]
        if self.controller == "rendezvous":
            believed = self.places(robots) + [fault.position_offset for fault in faults]
            return SensorsSection(values=believed.tolist())
        if self.controller == "align":
            yaws = self.poses(robots)[:, 2] + [fault.heading_offset for fault in faults]
            turns = [(0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)) for yaw in yaws]
            return SensorsSection(values=tuple(turns))
        pressures = tuple((fault.pressure,) for fault in faults)
        return SensorsSection(values=pressures, noise=self.pressure_noise)
