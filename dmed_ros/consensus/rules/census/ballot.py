"""A robot's own vote, from its readings."""

from collections.abc import Sequence

import numpy as np

from dmed_ros.consensus.adaptive_average import AdaptiveAverage
from dmed_ros.consensus.rule import Identity
from dmed_ros.consensus.rules.census.message import (
    HAS_READ,
    NUMBERS,
    ONE_STEP,
    STARTS,
    STEPS,
    SURPRISED,
    SURPRISED_AGAIN,
    VOTES,
    Votes,
    error_code,
    robot_id,
    vote_type,
)
from dmed_ros.consensus.spike_guard import SpikeGuard


class Ballot:
    def __init__(self, identity: Identity) -> None:
        self._robot = robot_id(identity.name)
        self.surprises = 0  # readings that were held back
        self._start_id, self._fields = identity.start_id, identity.fields
        self._steps = 0  # as in a vote's flags
        self.abstain()
        self._flags = 0

    def abstain(self) -> None:
        self._guards = [SpikeGuard() for _ in range(self._fields)]
        self._averages: list[AdaptiveAverage] = []
        self._values = self._latest = (0.0,) * self._fields
        self._errors = (0,) * self._fields
        self._flags = HAS_READ

    def absorb(self, reading: Sequence[float], memory: int) -> None:
        guards, averages = self._guards, self._averages
        stepped = False
        for field, (guard, value) in enumerate(zip(guards, reading, strict=True)):
            if field == len(averages):
                guard.admit(value, None)
                averages.append(AdaptiveAverage(value))
                continue
            restarts, admitted = guard.admit(value, averages[field].value)
            if restarts:
                averages[field], admitted = AdaptiveAverage(admitted[0], guard.noise), admitted[1:]
                stepped = True
            for each in admitted:
                averages[field].add(each, guard.noise, memory)
        self._steps = (self._steps + ONE_STEP * stepped) & STEPS
        self._values = self._latest = tuple([average.value for average in averages])
        self._errors = tuple([error_code(average.error) for average in averages])
        self._flags = VOTES | HAS_READ
        if held := max([len(guard.held) for guard in guards]):
            self.surprises += 1
            self._flags |= SURPRISED | SURPRISED_AGAIN * (held > 1)
            self._latest = tuple(
                guard.held[-1] if guard.held else value
                for guard, value in zip(guards, self._values, strict=True)
            )

    def cast(self, round_: int, more_flags: int = 0) -> Votes:
        """When the numbers run out, after 13 years at 10 Hz, the others see a restart."""
        laps, number = divmod(round_, NUMBERS)
        start, flags = (self._start_id + laps) % STARTS, self._flags | self._steps | more_flags
        vote = (self._robot, start, number, 0, 0, flags, self._values, self._errors, self._latest)
        return np.array([vote], vote_type(self._fields))
