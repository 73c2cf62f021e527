"""The tracking rule, for one robot and one field (docs/tracking.md)."""

from collections.abc import Sequence

from dmed_ros.consensus.neighborhood import Link
from dmed_ros.consensus.rule import LARGEST, Rule, clip, middle
from dmed_ros.consensus.settings import Settings

RESTART_STREAK = 20  # readings in a row on one side of θ̄, after which the value has moved
FAR_JITTERS = 5.0  # from θ̄, at which a reading counts twice in that streak

STEP = 0.25  # the reach, as a share of the scale
CONSENSUS = 0.95  # of the way to the partners' mean; at 1, two robots swap estimates for ever
DAMPING = 0.04  # of the way back to the trail, and of the trail's way to the estimate
GAIN = 0.5
LEAST_FRESHNESS = 0.01  # so that a rarely heard link still joins two parts of the group
FLOW_WEIGHT = 0.5

SCALE_WEIGHT = 0.05
SCALE_CAP = 1.5  # times the own scale, for a partner's
GROWTH_AT_REST = 1.1  # times the shared scale, for the distance to θ̄
GROWTH_IN_MOTION = 7.0  # times the distance to the trail, on top of that
RELATIVE_FLOOR = 1e-9
ABSOLUTE_FLOOR = 1e-15
LARGEST_START = 1e12

AGREEMENT = 0.1  # times the scale
TRAVEL = 0.03  # times the scale
COLLAPSED = 0.05  # times the noise, below which the scale is too small to move the estimate much
GROWING = 2.0  # times its past, above which the scale is still on its way up
PAST_SCALE_WEIGHT = 0.02


class Tracking(Rule):
    """Relaxed ADMM on Σₙ |x − θₙ| (Bastianello et al., arXiv:1901.09252), with a self-chosen step.

        r  = STEP s
        v  = x + CONSENSUS Σⱼ wⱼ (eⱼ − x) + DAMPING (x̄ − x) − r Σⱼ λⱼ
        x  ← v − clip(v − θ̄, ±r)
        pⱼ = λⱼ + GAIN clip(wⱼ (x − eⱼ)/r, ±1)

    For each partner j, eⱼ is its last estimate, λⱼ minus its last pull on this robot, pⱼ this
    robot's pull on it, and wⱼ its share of the weights. The trail x̄ is a running average of x. The
    scale s follows the spread of the readings, in their own unit.

    At rest all x are equal and the pulls cancel in pairs, so as many readings lie above as below.
    That holds for any positive r and w, which is why each robot may choose its own.
    """

    WARM_UP_ROUNDS = 5

    def __init__(self, settings: Settings, field: int) -> None:
        super().__init__(settings, field)
        self.scale = 0.0
        self.trail = 0.0
        self._past_scale = 0.0  # follows the scale up slowly, and down at once
        self._streak = 0  # readings in a row above θ̄, or minus those below

    @property
    def detail(self) -> float:
        return self.scale

    def weigh(self, reading: float) -> float:
        offset = reading - self.average if self.readings else 0.0
        side = ((offset > 0) - (offset < 0)) * (2 if abs(offset) > FAR_JITTERS * self.jitter else 1)
        self._streak = self._streak + side if side * self._streak > 0 else side
        if abs(self._streak) >= RESTART_STREAK:
            self.readings = self._streak = 0
        self.readings += 1
        return max(2 / (self.readings + 1), 1 / self.settings.memory_readings)

    def stand_alone(self) -> None:
        super().stand_alone()
        self.scale, self.trail = 0.0, self.estimate

    def warm_up(self, heard: Sequence[Link], vote_too: bool) -> None:
        votes = self._votes(heard, vote_too)
        x = middle(votes)
        scales = [link.packet.details[self.field] for link in heard]
        scale = max(
            middle([abs(vote - x) for vote in votes]),
            middle([*scales, self.scale] if vote_too else scales),
        )
        if all(link.packet.warming for link in heard):
            # Broken sensors can win a local vote, and the way back is far slower than the way out.
            x, scale = clip(x, LARGEST_START), min(scale, LARGEST_START)
        self.estimate, self.trail, self.scale, self._past_scale = x, x, scale, scale

    def update(self, partners: Sequence[Link], t: int) -> None:
        field, x = self.field, self.estimate
        cap = SCALE_CAP * self.scale
        scales, weights, toward, force = self.scale, 0.0, 0.0, 0.0
        terms = []
        for link in partners:
            packet = link.packet
            estimate, scale = packet.estimates[field], packet.details[field]
            # A neighbor that has just restarted has no pull yet, and takes up the one it had.
            dual = -packet.pulls[field * len(packet.heard) + link.place] or link.inherited[field]
            # Old news holds a moving estimate back, and a link with a large pull is a bottleneck.
            age = link.age
            weight = (LEAST_FRESHNESS + 1 / (1 + age * age)) * (1 + FLOW_WEIGHT * abs(dual))
            scales += scale if scale < cap else cap
            weights += weight
            toward += weight * (estimate - x)
            force += dual
            terms.append((link.pulls, estimate, dual, weight))

        self._rescale(scales / (len(partners) + 1))
        reach = STEP * self.scale
        v = x + CONSENSUS * toward / weights + DAMPING * (self.trail - x) - reach * force
        x = v - clip(v - self.average, reach) if self.readings else v
        self.estimate = x = clip(x, LARGEST)
        self.trail += DAMPING * (x - self.trail)

        unit = reach * weights
        for pulls, estimate, dual, weight in terms:
            pulls[field] = dual + GAIN * clip(weight * (x - estimate) / unit, 1.0)

    def _rescale(self, shared: float) -> None:
        """Move the scale toward the distance to θ̄, of which a broken sensor can claim little."""
        x = self.estimate
        most = GROWTH_AT_REST * shared + GROWTH_IN_MOTION * abs(x - self.trail)
        own = min(abs(x - self.average), most) if self.readings else shared
        scale = min(shared + SCALE_WEIGHT * (own - shared), LARGEST)
        self.scale = max(scale, RELATIVE_FLOOR * abs(x), ABSOLUTE_FLOOR)
        past = self._past_scale
        self._past_scale = min(past + PAST_SCALE_WEIGHT * (self.scale - past), self.scale)

    def tolerances(self, partners: Sequence[Link], noise: float, t: int) -> tuple[float, float]:
        """A scale that grows from its floor takes tiny steps, which must not pass for rest."""
        if self.scale < COLLAPSED * noise or self.scale > GROWING * self._past_scale:
            noise = 0.0
        return AGREEMENT * self.scale + noise, TRAVEL * self.scale + noise
