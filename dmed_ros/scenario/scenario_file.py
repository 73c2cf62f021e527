"""The keys at the top of a scenario file."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dmed_ros.errors import SettingsError, some
from dmed_ros.limits import MAX_ROBOTS
from dmed_ros.scenario.events import EVENTS, Event
from dmed_ros.scenario.gazebo_section import GazeboSection
from dmed_ros.scenario.network_section import NetworkSection
from dmed_ros.scenario.sensors_section import SensorsSection
from dmed_ros.settings.kinds import by_robot
from dmed_ros.settings.names import robot_name
from dmed_ros.settings.node import RATE
from dmed_ros.settings.parameters import FLAG, MAPPING, Checked, Kind, integer, parameter, section

DEFAULT_ROUNDS = 1000


def as_plain(value: Any) -> Any:
    """For JSON: NumPy's values as Python's, and anything else, such as a path, as text."""
    return value.tolist() if hasattr(value, "tolist") else str(value)


def read_namespaces(value: object) -> tuple[str, ...]:
    """Keep a leading slash, which takes a robot out of a launch file's pushed namespace."""
    if not isinstance(value, list | tuple):
        return tuple(robot_name(n + 1) for n in range(integer(1, MAX_ROBOTS).read(value)))
    if not 1 <= len(value) <= MAX_ROBOTS:
        raise SettingsError(f"expected 1 to {MAX_ROBOTS:,} robots, found {len(value):,}")
    names = [robot_name(entry) for entry in value]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise SettingsError(f"{some(repeated)} is named twice")
    slashes = ["/" * str(entry).strip().startswith("/") for entry in value]
    return tuple(slash + name for slash, name in zip(slashes, names, strict=True))


@dataclass(frozen=True)
class ScenarioFile(Checked):
    """The keys of a scenario, each checked on its own."""

    format: int = parameter(1, integer(1, 1), "The version of this file's format.")
    robots: tuple[str, ...] | None = parameter(
        None,
        Kind("a number of robots, or a list of namespaces", read_namespaces),
        "Left out: those that `sensors` names, or else `network`.",
    )
    seed: int = parameter(
        0, integer(0, 2**63 - 1), "Fixes the graph, the paths, the noise and the losses."
    )
    rounds: int | None = parameter(
        None,
        integer(1),
        f"Left out, ROS runs until Ctrl-C and the simulator runs {DEFAULT_ROUNDS}.",
    )
    rate: float = parameter(10.0, RATE, "Rounds a second.")
    network: NetworkSection = parameter(
        NetworkSection(), section(NetworkSection), "Who hears whom."
    )
    sensors: SensorsSection = parameter(SensorsSection(), section(SensorsSection), "The readings.")
    estimator: Mapping[str, Any] | None = parameter(
        None, MAPPING, "Any parameter of `dmed_node` but `rate`."
    )
    overrides: Mapping[str, Mapping[str, Any]] | None = parameter(
        None, by_robot(MAPPING), "Parameters of `dmed_node` for single robots."
    )
    gazebo: GazeboSection | None = parameter(None, section(GazeboSection), "The Gazebo world.")
    events: tuple[Event, ...] = parameter(
        (), EVENTS, "Robots that leave, join, get stuck, lie or decide."
    )
    signed: bool = parameter(
        False, FLAG, "Sign the votes, with throwaway keys. It needs `rule: census`."
    )

    @property
    def data_files(self) -> tuple[Path, ...]:
        """The tables and bags that it reads."""
        given = (self.network.links, self.network.trace, self.sensors.file, self.sensors.bag)
        groups = (each.values() if isinstance(each, Mapping) else [each] for each in given if each)
        return tuple(path for group in groups for path in group)
