"""The decisions of a run, and when the robots learned each."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

MOST_DECISIONS = 1000  # the latest, so that a run with no end keeps its memory flat

_MOST_LINES = 3


class Decided(NamedTuple):
    number: int
    value: tuple[float, ...]  # for each field
    first_round: int  # after which a first robot had learned it
    last_round: int  # and the last of those that did
    robots: int  # how many did

    def as_json(self, is_labeled: bool) -> dict[str, Any]:
        value = [each if math.isfinite(each) else None for each in self.value]
        return self._asdict() | {"value": value if is_labeled else value[0]}

    @classmethod
    def from_json(cls, saved: Mapping[str, Any], fields: int) -> "Decided":
        given = saved["value"] if isinstance(saved["value"], list) else [saved["value"]]
        if len(given) != fields:
            raise ValueError(f"a decision has {len(given)} of {fields} fields")
        value = tuple(math.nan if each is None else float(each) for each in given)
        return cls(value=value, **{key: int(saved[key]) for key in cls._fields if key != "value"})

    def __str__(self) -> str:
        value = ", ".join(f"{each:.7g}" for each in self.value)
        rounds = f"round {self.first_round}"
        if self.last_round > self.first_round:
            rounds = f"rounds {self.first_round} to {self.last_round}"
        return f"{value}, learned by {self.robots} robot(s) in {rounds}"


def summary_lines(decisions: Sequence[Decided]) -> list[str]:
    earlier = len(decisions) - _MOST_LINES
    lines = [f"  decisions:   {earlier} earlier, and"] * (earlier > 0)
    return lines + [f"  {f'decision {x.number}:':12} {x}" for x in decisions[-_MOST_LINES:]]


class DecisionLog:
    """A number that had two values, as in two fleets that never met, is there twice."""

    def __init__(self) -> None:
        self._entries: dict[str, tuple[Decided, set[int]]] = {}  # and the robots that learned it

    def add(self, round_: int, robot: int, number: int, value: Sequence[float]) -> None:
        """That a robot holds this decision. Only the first time counts."""
        new = Decided(number, tuple(value), round_, round_, 0)
        key = repr(new[:2])  # a field may be NaN
        decided, robots = self._entries.get(key, (new, set()))
        if robot not in robots:
            robots.add(robot)
            self._entries[key] = decided._replace(last_round=round_, robots=len(robots)), robots
        if len(self._entries) > MOST_DECISIONS:
            del self._entries[next(iter(self._entries))]

    def decisions(self) -> tuple[Decided, ...]:
        found = (decided for decided, _ in self._entries.values())
        return tuple(sorted(found, key=lambda each: (each.first_round, each[:2])))
