"""Flooding: every robot passes on the newest reading that it knows of every robot."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dmed_ros.scenario import Scenario
from dmed_ros.simulation.baselines.baseline import FOREVER, Baseline, Tuning, grid, median_of
from dmed_ros.simulation.engine import Delay
from dmed_ros.simulation.run import rounds_of
from dmed_ros.simulation.segments import Flags, Floats

_ENTRY_BYTES = 8  # whose reading it is and from which round, besides the values


class Flooding(Baseline):
    """x = the median of a table of everyone's θ̄. An entry is dropped after `expiry` rounds.

    Only each entry's round is passed around here; its value is looked up in a record of all θ̄.
    """

    NAME = "flooding"

    def __init__(
        self, scenario: Scenario, trials: int, tunings: Sequence[Tuning], spread: Floats
    ) -> None:
        super().__init__(scenario, trials, tunings, spread)
        network, (robots, _, columns) = scenario.network, self.shape
        self._senders = network.senders
        # The k-th incoming link of every robot that has one, so that a receiver appears only once.
        rank = np.arange(len(network.senders)) - network.receivers.searchsorted(network.receivers)
        slots = (np.flatnonzero(rank == k) for k in range(rank.max(initial=-1) + 1))
        self._slots = [(links, network.receivers[links]) for links in slots]
        self._delay = Delay[NDArray[np.int32]](network.losses.delay_rounds)
        self._record = np.zeros((rounds_of(scenario) + 1, *self.shape))
        # Holder × origin × column: the round of the reading, counted from 1. 0 is no entry.
        self._stamps = np.zeros((robots, robots, columns), np.int32)

    @staticmethod
    def coarse_search() -> list[Tuning]:
        return grid(expiry=(FOREVER, 300, 100, 30, 10))

    @classmethod
    def column_bytes(cls, scenario: Scenario) -> float:
        robots, delay = len(scenario.robots), scenario.network.losses.delay_rounds
        tables = robots**2 * (40 * scenario.fields + 4 * delay + 40)
        return tables + 8 * robots * scenario.fields * rounds_of(scenario)

    def payload_bytes(self) -> Floats:
        return np.count_nonzero(self._stamps, axis=1) * (_ENTRY_BYTES + 8.0 * self.shape[1])

    def wipe(self, kept: Flags) -> None:
        super().wipe(kept)
        self._stamps = self._stamps * kept

    def advance(self, present: Flags, delivered: Flags, previous_average: Floats) -> Floats:
        now, (robots, fields, columns) = self.round + 1, self.shape
        self._record[now] = self.average
        stamps = self._stamps.copy()
        if (sent := self._delay(self._stamps * present)) is not None:
            for links, receivers in self._slots:
                heard = sent[self._senders[links]] * delivered[links]
                stamps[receivers] = np.maximum(stamps[receivers], heard)
        own = np.diag_indices(robots)
        stamps[own] = np.where((present & (self.readings > 0))[:, 0], now, stamps[own])
        stamps *= stamps > now - self.tuning["expiry"]
        self._stamps = stamps

        by_origin = stamps.transpose(1, 0, 2)[:, :, None].astype(np.intp)
        within_round = np.arange(self.average.size).reshape(robots, 1, fields, columns)
        values = self._record.take(by_origin * self.average.size + within_round)
        return median_of(values, by_origin > 0)
