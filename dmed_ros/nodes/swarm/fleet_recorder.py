"""The node of `dmed record`: a monitor that only listens, to robots that are already running."""

import os
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from rclpy.parameter import Parameter

from dmed_ros.errors import some
from dmed_ros.nodes.swarm.monitor import SwarmMonitor
from dmed_ros.results import Result
from dmed_ros.scenario import Scenario


class FleetRecorder(SwarmMonitor):
    """It starts at the first estimate of any robot, since a real fleet is seldom all there."""

    STARTS_SWARM = False

    def __init__(self, scenario: Scenario, report: Callable[[Result], None]) -> None:
        self._report = report
        given = [Parameter("scenario", value=scenario.as_text())]
        super().__init__(f"dmed_record_{os.getpid()}", parameter_overrides=given)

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
        is_told = (self._scenario.file.estimator or {}).get("rule")  # the default may not be theirs
        rule = result.rule if is_told else "unknown"
        self._report(replace(result, rule=rule, warnings=tuple(warnings)))
