"""A scenario's `sensors`: where the readings come from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dmed_ros.consensus.settings import NodeSettings
from dmed_ros.consensus.spaces import LINE, Space
from dmed_ros.errors import SettingsError
from dmed_ros.scenario.sensors import Drift, Sensor
from dmed_ros.sensing.implied import implied_settings, may_imply
from dmed_ros.settings.kinds import PATH, READING, ROS_NAME, by_robot
from dmed_ros.settings.parameters import MAPPING, Checked, Kind, list_of, number, parameter, section

if TYPE_CHECKING:
    from dmed_ros.scenario.files.recording import Recording


@dataclass(frozen=True)
class Ramp(Checked):
    first: tuple[float, ...] = parameter((1.0,), READING, "The first robot's value.")
    step: tuple[float, ...] = parameter((1.0,), READING, "What each further robot adds.")


def _values(value: object) -> Ramp | tuple[tuple[float, ...], ...]:
    if isinstance(value, Mapping):
        return Ramp.read(value)
    if not isinstance(value, list | tuple | np.ndarray) or not len(value):
        raise TypeError(value)
    return tuple(
        list_of(READING).convert(value.tolist() if isinstance(value, np.ndarray) else value)
    )


_FILES = Kind(
    "a path, or a mapping from robots to paths",
    lambda value: (by_robot(PATH) if isinstance(value, Mapping) else PATH).convert(value),
)


@dataclass(frozen=True)
class SensorsSection(Sensor):
    values: Ramp | tuple[tuple[float, ...], ...] | None = parameter(
        None,
        Kind("{first, step}, or a list with an entry for each robot", _values),
        "Fixed true values; with several fields each is a list. Default: 1, 2, 3 and so on.",
    )
    topic: str | None = parameter(
        None, ROS_NAME, "The robots publish already, here in each one's namespace. ROS only."
    )
    file: Path | Mapping[str, Path] | None = parameter(
        None, _FILES, "A recorded table: wide, or long with `columns`. Or a file for each robot."
    )
    columns: Mapping[str, Any] | None = parameter(
        None, MAPPING, "`time`, `robot` and `value` of a long table: names, or positions from 1."
    )
    bag: Path | Mapping[str, Path] | None = parameter(
        None, _FILES, "A rosbag2 folder, or one for each robot. The field is `sensor_field`."
    )
    topics: Mapping[str, str] | None = parameter(
        None, by_robot(ROS_NAME), "Each robot's topic in the bag."
    )
    seconds_per_round: float | None = parameter(
        None,
        number(above=0),
        "The time of a recording or of `drift` that passes in a round. Default: 1/`rate`.",
    )
    start_seconds: float = parameter(0.0, number(0), "The time of a recording in round 0.")
    drift: Drift | None = parameter(None, section(Drift), "Added to every true value.")

    def __post_init__(self) -> None:
        super().__post_init__()
        sources = [key for key in ("values", "topic", "file", "bag") if getattr(self, key)]
        if len(sources) > 1:
            raise SettingsError(f"expected one of values, topic, file and bag, found {sources}")
        if self.columns and not self.file:
            raise SettingsError("columns describes a table, but there is no file")
        if self.start_seconds and not self.is_recorded:
            raise SettingsError(
                "start_seconds is a time of a recording, but there is no file or bag"
            )
        if bool(self.bag) != bool(self.topics):
            raise SettingsError("bag and topics go together, as in topics: {robot_1: /a/range}")
        simulated = ("noise", "bias", "drift", "resolution", "spikes")
        if self.topic and (given := [key for key in simulated if getattr(self, key)]):
            raise SettingsError(f"{' and '.join(given)} cannot be added to a live topic")
        if self.topic and self.topic.startswith("/"):
            raise SettingsError(
                f"topic: '{self.topic}' would be one sensor for all; expected a topic relative to "
                "each robot's namespace, or a sensor_topic for each robot under overrides"
            )

    @property
    def is_recorded(self) -> bool:
        return bool(self.file or self.bag)

    @property
    def varies(self) -> bool:
        """Whether the true values change from round to round, even with no event."""
        return self.is_recorded or bool(self.drift)

    def require_fit(self, fields: int) -> None:
        """Raise SettingsError for a list that is not one number for each field."""
        lists = {"spikes: value": self.spikes.value} if self.spikes else {}
        if self.drift:
            lists |= {"drift: slope": self.drift.slope, "drift: amplitude": self.drift.amplitude}
        for key, numbers in lists.items():
            if len(numbers) not in (1, fields):
                raise SettingsError(f"{key}: found {len(numbers)} numbers for {fields} field(s)")

    def implied_settings(self, estimator: NodeSettings) -> dict[str, Any]:
        """The fields and the space that a live or recorded topic's type stands for."""
        from dmed_ros.scenario.files.bag import bag_type

        if self.bag and self.topics and may_imply(estimator):
            return implied_settings(estimator, bag_type(self.bag, self.topics))
        return implied_settings(estimator) if self.topic else {}

    def recording(
        self,
        fields: Sequence[str],
        space: Space = LINE,
        *,
        valid_range: Sequence[float] = (),
        are_all_robots: bool = True,
    ) -> tuple[Recording, list[str]] | None:
        """Read the table or the bag, if there is one."""
        from dmed_ros.scenario.files.bag import read_bag
        from dmed_ros.scenario.files.fleet_table import read_fleet
        from dmed_ros.scenario.files.log import read_log
        from dmed_ros.scenario.files.logs import read_logs

        if isinstance(self.file, Path):
            recording, warnings = read_fleet(self.file, self.columns) or read_log(
                self.file, self.columns, are_all_robots=are_all_robots
            )
        elif self.file:
            recording, warnings = read_logs(self.file, self.columns)
        elif self.bag and self.topics:
            recording, warnings = read_bag(self.bag, self.topics, fields, space)
        else:
            return None
        valid = recording.within(*valid_range) if valid_range else recording
        if dropped := len(recording.keys) - len(valid.keys):
            found = f"{dropped} of {len(recording.keys)} recorded readings"
            if not len(valid.keys):
                raise SettingsError(f"valid_range: {found} are outside {[*valid_range]}")
            warnings.append(f"dropped {found}, which are outside valid_range")
        return valid, warnings

    def fixed_values(self, robots: int) -> NDArray[np.float64]:
        """Robots × fields."""
        values = self.values or Ramp()
        if isinstance(values, Ramp):
            if len({len(values.first), len(values.step)} - {1}) > 1:
                raise SettingsError("values: first and step have different numbers of fields")
            with np.errstate(over="ignore"):
                ramp = np.array(values.first) + np.arange(robots)[:, None] * np.array(values.step)
            if not np.isfinite(ramp).all():
                raise SettingsError("values: the last robot's value is too large for a number")
            return ramp
        if len(values) != robots:
            raise SettingsError(f"values: found {len(values)} entries for {robots} robots")
        if len({len(value) for value in values}) > 1:
            raise SettingsError("values: every robot needs the same number of fields")
        return np.array(values)
