"""What a scenario's data files hold, each read once, and fitted to the scenario's robots."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

from dmed_ros.consensus.settings import NodeSettings
from dmed_ros.errors import SettingsError, some
from dmed_ros.network.delivery import DeliveryTable
from dmed_ros.scenario.files.recording import Recording
from dmed_ros.scenario.files.spelling import match_names
from dmed_ros.scenario.replay import Replay
from dmed_ros.scenario.scenario_file import DEFAULT_ROUNDS, ScenarioFile
from dmed_ros.settings.names import natural_order

_Table = TypeVar("_Table", DeliveryTable, Recording)


class Measured:
    """A file is read when it is first used, and adds to `warnings` then."""

    def __init__(self, file: ScenarioFile, estimator: NodeSettings, warnings: list[str]) -> None:
        self._file, self._estimator, self._warnings = file, estimator, warnings

    @cached_property
    def recording(self) -> Recording | None:
        read = self._file.sensors.recording(
            self._estimator.fields,
            self._estimator.of_rule.statistic().space,
            valid_range=self._estimator.valid_range,
            are_all_robots=not self._file.robots,
        )
        return self._keep_warnings(read)

    @cached_property
    def links(self) -> DeliveryTable | None:
        return self._keep_warnings(self._file.network.measured_links())

    def links_among(self, robots: Sequence[str]) -> DeliveryTable | None:
        network = self._file.network
        return self.links and self._select(self.links, network.links or network.trace, robots)

    def replay(self, timeouts: Mapping[str, float | None], round_seconds: float) -> Replay | None:
        """For the robots that `timeouts` names."""
        if self.recording is None:
            return None
        file, path = self._file, self._file.sensors.file or self._file.sensors.bag
        place = "file" if isinstance(path, Mapping) else path
        recording = self._select(self.recording, place, list(timeouts))
        replay = Replay(recording, list(timeouts.values()), file.rate, file.sensors.start_seconds)
        self._warnings += replay.gap_warnings((file.rounds or DEFAULT_ROUNDS) * round_seconds)
        return replay

    def _keep_warnings(self, read: tuple[_Table, list[str]] | None) -> _Table | None:
        if read is None:
            return None
        self._warnings += read[1]
        return read[0]

    def _select(self, table: _Table, path: object, robots: Sequence[str]) -> _Table:
        """Keep these robots out of those that a file names."""
        named, wanted = match_names(table.robots, robots), set(robots)
        extra = [name for name in named if name not in wanted]
        if len(extra) == len(named):
            raise SettingsError(
                f"{path} names {some(named, 4)}, but the scenario has {some(robots, 4)}"
            )
        if extra:
            self._warnings.append(
                f"{path} names {len(extra)} robot(s) that the scenario lacks: {some(extra)}"
            )
        if missing := sorted(wanted - set(named), key=natural_order):
            self._warnings.append(f"{path} has nothing on {len(missing)} robot(s): {some(missing)}")
        return replace(table, robots=named).among(robots)
