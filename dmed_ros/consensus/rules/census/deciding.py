"""When a robot asks for a decision on one quantity, and which values it would agree to."""

import struct
from typing import NamedTuple

import numpy as np

from dmed_ros.consensus.arithmetic import LARGEST
from dmed_ros.consensus.rules.census.absence import Absence
from dmed_ros.consensus.rules.census.feed import Feed
from dmed_ros.consensus.rules.census.tallying import Tallying
from dmed_ros.errors import RunError
from dmed_ros.fleet.decisions import Decisions, Subject
from dmed_ros.fleet.ledger import Entry
from dmed_ros.gossip.source import NEVER
from dmed_ros.wire.keys import MOTION

REQUEST_TIMEOUTS = 2  # after which a request lapses, so that no healing brings up an old one
STEADY_ROUNDS = 5  # for which the value that is asked for stays, while the median moves


class Decision(NamedTuple):
    number: int  # from 1
    value: tuple[float, ...]  # for each field


class Decider:
    """`absence` is that of the members who decide."""

    def __init__(self, rule: Tallying, feed: Feed, decisions: Decisions, absence: Absence) -> None:
        self._rule, self._gossip, self._absence = rule, feed.gossip, absence
        self._subject = Subject(feed.code, feed.own_key(MOTION), self._is_near)
        self._layout = struct.Struct(f"<{rule.identity.fields}d")
        self._decisions, decisions.subjects[feed.code] = decisions, self._subject
        self._is_settled = False
        self._value, self._valued_at = b"", NEVER
        self._asked_at, self._asked_after = NEVER, 0  # the number of the decision before
        self._is_by_hand = False

    @property
    def decision(self) -> Decision | None:
        last = self._subject.last
        point = self._point(last)
        return Decision(last.number, tuple(self._rule.space.shown(point))) if point else None

    def _point(self, entry: Entry) -> tuple[float, ...]:
        """Empty for bytes that are none of this quantity."""
        if len(entry.value) != self._layout.size:
            return ()
        point = self._layout.unpack(entry.value)
        is_sound = all(abs(each) <= LARGEST for each in point) and self._rule.space.holds(point)
        return point if is_sound else ()

    def _is_near(self, value: bytes) -> bool | None:
        rule = self._rule
        if not (self._is_settled and rule.tally().voters):
            return None
        if not (point := self._point(Entry(1, value))):
            return False
        offset = rule.space.offsets(np.array(point), np.array(rule.estimate))
        return bool((rule.space.lengths(offset) <= rule.reach()).all())

    def _why_not(self) -> str:
        return self._absence.why_stopped() or self._rule.why_too_few_to_decide()

    def ask(self, why_unsettled: str) -> int:
        """Return the number that the decision should get, or raise RunError."""
        if why := f"not settled: {why_unsettled}" if why_unsettled else self._why_not():
            raise RunError(why)
        self._renew()
        self._is_by_hand = True
        return self._asked_after + 1

    def _renew(self) -> None:
        subject = self._subject
        self._asked_at, self._asked_after = self._gossip.now, max(subject.listed, subject.last)[0]

    def step(self, is_settled: bool) -> None:
        subject, now, self._is_settled = self._subject, self._gossip.now, is_settled
        has_lapsed = now - self._asked_at > REQUEST_TIMEOUTS * self._gossip.pace.timeout
        if has_lapsed or subject.last.number > self._asked_after:
            self._asked_at, self._value, self._is_by_hand = NEVER, b"", False
        may_ask = is_settled and not self._decisions.is_pending(subject)
        is_wanted = may_ask and (self._is_by_hand or self._is_past_limit()) and not self._why_not()
        if is_wanted and (not self._value or now - self._valued_at >= STEADY_ROUNDS):
            self._value, self._valued_at = self._layout.pack(*self._rule.estimate or ()), now
            if not self._is_by_hand:
                self._renew()
        subject.asked = self._value if may_ask else b""

    def _is_past_limit(self) -> bool:
        """In any field in which the last decision is not."""
        settings, estimate = self._rule.settings, self._rule.estimate or ()
        if not (settings.decide_below or settings.decide_above):
            return False
        last = self._point(self._subject.last) or [np.nan] * len(estimate)
        return any(
            (now < below and not then < below) or (now > above and not then > above)
            for now, then, below, above in zip(
                estimate, last, *settings.limits_for(len(estimate)), strict=True
            )
        )
