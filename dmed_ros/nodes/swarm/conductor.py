"""`swarm_conductor`: relay, sensors and monitor in one, stepping real nodes round by round."""

import time
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from dmed_ros.errors import PacketError, RunError, some
from dmed_ros.liars.air import Liars
from dmed_ros.network.draws import Draws, Stream
from dmed_ros.network.radio import Courier, Radio
from dmed_ros.nodes.robot.lockstep import read_answer, read_decision
from dmed_ros.nodes.swarm.deciding import Requests
from dmed_ros.nodes.swarm.presence import Presence
from dmed_ros.nodes.swarm.progress import Progress
from dmed_ros.nodes.swarm.scenario_node import ScenarioSettings, key_folder, shared_scenario
from dmed_ros.nodes.toolkit import wire
from dmed_ros.nodes.toolkit.base import BaseNode
from dmed_ros.results.decisions import DecisionLog
from dmed_ros.results.metrics import median_set
from dmed_ros.results.recorder import Recorder
from dmed_ros.results.storage import result_folder, write_result
from dmed_ros.results.traffic import Traffic
from dmed_ros.scenario.keys import stored_signers
from dmed_ros.scenario.roster import Roster
from dmed_ros.settings.parameters import TEXT, Checked, number, parameter


@dataclass(frozen=True)
class ConductorSettings(Checked):
    scenario: str = parameter("", TEXT, ScenarioSettings.parameters()["scenario"].help)
    out: str = parameter("", TEXT, "A folder for the result. Left out, a summary is logged.")
    timeout_seconds: float = parameter(60.0, number(above=0), "Fail if a round takes this long.")
    key_folder: str = key_folder()


class SwarmConductor(BaseNode[ConductorSettings]):
    """Draws the simulator's own noise and losses. Its topics are latched, so none can be missed."""

    def __init__(self, name: str = "swarm_conductor", **options: Any) -> None:
        super().__init__(name, ConductorSettings, **options)
        self._scenario = scenario = shared_scenario(self.settings.scenario)
        out = self.settings.out
        self._out = result_folder(out, scenario.file.data_files) if out else None
        self._liars = Liars(scenario, stored_signers(scenario, self.settings.key_folder).get)
        self._courier = Courier(Radio(scenario.network, scenario.seed), self._liars.parcels)
        self._draws = Draws(scenario.seed, Stream.NOISE)
        self._roster = Roster(scenario)
        self._presence = Presence(self, scenario, scenario.robots)
        self._requests, self._decisions = Requests(self, scenario, scenario.robots), DecisionLog()
        self._recorder = Recorder(scenario, scenario.rounds)
        self._progress = Progress(self.get_logger(), scenario.rounds)
        self._outboxes = [b""] * len(scenario.robots)
        self._estimates = np.full((len(scenario.robots), scenario.fields), np.nan)
        self._traffic = Traffic()
        self._awaited: set[int] | None = None  # None between rounds
        self._inboxes, self._sensors = [], []
        for index, robot in enumerate(scenario.robots):
            outbox, inbox, reading = (
                scenario.topic(robot, name) for name in ("dmed/outbox", "dmed/inbox", "reading")
            )
            wire.subscribe_bytes(self, outbox, partial(self._on_outbox, index), wire.LATCHED)
            self._inboxes.append(wire.bytes_publisher(self, inbox, wire.LATCHED))
            self._sensors.append(
                wire.values_publisher(self, reading, scenario.labels, wire.LATCHED)
            )
        self._began = self._advanced_at = time.monotonic()
        self.wall_ticker.every(0.1, self._nudge)

    def _nudge(self) -> None:
        """Go on where no answer will do it: at the start, after events, and with nobody present."""
        if self._awaited is None and not self._unreachable():
            self._begin_round()
        elif self._awaited == set():
            self._end_round()
        if time.monotonic() - self._advanced_at > self.settings.timeout_seconds:
            late = [self._scenario.robots[index] for index in sorted(self._awaited or ())]
            names = some(late or self._unreachable()) or "a robot that an event names"
            self.finish(RunError(f"round {self._recorder.rounds} got no answer from {names}"))

    def _unreachable(self) -> list[str]:
        return self._presence.unreachable() + self._requests.unreachable()

    def _begin_round(self) -> None:
        if self._presence.busy or self._requests.busy or self.finished.done():
            return
        scenario, round_ = self._scenario, self._recorder.rounds
        self._liars.appoint(self._roster.lies)
        received = self._courier.carry(list(self._outboxes), round_)
        readings = scenario.readings(round_, self._draws)
        self._awaited = set(np.flatnonzero(self._roster.present).tolist())
        for index in self._awaited:
            self._inboxes[index](received[index])
            self._sensors[index](readings[index, :, 0].tolist())

    def _on_outbox(self, index: int, data: bytes) -> None:
        try:
            packet, estimate = read_answer(data, self._scenario.fields)
        except PacketError:
            return
        if self._awaited and index in self._awaited:
            self._outboxes[index], self._estimates[index] = packet, estimate or np.nan
            self._awaited.remove(index)
            if self._roster.sound[index] and (decision := read_decision(data)):
                self._decisions.add(self._recorder.rounds + 1, index, *decision)
            if not self._awaited:
                self._end_round()

    def _end_round(self) -> None:
        scenario, round_ = self._scenario, self._recorder.rounds
        self._awaited, self._advanced_at = None, time.monotonic()
        if round_ == 0:
            self._began = self._advanced_at
        estimates = self._estimates.copy()
        speaking = np.flatnonzero(~np.isnan(estimates[:, 0])).tolist()
        estimates[~self._roster.sound] = np.nan
        self._traffic.add(sum(len(self._outboxes[index]) for index in speaking), len(speaking))
        values = scenario.truth.at(round_)
        theta = median_set(values[self._roster.sound], scenario.statistic)
        errors = self._recorder.add(estimates[..., None], theta, values=values)
        self._progress.show(round_ + 1, theta, errors)
        if self._recorder.rounds == scenario.rounds:
            self.finish()
            return
        stopped, started = self._roster.enter(round_ + 1)
        for index in stopped:
            self._outboxes[index], self._estimates[index] = b"", np.nan
        self._presence.switch(stopped, started)
        self._requests.ask(round_ + 1)
        self._begin_round()

    def close(self) -> None:
        self._progress.close()
        if not self._recorder.rounds:
            return
        seconds = time.monotonic() - self._began
        rate = round((self._recorder.rounds - 1) / seconds, 3)
        size = self._traffic.bytes_per_robot_round
        result = self._recorder.result("ros", seconds, self._scenario.network, rate, size)
        decisions, refusals = self._decisions.decisions(), self._requests.refusals()
        result = replace(result, decisions=decisions, warnings=refusals)
        if self._out:
            write_result(result, self._out)
        else:
            self.get_logger().info(result.summary())
