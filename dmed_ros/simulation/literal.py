"""`consensus.dmed.Dmed` as arrays, with no guard."""

import numpy as np

from dmed_ros.consensus.rule import LARGEST
from dmed_ros.scenario import Scenario
from dmed_ros.simulation.dmed import reading_weight
from dmed_ros.simulation.engine import Delay
from dmed_ros.simulation.segments import Flags, Floats, Segments


class LiteralSwarm:
    """The paper's equations. A robot's t counts from its first reading or packet."""

    def __init__(self, scenario: Scenario, trials: int) -> None:
        self._settings = scenario.estimator
        self._segments = Segments(scenario.network)
        self._delay = Delay[tuple[Flags, Floats]](scenario.network.losses.delay_rounds)
        robots = len(scenario.robots)
        self.estimate = np.zeros((robots, scenario.fields, trials))
        self.average = np.zeros_like(self.estimate)
        # These stay one column wide for as long as the trials agree on them.
        self._readings = np.zeros((robots, 1, 1))
        self._round = np.zeros((robots, 1, 1))

    def restart(self, robots: list[int]) -> None:
        kept = ~np.isin(np.arange(len(self._round)), robots)[:, None, None]
        self.estimate, self.average = self.estimate * kept, self.average * kept
        self._readings, self._round = self._readings * kept, self._round * kept

    def step(self, present: Flags, delivered: Flags, readings: Floats) -> Floats:
        segments, x = self._segments, self.estimate
        alpha, beta, gamma = self._settings.steps(self._round)
        fresh = ~np.isnan(readings[:, :1, :1])
        running = (self._round > 0) | fresh
        change = alpha * (self._readings > 0) * np.clip(x - self.average, -gamma, gamma)
        if packets := self._delay(((self._round > 0) & present, x)):
            sending, sent = packets
            arrived = delivered if sending.all() else delivered & segments.of_sender(sending)
            differences = segments.of_receiver(x)
            differences -= segments.of_sender(sent)
            differences *= arrived
            change += beta * segments.sum(differences)
            if not running.all():
                running = running | (segments.sum(arrived) > 0)
        self.estimate = np.clip(x - change, -LARGEST, LARGEST)

        weight = reading_weight(self._settings, self._readings) * fresh
        readings = np.clip(np.where(fresh, readings, 0.0), -LARGEST, LARGEST)
        self.average = (1 - weight) * self.average + weight * readings
        self._readings, self._round = self._readings + fresh, self._round + running
        return self.estimate if running.all() else np.where(running, self.estimate, np.nan)
