"""The very robots that the nodes run, exchanging real bytes in memory. One trial, and slow."""

import numpy as np

from dmed_ros.consensus import Robot, encode
from dmed_ros.scenario import Scenario
from dmed_ros.simulation.engine import Delay
from dmed_ros.simulation.segments import Flags, Floats


class StepwiseSwarm:
    """The arrays' reference, and the way to study what only a `Robot` has, like `settled`."""

    def __init__(self, scenario: Scenario, trials: int = 1) -> None:
        if trials != 1:
            raise ValueError("the stepwise swarm runs one trial")
        self._scenario = scenario
        self._starts = 0
        self._delay = Delay[list[bytes]](scenario.network.losses.delay_rounds)
        self.robots = [self._start(name) for name in scenario.robots]

    def _start(self, name: str) -> Robot:
        self._starts += 1
        return Robot(name, self._starts, self._scenario.estimator, fields=self._scenario.fields)

    def restart(self, robots: list[int]) -> None:
        for index in robots:
            self.robots[index] = self._start(self.robots[index].name)

    def step(self, present: Flags, delivered: Flags, readings: Floats) -> Floats:
        network = self._scenario.network
        here = present.ravel().tolist()
        packets = [
            robot.packet() if up else None for robot, up in zip(self.robots, here, strict=True)
        ]
        if arriving := self._delay([encode(packet) if packet else b"" for packet in packets]):
            links = delivered.ravel()
            for sender, receiver in zip(
                network.senders[links], network.receivers[links], strict=True
            ):
                self.robots[receiver].receive(arriving[sender])
        estimates = np.full(readings.shape, np.nan)
        for index in np.flatnonzero(here):
            robot, reading = self.robots[index], readings[index, :, 0]
            robot.step(None if np.isnan(reading).any() else reading.tolist())
            estimates[index, :, 0] = robot.estimate or np.nan
        return estimates
