"""`swarm_monitor`: starts a scenario's rounds, plays its events, and measures the error."""

import itertools
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from numpy.typing import NDArray

from dmed_ros.errors import RunError, some
from dmed_ros.nodes.swarm.deciding import Requests, subscribe_decisions
from dmed_ros.nodes.swarm.presence import Presence
from dmed_ros.nodes.swarm.progress import Progress
from dmed_ros.nodes.swarm.sampling import Estimates, TrueValues
from dmed_ros.nodes.swarm.scenario_node import RoundClock, ScenarioSettings, shared_scenario
from dmed_ros.nodes.toolkit import wire
from dmed_ros.nodes.toolkit.base import BaseNode
from dmed_ros.nodes.toolkit.diagnostics import Health, Problem, Reporter
from dmed_ros.results.decisions import DecisionLog
from dmed_ros.results.metrics import MEASURES, distances, median_set
from dmed_ros.results.recorder import Recorder
from dmed_ros.results.result import Result, interval
from dmed_ros.results.storage import result_folder, write_result
from dmed_ros.scenario.roster import Roster
from dmed_ros.settings.kinds import ROBOTS
from dmed_ros.settings.parameters import FLAG, TEXT, number, parameter

_LOG_WAIT_SECONDS = 10.0
_MOST_LISTED = 100  # robots whose own error is in the diagnostics


@dataclass(frozen=True)
class MonitorSettings(ScenarioSettings):
    robots: tuple[str, ...] = parameter((), ROBOTS, "The robots to watch. Default: all.")
    out: str = parameter("", TEXT, "A folder for the result. Left out, a summary is logged.")
    quiet: bool = parameter(False, FLAG, "No progress and no summary.")
    start_timeout_seconds: float = parameter(
        0.0, number(0), "Fail if the swarm is not up by then. 0: wait for ever."
    )


class SwarmMonitor(BaseNode[MonitorSettings]):
    STARTS_SWARM = True  # or else the robots run already, and not in a `swarm_host`

    def __init__(self, name: str = "swarm_monitor", **options: Any) -> None:
        super().__init__(name, MonitorSettings, **options)
        settings = self.settings
        self._scenario = scenario = shared_scenario(settings.scenario)
        self._out = result_folder(settings.out, scenario.file.data_files) if settings.out else None
        self._network = scenario.network
        robots = scenario.known(settings.robots) or scenario.robots
        self._missing = list(robots)
        self._roster = Roster(scenario)
        self._presence = Presence(self, scenario, robots)
        self._requests, self._decisions = Requests(self, scenario, robots), DecisionLog()
        # Each topic slows a large swarm's start, and there only the scenario can ask for one.
        may_decide = scenario.estimator.of_rule.gossips and not scenario.is_large
        if may_decide or scenario.has_decisions or not self.STARTS_SWARM:
            subscribe_decisions(self, scenario, robots, self._on_decision)
        self._estimates = Estimates(self, scenario, robots, hosted=self.STARTS_SWARM)
        self._truth = TrueValues(self, scenario)
        self._recorder = Recorder(scenario, self._kept_rounds())
        self._progress = Progress(self.get_logger(), scenario.rounds)
        self._rounds: RoundClock | None = None
        self._last: tuple[Any, Any, Any] | None = None  # estimates, Θ and errors
        self._born = self._began = time.monotonic()
        self._announced = not self.STARTS_SWARM
        self._start = settings.start_topic and self.create_publisher(
            Time, settings.start_topic, wire.LATCHED
        )
        self._start_up = self.wall_ticker.every(0.2, self._check_start_up)
        self.every(1 / scenario.rate, self._watch)
        Reporter(self, [self])

    def _on_decision(self, index: int, number: int, value: Sequence[float]) -> None:
        if self._roster.sound[index]:
            self._decisions.add(self._recorder.rounds + 1, index, number, value)

    def _kept_rounds(self) -> int | None:
        return self._scenario.rounds

    def _check_start_up(self) -> None:
        if not self._announced:
            # Asking about one robot walks the whole ROS graph, so stop at the first that is not up.
            self._missing = list(itertools.dropwhile(self._is_up, self._missing))
            if not self._waiting_for():
                self._announced = True
                if self._start:
                    self._start.publish(self.get_clock().now().to_msg())
        timeout = self.settings.start_timeout_seconds
        if timeout and time.monotonic() - self._born > timeout:
            self.finish(RunError(f"after {timeout:g} s, still waiting for {self._waiting_for()}"))

    def _is_up(self, robot: str) -> bool:
        scenario = self._scenario
        median, inbox, reading = (
            self.resolve_topic_name(scenario.topic(robot, name))
            for name in ("median", "dmed/inbox", "reading")
        )
        return bool(
            self.count_publishers(median)
            and (not scenario.needs_relay or self.count_publishers(inbox))
            and (scenario.sensors.topic or self.count_subscribers(reading))
        )

    def _waiting_for(self) -> str:
        if self._announced:
            return "a first estimate; no sensor has spoken yet"
        missing = self._missing[:1] + ["the robots after it"] * (len(self._missing) > 1)
        unreachable = self._presence.unreachable() + self._requests.unreachable()
        return " and perhaps ".join(missing) or some(unreachable)

    def _watch(self) -> None:
        if self._rounds is None:
            if not (
                self._announced and (self._estimates.any_arrived or not self._roster.present.any())
            ):
                return
            self._start_up.cancel()
            self._rounds, self._began = RoundClock(self, self._scenario.rate), time.monotonic()
        last = self._scenario.rounds
        due = self._rounds.round() + 1
        while self._recorder.rounds < min(due, last or due):
            self._record()
        if self._recorder.rounds == last:
            self.finish()

    def _record(self) -> None:
        round_, sound = self._recorder.rounds, self._roster.sound
        estimates = self._estimates.sample(sound)[..., None]
        if not self.STARTS_SWARM:  # no events say who is there
            sound = ~np.isnan(estimates[:, 0, 0])
        values = self._truth.sample(round_)
        theta = median_set(values[sound], self._scenario.statistic)
        errors = self._recorder.add(estimates, theta, self._estimates.settled_share(sound), values)
        if self._scenario.sensors.topic:
            self._add_fleet(
                estimates[..., 0], (time.time(), self._truth.readings, self._estimates.settled)
            )
        self._last = (estimates, theta, errors)
        if not self.settings.quiet:
            self._progress.show(round_ + 1, theta, errors)
        self._presence.switch(*self._roster.enter(round_ + 1))
        self._requests.ask(round_ + 1)

    def _add_fleet(self, estimates: NDArray[np.float64], log: tuple[Any, ...]) -> None:
        self._recorder.add_fleet(*log)

    def close(self) -> None:
        self._progress.close()
        if not self._recorder.rounds:
            return
        seconds, rate = time.monotonic() - self._began, self._estimates.slowest_rate()
        result = self._recorder.result("ros", seconds, self._network, rate)
        decisions, refusals = self._decisions.decisions(), self._requests.refusals()
        result = replace(result, decisions=decisions, warnings=refusals)
        self._deliver(replace(result, use_sim_time=self.get_parameter("use_sim_time").value))

    def _deliver(self, result: Result) -> None:
        if self._out:
            write_result(result, self._out)
        elif not self.settings.quiet:
            self.get_logger().info(result.summary())

    def health(self) -> Health:
        if self._last is None:
            overdue = time.monotonic() - self._born > _LOG_WAIT_SECONDS
            waiting = Problem("start", f"Waiting for {self._waiting_for()}.", log=overdue)
            return Health("swarm", "", [waiting], {})
        estimates, theta, errors = self._last
        details: dict[str, object] = {
            "round": self._recorder.rounds,
            "true_median": ", ".join(interval(*field) for field in theta),
            **{f"error.{measure}": errors[k, 0] for k, measure in enumerate(MEASURES)},
        }
        if decisions := self._decisions.decisions():
            last = decisions[-1]
            details |= {"decision": last.number, "decision.learned_by": last.robots}
        each = distances(estimates, theta, self._scenario.statistic.space)[:, 0]
        worst_first = np.argsort(-each)[:_MOST_LISTED]
        details |= {self._scenario.robots[index]: each[index] for index in sorted(worst_first)}
        return Health("swarm", f"The worst error is {errors[2, 0]:.3g}.", [], details)
