"""Collecting a result, round by round."""

import numpy as np
from numpy.typing import NDArray

from dmed_ros.network.model import Network
from dmed_ros.results.fleet import FleetLog
from dmed_ros.results.metrics import MEASURES, errors
from dmed_ros.results.readings import ReadingLog
from dmed_ros.results.result import Result
from dmed_ros.scenario import Scenario

_OPEN_ENDED_BYTES = 16 * 1024**2
_FLEET_COST = 4  # times as long to save, which has to be done in the seconds of a shutdown


def links_of(network: Network) -> NDArray[np.float64]:
    return np.column_stack([network.senders, network.receivers, network.mean_delivery()])


def most_rows(robots: int, fields: int, *, is_live: bool) -> int:
    """That a result keeps of a run with no set end."""
    row_bytes = 8 * robots * fields * (_FLEET_COST if is_live else 1)
    return max(4, min(20_000, _OPEN_ENDED_BYTES // row_bytes))


class Recorder:
    """Keeps every round of a run of known length.

    A run with no end keeps its memory flat: when the rows are full, every second one goes.
    """

    def __init__(self, scenario: Scenario, rounds: int | None, trials: int = 1) -> None:
        self._scenario = scenario
        self._trials = trials
        robots, fields = len(scenario.robots), scenario.fields
        rows = rounds or most_rows(robots, fields, is_live=bool(scenario.sensors.topic))
        self._round = np.empty(rows, np.int64)
        self._history = np.empty((rows, robots, fields))
        self._medians = np.empty((rows, fields, 2))
        self._errors = np.empty((rows, len(MEASURES), trials))
        self._settled = np.empty(rows)
        self._knows_settled = False
        self._readings = ReadingLog()
        self._fleet = FleetLog.empty(rows, robots, fields) if scenario.sensors.topic else None
        self._rows = 0
        self._keep_every = 1
        self.rounds = 0

    @staticmethod
    def bytes_needed(scenario: Scenario, rounds: int, trials: int) -> int:
        row = (len(scenario.robots) + 2) * scenario.fields + 2 * len(MEASURES) * trials + 2
        return 8 * rounds * row

    def add(
        self,
        estimates: NDArray[np.float64],
        theta: NDArray[np.float64],
        settled: float | None = None,
        values: NDArray[np.float64] | None = None,
    ) -> NDArray[np.float64]:
        """Note the next round's robots × fields × trials, and return its errors.

        `values` are the true ones behind Θ, as robots × fields.
        """
        if (self.rounds - 1) % self._keep_every:
            self._rows -= 1  # the latest round is always there, but only until the next one
        elif self._rows == len(self._round):
            kept = (self._rows + 1) // 2
            arrays = self._round, self._history, self._medians, self._errors, self._settled
            for array in (*arrays, *(self._fleet or ())):
                array[:kept] = array[: self._rows : 2].copy()
            self._rows, self._keep_every = kept, 2 * self._keep_every
        row = self._rows
        self._rows += 1
        self.rounds += 1
        self._round[row], self._history[row], self._medians[row] = (
            self.rounds,
            estimates[..., 0],
            theta,
        )
        self._errors[row] = errors(estimates, theta, self._scenario.statistic.space)
        if values is not None:
            self._readings.add(self.rounds, values, estimates[..., 0])
        if settled is not None:
            self._settled[row], self._knows_settled = settled, True
        return self._errors[row]

    def add_fleet(
        self, time: float, readings: NDArray[np.float64], settled: NDArray[np.bool_]
    ) -> None:
        """Complete the round that was just added, as is needed with live sensors."""
        fleet, row = self._fleet, self._rows - 1
        assert fleet is not None
        fleet.time[row], fleet.readings[row], fleet.settled[row] = time, readings, settled

    def result(
        self,
        engine: str,
        seconds: float,
        network: Network,
        achieved_rate: float | None = None,
        bytes_per_robot_round: float | None = None,
    ) -> Result:
        rows, (space, quantile) = slice(self._rows), self._scenario.statistic
        mean = self._errors[rows].mean(axis=2)
        spread = np.moveaxis(np.percentile(self._errors[rows], (10, 90), axis=2), 0, -1)
        stuck = {name: e.round + 1 for e in reversed(self._scenario.events) for name in e.stuck}
        stuck_from = np.array([stuck.get(name, 0) for name in self._scenario.robots])
        return Result(
            engine=engine,
            rule=self._scenario.estimator.rule,
            trials=self._trials,
            seconds=seconds,
            robots=self._scenario.robots,
            labels=self._scenario.labels,
            round=self._round[rows],
            history=self._history[rows],
            medians=self._medians[rows],
            error={measure: mean[:, k] for k, measure in enumerate(MEASURES)},
            spread={measure: spread[:, k] for k, measure in enumerate(MEASURES)},
            links=links_of(network),
            places=network.places,
            achieved_rate=achieved_rate,
            settled=self._settled[rows] if self._knows_settled else None,
            bytes_per_robot_round=bytes_per_robot_round,
            space=space.name,
            quantile=quantile,
            readings=self._readings.readings(self._scenario.sensors.noise, stuck_from),
            fleet=self._fleet and FleetLog._make(array[rows] for array in self._fleet),
        )
