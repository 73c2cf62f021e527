"""Every robot's `consensus.rules.iterative.strangers.Strangers` at once."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmed_ros.consensus.rules.iterative.message import MOST_HOPS, STEPS_PER_OCTAVE
from dmed_ros.consensus.rules.iterative.strangers import (
    COUNTING_PACKETS,
    MAJORITY,
    MOST_MOVES,
    PATIENCE_PACKETS,
)
from dmed_ros.simulation.arrays.links import Links, Payload
from dmed_ros.simulation.segments import Flags, Floats, Segments

_NO_COUNT = MOST_HOPS + 1


class Strangers:
    """`is_apart` judges a packet on each link, and reads only its estimate and its `scale`."""

    def __init__(
        self, links: Links, segments: Segments, is_apart: Callable[[Payload], Flags]
    ) -> None:
        self._links, self._segments, self._is_apart = links, segments, is_apart
        shape = links.silence.shape
        self._doubt = np.zeros(shape, np.int8)
        self._judged: Payload = {}
        self._has_judged = self._is_pending = np.zeros(shape, bool)
        self._hops = np.full((segments.robots, *shape[1:]), _NO_COUNT, np.int8)
        self._share = np.ones(self._hops.shape)
        self._moves = np.zeros(self._hops.shape, np.int8)

    def payload(self) -> Payload:
        steps = np.clip(np.round(STEPS_PER_OCTAVE * np.log2(self._share)), -(2**10), 2**10 - 1)
        of_sender = self._segments.of_sender
        return {"hops": of_sender(self._hops), "share": of_sender(2 ** (steps / STEPS_PER_OCTAVE))}

    def hear(self) -> None:
        self._is_pending = self._is_pending | self._links.arrived
        self._forget(self._links.begun)

    def wipe(self, kept: Flags) -> None:
        self._moves = self._moves * kept
        self.forget(~kept)

    def forget(self, robots: Flags) -> None:
        self._hops = np.where(robots, np.int8(_NO_COUNT), self._hops)
        self._forget(self._segments.of_receiver(robots))

    def _forget(self, links: Flags) -> None:
        self._doubt, self._has_judged = self._doubt * ~links, self._has_judged & ~links
        self._is_pending = self._is_pending | links

    def winners(self, links: Flags) -> Flags:
        segments, last = self._segments, self._links.last
        rivals = links & (self._doubt > 1) & (self._doubt <= PATIENCE_PACKETS - COUNTING_PACKETS)
        if not rivals.any():
            return rivals
        rivals &= last["hops"] == 0
        theirs = segments.sum(last["share"] * rivals) / np.maximum(segments.sum(rivals), 1)
        may_move = (self._hops < _NO_COUNT) & (self._moves < MOST_MOVES)
        moves = may_move & (theirs > MAJORITY * self._share)
        self._moves = self._moves + moves
        return rivals & segments.of_receiver(moves)

    def sort_out(self, links: Flags, own: Floats, leaps: Floats) -> Flags:
        last, of_receiver = self._links.last, self._segments.of_receiver
        new, self._is_pending = links & self._is_pending, self._is_pending & ~links
        judged = self._judged or last
        doubts = self._doubts(new, judged, of_receiver(own), of_receiver(leaps))
        self._doubt = np.where(new, doubts, self._doubt)
        self._judged = {key: np.where(new, last[key], judged[key]) for key in ("estimate", "scale")}
        self._has_judged = self._has_judged | new
        partners = links & (self._doubt == 0)
        self._count(partners & (last["hops"] < _NO_COUNT), links & (self._doubt > 1))
        return partners

    def _doubts(self, new: Flags, judged: Payload, own: Floats, leaps: Floats) -> NDArray[Any]:
        last, known = self._links.last, self._has_judged
        has_leapt = known & _differ(last["estimate"], judged["estimate"], leaps)
        waits = has_leapt | (self._links.gaps == 0)
        if not (new & (waits | ~known | (self._doubt > 0) | (last["hops"] == 0))).any():
            return self._doubt
        is_apart = self._is_apart(last)
        is_new = ~known | ((last["hops"] == 0) & ~self._is_apart(judged))
        waits &= _differ(last["estimate"], own, leaps)
        fresh = np.where(is_new & is_apart, np.int8(PATIENCE_PACKETS), waits)
        return np.where(self._doubt > 0, (self._doubt - 1) * is_apart, fresh)

    def _count(self, counting: Flags, strangers: Flags) -> None:
        segments, last = self._segments, self._links.last
        if counting.any() or strangers.any():
            outlets = segments.sum(strangers)
            nearest = _NO_COUNT - segments.max((_NO_COUNT - last["hops"]) * counting)
            self._hops = (np.minimum(nearest + 1, _NO_COUNT) * (outlets == 0)).astype(np.int8)
            own = segments.of_receiver(self._hops)
            robots = 1 + segments.sum(last["share"] * (counting & (last["hops"] == own + 1)))
            outlets = outlets + segments.sum(counting & (last["hops"] < own))
            self._share = robots / np.maximum(outlets, 1)
        else:
            self._hops = np.full_like(self._hops, _NO_COUNT)
        self._moves = self._moves * (self._hops < _NO_COUNT)


def _differ(one: Floats, other: Floats, limits: Floats) -> Flags:
    return np.logical_or.reduce(np.abs(one - other) > limits, axis=1, keepdims=True)
