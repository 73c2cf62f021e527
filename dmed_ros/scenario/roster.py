"""Which of a scenario's robots are present in each round, and which of them lie."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from dmed_ros.scenario.events import Event, lies_at
from dmed_ros.scenario.model import Scenario


class Roster:
    """Who is present, as the events go by."""

    def __init__(self, scenario: Scenario) -> None:
        self._places = {name: place for place, name in enumerate(scenario.robots)}
        self._events: dict[int, list[Event]] = defaultdict(list)
        for event in scenario.events:
            if event.round > 0:
                self._events[event.round].append(event)
        # Replaced, never changed in place, so that a caller can tell a change by its identity.
        self.present: NDArray[np.bool_] = np.array(
            [robot not in scenario.absent_at_start for robot in scenario.robots]
        )
        self._lie_events = [event for event in scenario.events if event.lie]
        self._note_liars(0)

    def _note_liars(self, round_: int) -> None:
        self.lies = lies_at(self._lie_events, round_)
        # Only these count toward the true median, and toward the error.
        self.sound = self.present & [robot not in self.lies for robot in self._places]

    def enter(self, round_: int) -> tuple[list[int], list[int]]:
        """Apply one round's events. Return the robots that stop, and those that then start."""
        stop: list[int] = []
        start: list[int] = []
        for event in self._events.get(round_, ()):
            leave, join = (
                [self._places[name] for name in names] for names in (event.leave, event.join)
            )
            stop += leave + join
            start = [robot for robot in start if robot not in leave] + join
        if stop:
            self.present = self.present.copy()
            self.present[stop] = False
            self.present[start] = True
        if round_ in self._events:
            self._note_liars(round_)
        return sorted(set(stop)), sorted(set(start))
