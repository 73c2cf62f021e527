"""A recording from a radio, where only votes travel.

A robot's vote stands for its reading. While it is heard, the listener's median, `settled` and
decision stand for its own.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from dmed_ros.errors import SettingsError, some
from dmed_ros.listening.listener import UNCHECKED
from dmed_ros.listening.view import View
from dmed_ros.results.decisions import DecisionLog
from dmed_ros.results.fleet import fleet_rows
from dmed_ros.results.folder import OutputFolder
from dmed_ros.results.metrics import median_set
from dmed_ros.results.recordable import review, unpicked
from dmed_ros.results.recorder import Recorder
from dmed_ros.results.recording_writer import RecordingWriter, describe, kept_rounds
from dmed_ros.results.result import Result
from dmed_ros.scenario import Scenario
from dmed_ros.wire.record import author_id

_GONE = ("lost", "not heard")


class ViewRecorder:
    """It starts at the listener's first median, unless that still `is_learning`."""

    def __init__(self, scenario: Scenario, out: OutputFolder | None) -> None:
        self._scenario, self._out = scenario, out
        self._recorder = Recorder(scenario, kept_rounds(scenario))
        self._writer: RecordingWriter | None = None
        self._rows: dict[str, int] = {}
        for row, robot in enumerate(scenario.robots):
            name = scenario.settings_of(robot).robot_name or robot
            self._rows |= dict.fromkeys((name, f"#{author_id(name):08x}"), row)  # names come late
        self._unheard = set(range(len(scenario.robots)))
        self._warnings: dict[str, None] = {}
        self._decisions, self._decided = DecisionLog(), dict[int, View]()  # the last of each row
        self._began = time.monotonic()

    @property
    def rounds(self) -> int:
        return self._recorder.rounds

    def add(self, views: Sequence[View], is_learning: bool) -> None:
        """One round. What a listener has yet to hear must not be put down to the robots."""
        scenario, view = self._scenario, self._own_among(views)
        if not self.rounds and (view is None or (is_learning and not view["settled"])):
            return
        votes, estimates = np.full((2, len(scenario.robots), scenario.fields), np.nan)
        settled, heard = np.zeros(len(scenario.robots), bool), []
        for robot in view["robots"] if view else ():
            if (row := self._rows.get(robot["name"])) is not None and robot["state"] not in _GONE:
                votes[row] = np.array(robot["value"], float)
                heard.append(row)
        self._unheard -= set(heard)
        if view:
            estimates[heard], settled[heard] = np.array(view["median"], float), view["settled"]
        if not self.rounds:
            self._began = time.monotonic()
            if self._out:
                self._writer = RecordingWriter(self._out, describe(scenario, "census"))
        theta, log = median_set(votes, scenario.statistic), (time.time(), votes, settled)
        self._recorder.add(estimates[..., None], theta, float(settled.any()), votes)
        self._recorder.add_fleet(*log)
        if self._writer:
            self._writer.add(fleet_rows(self.rounds, scenario.robots, estimates, log))
        if view and view["decision"]:
            self._add_decision(view["decision"], heard)

    def _own_among(self, views: Sequence[View]) -> View | None:
        """None while it has no median."""
        channel = self._scenario.estimator.channel
        if not (view := next((each for each in views if each["channel"] == channel), None)):
            if views and not self.rounds:
                raise unpicked([each["quantity"] for each in views])
            return None
        warnings = review(view, self._scenario) + [UNCHECKED] * (UNCHECKED in view["verdict"])
        self._warnings |= dict.fromkeys(warnings)
        if view["median"] is None:
            return None
        self._require_fit(view)
        return view

    def _add_decision(self, decision: View, rows: Sequence[int]) -> None:
        number, value = decision["number"], np.array(decision["value"], float).ravel().tolist()
        for row in [row for row in rows if self._decided.get(row) != decision]:
            self._decided[row] = decision
            self._decisions.add(self.rounds, row, number, value)
            if self._writer:
                self._writer.add_decision(self.rounds, self._scenario.robots[row], number, value)

    def close(self, report: Callable[[Result], None]) -> None:
        if not self.rounds:
            return
        scenario = self._scenario
        unheard = [scenario.robots[row] for row in sorted(self._unheard)]
        warnings = [f"nothing was heard of {some(unheard)}"] * bool(unheard)
        warnings += self._warnings
        result = self._recorder.result("ros", time.monotonic() - self._began, scenario.network)
        result = replace(result, decisions=self._decisions.decisions())
        report(result := replace(result, rule="census", warnings=tuple(warnings)))
        if self._writer:
            self._writer.close()
            self._writer.add_summary(result)

    def _require_fit(self, view: View) -> None:
        scenario = self._scenario
        heard, expected = (
            f"{fields} field(s) and space: {space}"
            for fields, space in (
                (np.size(view["median"]), view["space"]),
                (scenario.fields, scenario.statistic.space.name),
            )
        )
        if heard != expected:
            raise SettingsError(
                f"{scenario.source}: the robots have {heard}, but its estimator has {expected}"
            )
