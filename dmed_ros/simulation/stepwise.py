"""The very robots that the nodes run, exchanging real bytes in memory."""

import math

import numpy as np

from dmed_ros.consensus import Robot
from dmed_ros.errors import RunError
from dmed_ros.liars.air import Liars
from dmed_ros.scenario import Scenario
from dmed_ros.scenario.events import askers_at, lies_at, refusal
from dmed_ros.scenario.keys import new_signers
from dmed_ros.simulation.engine import Delay, Footprint, RuleEngine
from dmed_ros.simulation.segments import Flags, Floats

_CLOCK = 2**30  # with keys, a real robot's start is the time, which takes more bytes in a list


class StepwiseSwarm(RuleEngine):
    """It runs any rule, with each robot's own settings, and knows who is settled."""

    FOOTPRINT = Footprint(60, 60, 300, 4, 3)

    def __init__(self, scenario: Scenario, trials: int = 1) -> None:
        super().__init__(scenario, trials)
        self._scenario = scenario
        self._starts = _CLOCK if scenario.file.signed else 0
        self._round = 0
        self._signers = new_signers(scenario)
        self._liars = [Liars(scenario, self._signers.get) for _ in range(trials)]
        network = scenario.network
        self._delay = Delay[list[list[bytes]]](network.losses.delay_rounds)
        # One packet's deliveries follow each other, so that it is decoded only once.
        self._by_sender = np.argsort(network.senders, kind="stable")
        self._ends = np.column_stack([network.senders, network.receivers])[self._by_sender]
        starts = [self._start(index, trials) for index in range(len(scenario.robots))]
        self.trials = [list(robots) for robots in zip(*starts, strict=True)]
        self._outboxes = [[b""] * len(starts) for _ in range(trials)]

    @property
    def robots(self) -> list[Robot]:
        """Those of the first trial."""
        return self.trials[0]

    def _start(self, index: int, trials: int) -> list[Robot]:
        """One robot, once for each trial."""
        scenario, name = self._scenario, self._scenario.robots[index]
        settings = scenario.settings_of(name)
        self._starts += 1
        own = settings.robot_name or name, self._starts, settings
        fields, channel, signer = scenario.fields, settings.channel, self._signers.get(name)
        robots = [Robot(*own, fields=fields, channel=channel, signer=signer) for _ in range(trials)]
        for robot in robots:
            robot.rule.round_seconds = 1 / settings.rate
        return robots

    def restart(self, robots: list[int]) -> None:
        for index in robots:
            for trial, robot in enumerate(self._start(index, len(self.trials))):
                self.trials[trial][index], self._outboxes[trial][index] = robot, b""

    def stop_voting(self, robots: Flags) -> None:
        silent = np.broadcast_to(robots[:, 0], (len(robots), len(self.trials)))
        for index, trial in np.argwhere(silent).tolist():
            if (robot := self.trials[trial][index]).voting:
                robot.stop_voting()

    def _tell_of_sensors(self) -> None:
        """What a node knows of a recorded sensor, besides its reading."""
        scenario = self._scenario
        if heard := scenario.truth.replayed(self._round):
            states = zip(scenario.robots, heard.is_awaited, heard.is_overdue, strict=True)
            for (name, is_awaited, is_overdue), *robots in zip(states, *self.trials, strict=True):
                for robot in robots:
                    robot.exchange.doubt = "the recording has ended" if is_overdue else ""
                    robot.rule.awaits_reading = bool(is_awaited)
                    robot.rule.frame_id = scenario.origin(name)

    def _ask_for_decisions(self) -> None:
        for name in askers_at(self._scenario.events, self._round):
            for trial, robots in enumerate(self.trials):
                try:
                    robots[self._scenario.robots.index(name)].decide()
                except RunError as error:
                    if trial == 0:
                        self.refusals.append(refusal(self._round, name, f"Cannot decide: {error}"))

    def step(self, present: Flags, delivered: Flags, readings: Floats) -> Floats:
        here = present.ravel().tolist()
        sent = [[data * up for data, up in zip(box, here, strict=True)] for box in self._outboxes]
        arriving = self._delay(sent) or [[b""] * len(here)] * len(sent)
        lies = lies_at(self._scenario.events, self._round)
        self._ask_for_decisions()
        self._tell_of_sensors()
        self._round += 1
        for trial, (robots, liars) in enumerate(zip(self.trials, self._liars, strict=True)):
            liars.appoint(lies)
            senders, receivers = self._ends[delivered[self._by_sender, 0, trial]].T.tolist()
            parcels = liars.parcels(arriving[trial], senders, receivers)
            for receiver, data in zip(receivers, parcels, strict=True):
                if data:
                    robots[receiver].receive(data)

        estimates, running = np.full(readings.shape, np.nan), np.flatnonzero(here).tolist()
        for trial, robots in enumerate(self.trials):
            values = readings[..., trial].tolist()
            for index in running:
                robot, reading = robots[index], values[index]
                robot.step(None if any(map(math.isnan, reading)) else reading)
                estimates[index, :, trial] = robot.estimate or np.nan
                self._outboxes[trial][index] = robot.send()

        sound = [index for index in running if self._scenario.robots[index] not in lies]
        for index in sound:
            if decision := self.robots[index].decision:
                self.decisions.add(self._round, index, *decision)
        flags = [robots[index].settled for robots in self.trials for index in sound]
        self.settled = sum(flags) / len(flags) if flags else np.nan
        speaking = [index for index in running if self.robots[index].estimate is not None]
        self.traffic.add(sum(len(self._outboxes[0][index]) for index in speaking), len(speaking))
        return estimates
