"""Baselines that, like the package's rules, send only an estimate to their neighbors."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from dmed_ros.consensus.arithmetic import LARGEST
from dmed_ros.scenario import Scenario
from dmed_ros.simulation.baselines.baseline import Baseline, Tuning, grid
from dmed_ros.simulation.engine import Delay
from dmed_ros.simulation.segments import Flags, Floats, Segments

_STEPS = tuple(4.0**power for power in range(-6, 3))
_DECAYS = (0.0, 0.5, 1.0)
_STARTS = (1.0, 0.0)  # times the first reading: from 0, a broken sensor cannot poison the start


class Local(Baseline):
    """A robot uses the packets of this round only, and steps by aₜ = step/(t+1)^decay."""

    def __init__(
        self, scenario: Scenario, trials: int, tunings: Sequence[Tuning], spread: Floats
    ) -> None:
        super().__init__(scenario, trials, tunings, spread)
        self.segments = Segments(scenario.network)
        self.estimate = np.zeros(self.shape)
        self._delay = Delay[tuple[Flags, Floats]](scenario.network.losses.delay_rounds)
        self._running = np.zeros((self.shape[0], 1, 1), bool)

    @staticmethod
    def fine_search(best: Tuning) -> list[Tuning]:
        around = {key: [value] for key, value in best.items()}
        around["step"] = [best["step"] * 2 ** (half / 2) for half in range(-3, 4)]
        around["decay"] = [d for by in (-0.25, 0, 0.25) if 0 <= (d := best["decay"] + by) <= 1]
        if "coupling" in best:
            around["coupling"] = [best["coupling"] * factor for factor in (0.5, 1, 2)]
        return grid(**around)

    def payload_bytes(self) -> float:
        return 8 * self.shape[1] + 2  # and the degree

    def wipe(self, kept: Flags) -> None:
        super().wipe(kept)
        self.estimate, self._running = self.estimate * kept, self._running & kept

    def advance(self, present: Flags, delivered: Flags, previous_average: Floats) -> Floats:
        segments, x = self.segments, self.estimate
        nothing = np.zeros_like(self._running), x
        sending, sent = self._delay((self._running & present, x)) or nothing
        arrived = delivered & segments.of_sender(sending) & segments.of_receiver(self._running)
        differences = segments.of_receiver(x)
        differences -= segments.of_sender(sent)
        size = self.tuning["step"] / (self.round + 1.0) ** self.tuning["decay"]
        moved = self.move(differences, arrived, size, previous_average).clip(-LARGEST, LARGEST)
        self.estimate = np.where(self._running, moved, self.tuning["start"] * self.average)
        self._running = self.readings > 0
        return np.where(self._running, self.estimate, np.nan)

    @abstractmethod
    def move(
        self, differences: Floats, arrived: Flags, size: Floats, previous_average: Floats
    ) -> Floats:
        """The next x, from x − xₘ on each link and the step size aₜ."""

    def mixed(self, differences: Floats, arrived: Flags) -> Floats:
        """Wx, with the Metropolis weights of this round's links: more than a robot could know."""
        segments = self.segments
        degree = segments.sum(arrived)
        larger = np.maximum(segments.of_sender(degree), segments.of_receiver(degree))
        return self.estimate - segments.sum(differences * (arrived / (1 + larger)))


class Average(Local):
    """x ← Wx + Δθ̄ + min(1, aₜ) (θ̄ − x): dynamic average consensus, which finds the mean.

    The last term repairs the sum after one-sided loss or a departure; the search may set it to 0.
    """

    NAME = "average"

    @staticmethod
    def coarse_search() -> list[Tuning]:
        return grid(step=(0, *_STEPS), decay=_DECAYS, start=[1.0])

    def move(
        self, differences: Floats, arrived: Flags, size: Floats, previous_average: Floats
    ) -> Floats:
        x = self.mixed(differences, arrived) + self.average - previous_average
        return x + np.minimum(size, 1) * (self.average - x)


class Subgradient(Local):
    """x ← Wx − aₜ sign(Wx − θ̄): distributed subgradient descent on Σₙ |x − θₙ|."""

    NAME = "subgradient"

    @staticmethod
    def coarse_search() -> list[Tuning]:
        return grid(step=_STEPS, decay=_DECAYS, start=_STARTS)

    def move(
        self, differences: Floats, arrived: Flags, size: Floats, previous_average: Floats
    ) -> Floats:
        x = self.mixed(differences, arrived)
        return x - size * self.spread * np.sign(x - self.average)


class Sign(Local):
    """x ← x − aₜ (coupling · Σₘ sign(x − xₘ) + sign(x − θ̄)): only the sides of values count."""

    NAME = "sign"

    @staticmethod
    def coarse_search() -> list[Tuning]:
        return grid(step=_STEPS, decay=_DECAYS, start=_STARTS, coupling=(0.25, 1.0, 4.0))

    def payload_bytes(self) -> float:
        return 8 * self.shape[1]

    def move(
        self, differences: Floats, arrived: Flags, size: Floats, previous_average: Floats
    ) -> Floats:
        x, sides = self.estimate, np.sign(differences)
        sides *= arrived
        push = self.tuning["coupling"] * self.segments.sum(sides) + np.sign(x - self.average)
        return x - size * self.spread * push
