"""Whether an estimate can be acted on: it agrees with its neighbors, and has come to rest."""

from collections.abc import Sequence

from dmed_ros.consensus.neighborhood import TIMEOUT_INTERVALS, Link
from dmed_ros.consensus.rules.iterative.field import Field

CALM_ROUNDS = 30  # that bring a packet, so that a slow network is watched for longer
HOP_ROUNDS = 3  # by which a robot may be calmer than its neighbor: unrest is felt ten hops away
SLACK = 3.0  # times the tolerances once settled, so that noise does not make the signal flicker
SMOOTHING = 0.1  # the weight of a round in the smoothed estimate, whose travel is watched
OVERDUE_SHARE = 0.2  # of the partners, and more than one, whose silence may hide a new median
NO_READING = 32  # hops at which a reading counts as out of reach
_HOPS_PER_TIMEOUT = 16  # what a link's silence adds, so that old news of a reading wears out
_MAX_CALM_ROUNDS = 255

DISAGREE = "neighbors disagree"
MOVING = "the estimate is still moving"
UNSETTLED_NEARBY = "a neighbor is not settled"
SILENT = "neighbors have fallen silent"
APART = "a part of the group has a very different estimate"


class Settling:
    """Watches one robot's estimate beside those of its partners."""

    def __init__(self, fields: Sequence[Field]) -> None:
        self.calm_rounds = 0
        self.hops_to_reading = NO_READING
        self.noises = [0.0] * len(fields)  # for the packet; a robot with no reading passes them on
        self._fields = fields
        self._cause = MOVING  # of the last disturbance
        self._smoothed = [0.0] * len(fields)
        self._anchors = [0.0] * len(fields)  # those when the current watch began
        self._watched_rounds = 0
        self._quorum_rounds = 0

    def why_unsettled(self, partners: Sequence[Link], min_neighbors: int) -> str:
        if not _is_quorum(partners, min_neighbors):
            return "too few two-way neighbors"
        if self.hops_to_reading >= NO_READING:
            return "nobody has a fresh reading"
        if self.calm_rounds < CALM_ROUNDS:
            return self._cause
        # Calm among too few says nothing about more.
        return MOVING if self._quorum_rounds < CALM_ROUNDS else ""

    def watch(self, partners: Sequence[Link], t: int, min_neighbors: int, upset: str) -> None:
        """Judge one round. A robot that is warming up or alone has no partners.

        `upset` is a reason against being settled that the rule has found itself.
        """
        self._quorum_rounds = self._quorum_rounds + 1 if _is_quorum(partners, min_neighbors) else 0
        self._locate_reading(partners)
        weight = SMOOTHING if partners else 1.0
        for index, field in enumerate(self._fields):
            self._smoothed[index] += weight * (field.estimate - self._smoothed[index])
        stale = [link for link in partners if link.age]
        if upset or not partners:
            self._disturb(upset or MOVING)
        elif len(stale) > 1 and _are_overdue(stale, len(partners)):
            self._disturb(SILENT)
        elif len(stale) == len(partners):
            return
        elif cause := self._disturbance(partners, t):
            self._disturb(cause)
        else:
            calms = sorted([_calm_rounds(link) for link in partners])
            allowed = calms[len(partners) > 2] + HOP_ROUNDS
            if allowed < CALM_ROUNDS <= self.calm_rounds:
                self._cause = UNSETTLED_NEARBY
            self.calm_rounds = min(self.calm_rounds + 1, allowed, _MAX_CALM_ROUNDS)
            self._watched_rounds += 1
        if self._watched_rounds % CALM_ROUNDS == 0:
            self._anchors = [*self._smoothed]

    def _disturb(self, cause: str) -> None:
        self._cause, self.calm_rounds, self._watched_rounds = cause, 0, 0

    def _disturbance(self, partners: Sequence[Link], t: int) -> str:
        slack = SLACK if self._watched_rounds >= CALM_ROUNDS else 1.0
        cause = ""
        for field in self._fields:
            x, index, noise = field.estimate, field.index, self._noise_around(field, partners)
            now, anchor = self._smoothed[index], self._anchors[index]
            agreement, travel = field.tolerances(partners, noise, t)
            gaps = sorted([abs(link.state.estimates[index] - x) for link in partners])
            if gaps[-1 - (len(partners) > 2)] > slack * agreement:
                return DISAGREE
            if abs(now - anchor) > slack * travel or abs(x - now) > slack * (agreement + travel):
                cause = MOVING
            cause = cause or field.why_misplaced(slack * noise, t)
        return cause

    def _noise_around(self, field: Field, partners: Sequence[Link]) -> float:
        """The median, since the own sensor may be stuck, or wild."""
        index = field.index
        noises = [link.state.message.noises[index] for link in partners]
        if field.readings:
            noises.append(field.noise)
        noise = sorted(noises)[len(noises) // 2]
        self.noises[index] = field.noise if field.readings else 0.9 * noise
        return noise

    def _locate_reading(self, partners: Sequence[Link]) -> None:
        if self._fields[0].readings:
            self.hops_to_reading = 0
        else:
            hops = [
                link.state.message.hops_to_reading
                + 1
                + int(_HOPS_PER_TIMEOUT * link.age / link.timeout)
                for link in partners
            ]
            self.hops_to_reading = min([*hops, NO_READING])


def _are_overdue(stale: Sequence[Link], partners: int) -> bool:
    overdue = sum([link.age > TIMEOUT_INTERVALS * max(link.interval, 1) for link in stale])
    return overdue > max(1, OVERDUE_SHARE * partners)


def _calm_rounds(link: Link) -> int:
    """A neighbor that has just restarted brings no new vote, so its short calm is no news."""
    if link.state.has_restarted and link.packet.sequence < 2 * CALM_ROUNDS:
        return _MAX_CALM_ROUNDS
    return link.state.message.calm_rounds


def _is_quorum(partners: Sequence[Link], min_neighbors: int) -> bool:
    return len(partners) >= (min_neighbors or 1)
