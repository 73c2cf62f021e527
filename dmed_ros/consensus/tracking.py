"""The tracking rule, for one robot and one field (docs/algorithm.md)."""

from collections.abc import Sequence

from dmed_ros.consensus.neighborhood import Link
from dmed_ros.consensus.rule import LARGEST, Rule, clip, middle
from dmed_ros.consensus.settings import Settings

RESTART_STREAK = 20  # readings in a row on one side of θ̄, after which the value has moved
SCALE_CAP = 4.0  # times the median scale around
SCALE_WEIGHT = 0.1
STEP = 0.2  # times the scale
RELATIVE_FLOOR = 1e-9
ABSOLUTE_FLOOR = 1e-15


class Tracking(Rule):
    """Relaxed ADMM on Σₙ |x − θₙ| (Bastianello et al., arXiv:1901.09252), with a self-chosen step.

        h = 0.2 s d
        v = meanⱼ(eⱼ − h λⱼ)
        x ← v − clip(v − θ̄, ±h/d)
        pⱼ = λⱼ + min(½, (d/10)^1.5) clip((x − eⱼ)/h, ±1)

    For each of the d partners j, eⱼ is its last estimate, λⱼ minus its last pull on this robot and
    pⱼ this robot's pull on it. The scale s follows the spread of the readings, in their own unit.
    At rest all x are equal and the pulls cancel in pairs, whatever each robot's h.
    """

    WARM_UP_ROUNDS = 5

    def __init__(self, settings: Settings, field: int) -> None:
        super().__init__(settings, field)
        self.scale = 0.0
        self._streak = 0  # readings in a row above θ̄, or minus those below

    @property
    def detail(self) -> float:
        return self.scale

    def absorb(self, reading: float) -> None:
        side = (reading > self.average) - (reading < self.average) if self.readings else 0
        self._streak = self._streak + side if side * self._streak > 0 else side
        if abs(self._streak) >= RESTART_STREAK:
            self.readings = self._streak = 0
        self.readings += 1
        weight = max(2 / (self.readings + 1), 1 / self.settings.memory_readings)
        self.average = reading if weight == 1 else self.average + weight * (reading - self.average)

    def stand_alone(self) -> None:
        super().stand_alone()
        self.scale = 0.0

    def warm_up(self, heard: Sequence[Link], vote_too: bool) -> None:
        votes = self._votes(heard, vote_too)
        self.estimate = middle(votes)
        deviation = middle([abs(vote - self.estimate) for vote in votes])
        scales = [link.packet.details[self.field] for link in heard]
        self.scale = max(deviation, middle([*scales, self.scale] if vote_too else scales))

    def update(self, partners: Sequence[Link], degree: int, t: int) -> None:
        field, d = self.field, len(partners)
        estimates = [link.packet.estimates[field] for link in partners]
        duals = [-link.pull(field) for link in partners]
        self._rescale(estimates, [link.packet.details[field] for link in partners])

        reach = STEP * self.scale  # h/d
        v = sum(estimates) / d - reach * sum(duals)
        x = v - clip(v - self.average, reach) if self.readings else v
        self.estimate = x = clip(x, LARGEST)

        h, gain = reach * d, min(0.5, (d / 10) ** 1.5)
        self.pulls = {
            link.packet.start_id: dual + gain * clip((x - estimate) / h, 1.0)
            for link, estimate, dual in zip(partners, estimates, duals, strict=True)
        }

    def _rescale(self, estimates: list[float], scales: list[float]) -> None:
        x = self.estimate
        scales.append(self.scale)
        cap = SCALE_CAP * middle(scales)
        shared = sum([scale if scale < cap else cap for scale in scales]) / len(scales)
        own = min(abs(x - self.average), 2 * shared) if self.readings else shared
        disagreement = sum([abs(x - estimate) for estimate in estimates]) / len(estimates)
        self.scale = max(
            min((1 - SCALE_WEIGHT) * shared + SCALE_WEIGHT * own, LARGEST),
            disagreement / 2,
            RELATIVE_FLOOR * abs(x),
            ABSOLUTE_FLOOR,
        )

    def tolerance(self, t: int) -> float:
        return max(0.1 * self.scale, 1e-6 * abs(self.estimate))
