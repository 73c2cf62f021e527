"""The tracking rule (docs/rules.md#tracking)."""

from collections.abc import Sequence
from dataclasses import dataclass

from dmed_ros.consensus.arithmetic import LARGEST, clip, middle
from dmed_ros.consensus.neighborhood import Link
from dmed_ros.consensus.rule_settings import Forecast
from dmed_ros.consensus.rules.iterative.field import Field
from dmed_ros.consensus.rules.iterative.message import (
    Message,
    require_not_negative,
    unpack,
    unpack_extras,
)
from dmed_ros.consensus.rules.iterative.rule import IterativeRule, IterativeSettings, LinkState
from dmed_ros.errors import PacketError
from dmed_ros.settings.parameters import integer, parameter
from dmed_ros.wire.frame import Frame

RESTART_STREAK = 20  # readings in a row on one side of θ̄, after which the value has moved

STEP = 0.25  # the reach, as a share of the scale
CONSENSUS = 0.95  # of the way to the partners' mean; at 1, two robots swap estimates for ever
DAMPING = 0.04  # of the way back to the trail, and of the trail's way to the estimate
GAIN = 0.5
LEAST_FRESHNESS = 0.01  # so that a rarely heard link still joins two parts of the group
FLOW_WEIGHT = 0.5
LEAP = 4.0  # times the scale plus the distance to the trail
APART = 10.0  # times the smaller of two scales
WILD = 4.0  # times the scale: an error of θ̄ beyond which its vote softens
PULL_MARGIN = 1.5  # over the largest pull heard so far. A true one gains 2 GAIN at most

SCALE_WEIGHT = 0.05
SCALE_CAP = 1.5  # times the own scale, for a partner's
GROWTH_AT_REST = 1.1  # times the shared scale, for the distance to θ̄
GROWTH_IN_MOTION = 7.0  # times the distance to the trail, on top of that
SWING_ROUNDS = 8  # in one direction, up to which a move may be half of a swing
SWING = 0.5  # times the scale: the most that a swing about the trail adds to the distance to θ̄
STEADY_LEAD = 0.01  # times the scale: how far the estimate is ahead of the trail when under way
STEADY_ROUNDS = 60  # under way in one direction, which is longer than a minority can pull
GROWTH_UNDER_WAY = 40.0  # times that lead, which then stands in for a smaller distance to θ̄
RELATIVE_FLOOR = 1e-9
ABSOLUTE_FLOOR = 1e-15
LARGEST_START = 1e12

AGREEMENT = 0.1  # times the scale
TRAVEL = 0.03  # times the scale
COLLAPSED = 0.05  # times the noise, below which the scale is too small to move the estimate much
RESCALED = 2.0  # times its earlier value, or a half of that: the scale is not at rest
RESCALING_ROUNDS = 80  # after that, for which it is no measure of the spread
NOISY = 4.0  # times the noise, below which a scale cannot be far too large
EQUAL = 1e-6  # times the estimate: a difference that does not matter, even with no noise


@dataclass(frozen=True)
class TrackingSettings(IterativeSettings):
    memory_readings: int = parameter(
        100, integer(1), "Tracking: about how many readings a robot averages.", live=True
    )

    def notes(self, forecast: Forecast) -> list[str]:
        return ["the theorem is about DMED; the tracking rule is measured, not proved"]


@dataclass(slots=True)
class TrackingMessage(Message):
    scales: tuple[float, ...]  # s, for each field
    pulls: list[tuple[float, ...]]  # for each field, one on each robot that the sender hears


@dataclass(slots=True, kw_only=True)
class TrackingLink(LinkState):
    pulls: list[float]  # this robot's on the neighbor, for each field
    inherited: list[float]  # those on the neighbor's earlier start
    duals: list[float]  # λ: minus the neighbor's last possible pull on this robot
    idle_rounds: int = 0  # since the neighbor was last a partner, in this or an earlier start


class TrackingField(Field):
    """Relaxed ADMM on Σₙ |x − θₙ| (Bastianello et al., arXiv:1901.09252), with a self-chosen step.

        r  = STEP s
        v  = x + CONSENSUS Σⱼ wⱼ (eⱼ − x) + DAMPING (x̄ − x) − r Σⱼ λⱼ
        x  ← v − clip(f (v − θ̄), ±r)
        pⱼ = λⱼ + GAIN clip(wⱼ (x − eⱼ)/r, ±1)

    For each partner j, eⱼ is its last estimate, λⱼ minus its last pull on this robot, pⱼ this
    robot's pull on it, and wⱼ its share of the weights. The trail x̄ is a running average of x. The
    scale s follows the spread of the readings, in their own unit. The firmness f is 1, unless the
    error of θ̄ is several times s.

    At rest all x are equal and the pulls cancel in pairs, so as many readings lie above as below.
    That holds for any positive r and w, which is why each robot may choose its own.
    """

    settings: TrackingSettings

    def __init__(self, settings: TrackingSettings, index: int) -> None:
        super().__init__(settings, index)
        self.scale = 0.0
        self.trail = 0.0
        self.held_pull = 0.0  # on the neighbors that are no partners for the moment
        self._earlier_scale = 0.0  # when it had last doubled or halved
        self._rescaling = 0  # rounds left since it doubled, or minus those since it halved
        self._streak = 0  # readings in a row above θ̄, or minus those below
        self._under_way = 0  # rounds in a row of moving up, or minus those of moving down
        self._is_regrowing = False  # the scale: from its floor, until the first long move has ended

    def weigh(self, reading: float) -> float:
        offset = reading - self.average if self.readings else 0.0
        self._streak = _in_a_row(self._streak, offset)
        if abs(self._streak) >= RESTART_STREAK:
            self.readings = self._streak = 0
        self.readings += 1
        return max(2 / (self.readings + 1), 1 / self.settings.memory_readings)

    def stand_alone(self) -> None:
        super().stand_alone()
        self.scale, self.trail = 0.0, self.estimate

    def vote(self, heard: Sequence[Link], vote_too: bool) -> None:
        votes = self._votes(heard, vote_too)
        x = middle(votes)
        scales = [link.state.message.scales[self.index] for link in heard]
        scale = max(
            middle([abs(vote - x) for vote in votes]),
            middle([*scales, self.scale] if vote_too else scales),
        )
        if all(link.state.message.warming for link in heard):
            # Broken sensors can win a local vote, and the way back is far slower than the way out.
            x, scale = clip(x, LARGEST_START), min(scale, LARGEST_START)
        self.estimate, self.trail, self.scale, self._earlier_scale = x, x, scale, scale

    def update(self, partners: Sequence[Link], t: int) -> None:
        index, x = self.index, self.estimate
        cap = SCALE_CAP * self.scale
        scales, weights, toward, force = self.scale, 0.0, 0.0, self.held_pull
        terms = []
        for link in partners:
            state = link.state
            estimate, scale = state.estimates[index], state.message.scales[index]
            dual = state.duals[index]
            # Old news holds a moving estimate back, and a link with a large pull is a bottleneck.
            age = link.age
            weight = (LEAST_FRESHNESS + 1 / (1 + age * age)) * (1 + FLOW_WEIGHT * abs(dual))
            scales += scale if scale < cap else cap
            weights += weight
            toward += weight * (estimate - x)
            force += dual
            terms.append((state.pulls, estimate, dual, weight))

        self._rescale(scales / (len(partners) + 1))
        reach = STEP * self.scale
        v = x + CONSENSUS * toward / weights + DAMPING * (self.trail - x) - reach * force
        # Or a sensor whose θ̄ jumps across the estimate would shake the whole group.
        firmness = reach / max(reach, self.noise - WILD * self.scale)
        x = v - clip(firmness * (v - self.average), reach) if self.readings else v
        self.estimate = x = clip(x, LARGEST)
        self.trail += DAMPING * (x - self.trail)

        unit = reach * weights
        for pulls, estimate, dual, weight in terms:
            pulls[index] = dual + GAIN * clip(weight * (x - estimate) / unit, 1.0)

    def _rescale(self, shared: float) -> None:
        """Move the scale toward the distance to θ̄, of which a broken sensor can claim little."""
        x = self.estimate
        lead, distance = abs(x - self.trail), abs(x - self.average)
        was_steady = abs(self._under_way) > STEADY_ROUNDS
        is_moving = lead > STEADY_LEAD * self.scale
        self._under_way = _in_a_row(self._under_way, x - self.trail) if is_moving else 0
        if abs(self._under_way) <= SWING_ROUNDS:
            # Or an estimate that swings would feed the scale that makes it swing.
            distance = min(distance, abs(self.trail - self.average) + SWING * self.scale)
        elif lead >= self.scale:
            self._is_regrowing = False  # it needs no help, and with help it would overshoot
        if abs(self._under_way) <= STEADY_ROUNDS:
            self._is_regrowing &= not was_steady
        elif self._is_regrowing:
            # Or the robots that are being left behind would hold the scale, and so the pace, down.
            distance = max(distance, GROWTH_UNDER_WAY * lead)
        most = GROWTH_AT_REST * shared + GROWTH_IN_MOTION * lead
        own = min(distance, most) if self.readings else shared
        scale = min(shared + SCALE_WEIGHT * (own - shared), LARGEST)
        floor = max(RELATIVE_FLOOR * abs(x), ABSOLUTE_FLOOR)
        self.scale = max(scale, floor)
        self._is_regrowing |= self.scale > scale
        self._rescaling -= (self._rescaling > 0) - (self._rescaling < 0)
        if not self._earlier_scale / RESCALED < self.scale < self._earlier_scale * RESCALED:
            has_grown = self.scale > max(self._earlier_scale, floor)
            self._rescaling = RESCALING_ROUNDS if has_grown else -RESCALING_ROUNDS
            self._earlier_scale = self.scale

    def leap(self, t: int) -> float:
        return LEAP * (self.scale + abs(self.estimate - self.trail))

    def is_apart(self, packet: Frame) -> bool:
        """A far larger scale counts too, since its robot swings by that much.

        A scale near its floor says nothing about the spread, and the other one stands in.
        """
        x, other = self.estimate, packet.estimates[self.index]
        smaller, larger = sorted((self.scale, packet.message.scales[self.index]))
        if smaller <= EQUAL * max(abs(x), abs(other)):
            smaller = larger
        return max(abs(other - x), larger) > APART * smaller

    def tolerances(self, partners: Sequence[Link], noise: float, t: int) -> tuple[float, float]:
        """A scale on its way down is too large to judge by. One on its way up takes tiny steps."""
        scale = 0.0 if self._rescaling and self.scale > NOISY * noise else self.scale
        if self._rescaling < 0:
            noise += EQUAL * abs(self.estimate) + ABSOLUTE_FLOOR
        elif self.scale < COLLAPSED * noise or (self._rescaling and not scale):
            noise = 0.0
        return AGREEMENT * scale + noise, TRAVEL * scale + noise


class Tracking(IterativeRule[TrackingSettings]):
    settings_type = TrackingSettings
    field_type = TrackingField
    WARM_UP_ROUNDS = 5

    fields: Sequence[TrackingField]
    _largest_pull = 0.0  # that a neighbor has had on this robot

    def new_link_state(self, earlier: LinkState | None) -> TrackingLink:
        pulls, idle = [0.0] * len(self.fields), 0
        if isinstance(earlier, TrackingLink):
            pulls, idle = earlier.pulls, earlier.idle_rounds
        return TrackingLink(pulls=pulls, inherited=[*pulls], duals=[*pulls], idle_rounds=idle)

    def update_fields(self) -> None:
        """A neighbor that warms up again keeps its last vote for as long as a silent one would."""
        for link in self.heard:
            link.state.idle_rounds += 1
        for link in self.partners:
            link.state.idle_rounds = 0
        timeout = self.settings.link_timeout_rounds
        idle = [link.state for link in self.heard if 0 < link.state.idle_rounds <= timeout]
        for field in self.fields:
            field.held_pull = sum([state.pulls[field.index] for state in idle]) if idle else 0.0
        super().update_fields()

    def hear(self, link: Link, previous: Frame | None) -> None:
        super().hear(link, previous)
        if link.place < 0:
            return
        state = link.state
        for field in self.fields:
            index = field.index
            pull = state.message.pulls[index][link.place]
            if abs(pull) > self._largest_pull:
                self._admit_pull(link, abs(pull))
            # A neighbor that has just restarted has no pull yet, and takes up the one it had.
            state.duals[index] = -pull or state.inherited[index]

    def _admit_pull(self, link: Link, size: float) -> None:
        """Pulls start at 0, and each answers the one before. Raise PacketError for one that cannot.

        Just after a start, a neighbor's may be left from this robot's earlier one.
        """
        has_just_started = link.heard_at < self.settings.link_timeout_rounds
        inheritable = GAIN * link.packet.sequence * has_just_started
        if size > max(self._largest_pull + PULL_MARGIN, inheritable):
            raise PacketError(f"{link.packet.name} has an impossible pull of {size:.3g}")
        self._largest_pull = size

    def spreads(self) -> Sequence[float]:
        return [field.scale for field in self.fields]

    def numbers(self) -> Sequence[float]:
        scales = [field.scale for field in self.fields]
        pulls = [link.state.pulls[index] for index in range(len(scales)) for link in self.heard]
        return [0.0, *scales, *self.settling.noises, *pulls]

    @classmethod
    def decode(cls, packet: Frame) -> TrackingMessage:
        fields, heard = len(packet.estimates), len(packet.heard)
        noises_at, pulls_at = 1 + fields, 1 + 2 * fields
        status, numbers, extras = unpack(packet, pulls_at + fields * heard)
        require_not_negative(*numbers[:pulls_at])
        return TrackingMessage(
            *status,
            *unpack_extras(extras),
            numbers[noises_at:pulls_at],
            numbers[1:noises_at],
            [numbers[pulls_at + n * heard : pulls_at + (n + 1) * heard] for n in range(fields)],
        )


def _in_a_row(count: int, value: float) -> int:
    """Count values of one sign in a row, with that sign."""
    side = (value > 0) - (value < 0)
    return count + side if side * count > 0 else side
