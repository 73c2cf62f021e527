"""Every robot's `sensor_timeout_seconds` at once."""

import numpy as np

from dmed_ros.scenario import Scenario
from dmed_ros.sensing.pace import timeout_seconds
from dmed_ros.simulation.segments import Flags, Floats, has_reading


class Silence:
    """It adds the seconds up as a node does, so that both reach the timeout in the same round."""

    def __init__(self, scenario: Scenario) -> None:
        self._round_seconds = 1 / scenario.rate
        given = scenario.estimator.sensor_timeout_seconds
        self._timeout = timeout_seconds([self._round_seconds]) if given is None else given or np.inf
        if scenario.sensors.is_recorded:  # its samples have had their time
            self._timeout = 0.0
        self._seconds = np.zeros((len(scenario.robots), 1, 1))

    def timed_out(self, readings: Floats) -> Flags:
        """Run a round. Return who has gone too long without a reading."""
        self._seconds = (self._seconds + self._round_seconds) * ~has_reading(readings)
        return self._seconds > self._timeout
