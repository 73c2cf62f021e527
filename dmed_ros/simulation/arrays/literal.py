"""`Dmed` as arrays, with no guard."""

import numpy as np
from scipy import sparse

from dmed_ros.consensus.arithmetic import LARGEST
from dmed_ros.network.model import Network
from dmed_ros.scenario import Scenario
from dmed_ros.simulation.arrays.dmed import reading_weight
from dmed_ros.simulation.arrays.sizes import packet_sizes
from dmed_ros.simulation.engine import Delay, Footprint, RuleEngine
from dmed_ros.simulation.segments import Flags, Floats, Segments, has_reading


class LiteralSwarm(RuleEngine):
    """The paper's equations. A robot's t counts from its first reading or packet."""

    FOOTPRINT = Footprint(1.5, 2.2, 10, 0, 0)

    def __init__(self, scenario: Scenario, trials: int) -> None:
        super().__init__(scenario, trials)
        network = scenario.network
        self._settings = scenario.estimator
        self._segments = Segments(network)
        self._delay = Delay[tuple[Flags, Floats]](network.losses.delay_rounds)
        self._laplacian = _Laplacian(network) if _undirected(network) else None
        robots = len(scenario.robots)
        self.estimate = np.zeros((robots, scenario.fields, trials))
        self.average = np.zeros_like(self.estimate)
        # These stay one column wide for as long as the trials agree on them.
        self._readings = np.zeros((robots, 1, 1))
        self._round = np.zeros((robots, 1, 1))
        self._in_step: int | None = 0  # t, while it is every robot's round and count of readings
        # These arrays keep no list of neighbors, so take how many a robot is expected to have.
        alive = 1 - (1 - network.mean_delivery()) ** self._settings.link_timeout_rounds
        own_bytes, neighbor_bytes = packet_sizes(scenario)
        self._sizes = own_bytes + neighbor_bytes * np.bincount(network.receivers, alive, robots)
        self._round_bytes = float(self._sizes.sum())

    def restart(self, robots: list[int]) -> None:
        self._fall_out_of_step()
        kept = ~np.isin(np.arange(len(self._round)), robots)[:, None, None]
        self.estimate, self.average = self.estimate * kept, self.average * kept
        self._readings, self._round = self._readings * kept, self._round * kept

    def stop_voting(self, robots: Flags) -> None:
        self._fall_out_of_step()
        self._readings = self._readings * ~robots

    def step(self, present: Flags, delivered: Flags, readings: Floats) -> Floats:
        fresh = has_reading(readings)
        if self._laplacian and self._in_step is not None and (fresh & present).all():
            return self._step_together(self._laplacian, self._in_step, delivered, readings)
        self._fall_out_of_step()
        return self._step_apart(present, delivered, readings, fresh)

    def _fall_out_of_step(self) -> None:
        if self._in_step is not None:
            self._readings, self._round = (
                self._readings + self._in_step,
                self._round + self._in_step,
            )
            self._in_step = None

    def _step_together(
        self, laplacian: "_Laplacian", t: int, delivered: Flags, readings: Floats
    ) -> Floats:
        """The paper's own setting, in which the gains are scalars and a link is visited once."""
        x, settings = self.estimate, self._settings
        alpha, beta, gamma = settings.steps(t)
        change = (x - self.average).clip(-gamma, gamma)
        change *= alpha
        change += beta * laplacian.times(x, delivered)
        self.estimate = np.subtract(x, change, out=change).clip(-LARGEST, LARGEST, out=change)
        weight = reading_weight(settings, np.array(t))
        self.average *= 1 - weight
        self.average += weight * readings.clip(-LARGEST, LARGEST)
        self._in_step = t + 1
        self.traffic.add(self._round_bytes, len(x))
        return self.estimate

    def _step_apart(
        self, present: Flags, delivered: Flags, readings: Floats, fresh: Flags
    ) -> Floats:
        segments, x = self._segments, self.estimate
        alpha, beta, gamma = self._settings.steps(self._round)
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
        sizes = self._sizes[running[:, 0, 0] & present.ravel()]
        self.traffic.add(float(sizes.sum()), len(sizes))
        return self.estimate if running.all() else np.where(running, self.estimate, np.nan)


def _undirected(network: Network) -> bool:
    """Whether both directions of every link work in the same rounds, with no delay."""
    perfect = not network.table.varies and not network.table.needs_luck
    return bool(perfect and np.all(network.reverse >= 0) and not network.losses.delay_rounds)


class _Laplacian:
    """L(t) = Bᵀ diag(working) B, where the incidence matrix B has a row for each pair."""

    def __init__(self, network: Network) -> None:
        self._links = np.flatnonzero(network.senders < network.receivers)
        count = len(self._links)
        ends = np.column_stack([network.senders[self._links], network.receivers[self._links]])
        self._incidence = sparse.csr_matrix(
            (np.tile([1.0, -1.0], count), ends.ravel(), 2 * np.arange(count + 1)),
            (count, len(network.robots)),
        )
        self._transposed = self._incidence.T.tocsr()

    def times(self, x: Floats, delivered: Flags) -> Floats:
        robots, fields, trials = x.shape
        flows = (self._incidence @ x.reshape(robots, -1)).reshape(-1, fields, trials)
        flows *= delivered.take(self._links, axis=0)
        return (self._transposed @ flows.reshape(-1, fields * trials)).reshape(x.shape)
