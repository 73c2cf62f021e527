"""The node of `dmed record`: a monitor that only listens, to robots that are already running."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rclpy.parameter import Parameter

from dmed_ros.errors import some
from dmed_ros.nodes.swarm.monitor import SwarmMonitor
from dmed_ros.results import Result
from dmed_ros.results.fleet import fleet_rows
from dmed_ros.results.folder import OutputFolder
from dmed_ros.results.recording_writer import RecordingWriter, describe, kept_rounds
from dmed_ros.scenario import Scenario


class FleetRecorder(SwarmMonitor):
    """It starts at the first estimate of any robot, since a real fleet is seldom all there."""

    STARTS_SWARM = False

    def __init__(
        self, scenario: Scenario, out: OutputFolder | None, report: Callable[[Result], None]
    ) -> None:
        self._folder, self._report = out, report
        self._writer: RecordingWriter | None = None
        is_told = (scenario.file.estimator or {}).get("rule")  # the default may not be theirs
        self._rule = scenario.estimator.rule if is_told else "unknown"
        given = [Parameter("scenario", value=scenario.as_text())]
        super().__init__(f"dmed_record_{os.getpid()}", parameter_overrides=given)

    def _kept_rounds(self) -> int | None:
        return kept_rounds(self._scenario)

    def _add_fleet(self, estimates: NDArray[np.float64], log: tuple[Any, ...]) -> None:
        super()._add_fleet(estimates, log)
        round_ = self._recorder.rounds
        if self._folder and round_ == 1:
            self._writer = RecordingWriter(self._folder, describe(self._scenario, self._rule))
            self.get_logger().info(f"Recording into {self._folder.path}.")
        if self._writer:
            self._writer.add(fleet_rows(round_, self._scenario.robots, estimates, log))

    def _waiting_for(self) -> str:
        topics = (self._scenario.topic(robot, "median") for robot in self._scenario.robots)
        return f"a first estimate on {some(map(self.resolve_topic_name, topics), 3)}"

    def _deliver(self, result: Result) -> None:
        assert result.fleet is not None
        warnings = []
        for name, values in (("median", result.history), ("reading", result.fleet.readings)):
            silent = np.array(result.robots)[np.isnan(values).all(axis=(0, 2))].tolist()
            if topics := [self.resolve_topic_name(self._scenario.topic(n, name)) for n in silent]:
                warnings.append(f"nothing usable was heard on {some(topics)}")
        result = replace(result, rule=self._rule, warnings=tuple(warnings))
        self._report(result)
        if self._writer:
            self._writer.close()
            self._writer.add_summary(result)
