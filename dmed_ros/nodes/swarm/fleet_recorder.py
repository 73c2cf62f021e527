"""The node of `dmed record`: a monitor that only listens, to robots that are already running."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rclpy.parameter import Parameter

from dmed_ros.errors import SettingsError, some
from dmed_ros.listening.view import View, node_channel
from dmed_ros.nodes.swarm.monitor import SwarmMonitor
from dmed_ros.nodes.toolkit.reports import Reports
from dmed_ros.results import Result
from dmed_ros.results.fleet import fleet_rows
from dmed_ros.results.folder import OutputFolder
from dmed_ros.results.recordable import review, unpicked
from dmed_ros.results.recording_writer import RecordingWriter, describe, kept_rounds
from dmed_ros.scenario import Scenario

_REVIEW_SECONDS, _MOST_REVIEW_SECONDS = 0.2, 10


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
        self._unwritten: list[tuple[int, str, int, Sequence[float]]] = []  # decisions
        self._warnings: list[str] = []
        self._others: set[str] = set()  # quantities that the robots have
        given = [Parameter("scenario", value=scenario.as_text())]
        super().__init__(f"dmed_record_{os.getpid()}", parameter_overrides=given)
        self._reports = Reports(self, [*scenario.namespaces.values()])
        self._reviewing = self.wall_ticker.every(_REVIEW_SECONDS, self._review)

    def _review(self) -> None:
        """One report tells what kind of quantity it is. Only census robots send any."""
        scenario, reports = self._scenario, self._reports
        channel = scenario.estimator.channel
        reports.follow()
        views = reports.views
        own = next((topic for topic, view in views.items() if view["channel"] == channel), None)
        self._others = reports.quantities(views)
        try:
            if own:
                self._warn_of(views[own], reports.groups[own].get("frame", ""))
            elif not self._recorder.rounds and channel in map(node_channel, views.values()):
                raise unpicked(self._others)
        except SettingsError as error:
            self.finish(error)
        if own or self._recorder.rounds > _MOST_REVIEW_SECONDS * scenario.rate:
            self._reviewing.cancel()
            reports.close()

    def _warn_of(self, view: View, frame: str) -> None:
        self._warnings = review(view, self._scenario)
        if frame:
            self._warnings.append(
                f"the robots turn their readings into the frame {frame}, and a recording "
                "does not; its true median and errors hold only for sensors in that frame"
            )
        for warning in self._warnings:
            self.get_logger().warning(f"{warning[0].upper()}{warning[1:]}.")

    def _on_decision(self, index: int, number: int, value: Sequence[float]) -> None:
        super()._on_decision(index, number, value)
        if self._folder:
            robot = self._scenario.robots[index]
            self._unwritten.append((self._recorder.rounds + 1, robot, number, value))
            self._write_decisions()

    def _write_decisions(self) -> None:
        """A robot's last one may come before the first round, and so before there is a folder."""
        while self._writer and self._unwritten:
            self._writer.add_decision(*self._unwritten.pop(0))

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
        self._write_decisions()

    def _waiting_for(self) -> str:
        topics = (self._scenario.topic(robot, "median") for robot in self._scenario.robots)
        others = f"; the robots' quantities are {some(sorted(self._others))}" * bool(self._others)
        return f"a first estimate on {some(map(self.resolve_topic_name, topics), 3)}{others}"

    def _deliver(self, result: Result) -> None:
        assert result.fleet is not None
        warnings = [*self._warnings]
        for name, values in (("median", result.history), ("reading", result.fleet.readings)):
            silent = np.array(result.robots)[np.isnan(values).all(axis=(0, 2))].tolist()
            if topics := [self.resolve_topic_name(self._scenario.topic(n, name)) for n in silent]:
                warnings.append(f"nothing usable was heard on {some(topics)}")
        result = replace(result, rule=self._rule, warnings=tuple(warnings))
        self._report(result)
        if self._writer:
            self._writer.close()
            self._writer.add_summary(result)
