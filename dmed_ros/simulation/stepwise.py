"""The very robots that the nodes run, exchanging real bytes in memory."""

import math

import numpy as np

from dmed_ros.consensus import Robot
from dmed_ros.scenario import Scenario
from dmed_ros.simulation.engine import Delay, Footprint, RuleEngine
from dmed_ros.simulation.segments import Flags, Floats


class StepwiseSwarm(RuleEngine):
    """It runs any rule, with each robot's own settings, and knows who is settled."""

    FOOTPRINT = Footprint(60, 60, 300, 2, 3)

    def __init__(self, scenario: Scenario, trials: int = 1) -> None:
        super().__init__(scenario, trials)
        self._scenario = scenario
        self._starts = 0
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
        overridden = name in (scenario.file.overrides or ())
        settings = scenario.node_settings(name) if overridden else scenario.estimator
        self._starts += 1
        return [
            Robot(
                settings.robot_name or name,
                self._starts,
                settings,
                fields=scenario.fields,
                channel=settings.channel,
            )
            for _ in range(trials)
        ]

    def restart(self, robots: list[int]) -> None:
        for index in robots:
            for trial, robot in enumerate(self._start(index, len(self.trials))):
                self.trials[trial][index], self._outboxes[trial][index] = robot, b""

    def stop_voting(self, robots: Flags) -> None:
        silent = np.broadcast_to(robots[:, 0], (len(robots), len(self.trials)))
        for index, trial in np.argwhere(silent).tolist():
            if (robot := self.trials[trial][index]).voting:
                robot.stop_voting()

    def step(self, present: Flags, delivered: Flags, readings: Floats) -> Floats:
        here = present.ravel().tolist()
        sent = [[data * up for data, up in zip(box, here, strict=True)] for box in self._outboxes]
        if arriving := self._delay(sent):
            for trial, robots in enumerate(self.trials):
                for sender, receiver in self._ends[delivered[self._by_sender, 0, trial]].tolist():
                    robots[receiver].receive(arriving[trial][sender])

        estimates, running = np.full(readings.shape, np.nan), np.flatnonzero(here).tolist()
        for trial, robots in enumerate(self.trials):
            values = readings[..., trial].tolist()
            for index in running:
                robot, reading = robots[index], values[index]
                robot.step(None if any(map(math.isnan, reading)) else reading)
                estimates[index, :, trial] = robot.estimate or np.nan
                self._outboxes[trial][index] = robot.send()

        flags = [robots[index].settled for robots in self.trials for index in running]
        self.settled = sum(flags) / len(flags) if flags else np.nan
        sizes = [len(data) for index in running if (data := self._outboxes[0][index])]
        self.traffic.add(sum(sizes), len(sizes))
        return estimates
