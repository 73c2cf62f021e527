"""A scenario's `events`: robots that leave, join, get stuck, lie or ask for a decision."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from dmed_ros.errors import SettingsError
from dmed_ros.settings.kinds import READING, ROBOTS, by_robot
from dmed_ros.settings.parameters import Checked, Kind, choice, integer, parameter, within

HONEST = "honest"
LIES = ("extreme", "two_faced", "forge", "sybil", "replay", "mute", "flood")
LIE = choice(*LIES, HONEST)


@dataclass(frozen=True)
class Event(Checked):
    """Takes effect just before its round is run; the first round is 0."""

    round: int = parameter(None, integer(0), "When, counted from when every node is up.")
    leave: tuple[str, ...] = parameter(
        (), ROBOTS, "Robots that vanish without notice. At round 0, they start absent."
    )
    join: tuple[str, ...] = parameter(
        (), ROBOTS, "Robots that start with no memory. One that is present restarts."
    )
    stuck: Mapping[str, tuple[float, ...]] = parameter(
        None, by_robot(READING), "Each robot's true value from then on."
    )
    lie: Mapping[str, str] = parameter(
        None, by_robot(LIE), "How each robot [lies](liars.md#try-it) from then on."
    )
    decide: tuple[str, ...] = parameter(
        (), ROBOTS, "Robots that ask for a decision, as by `dmed/decide`. It needs `rule: census`."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._fill("stuck", {})
        self._fill("lie", {})
        if self.round is None:
            raise SettingsError("an event needs a round, as in {round: 300, leave: [robot_7]}")
        if not self.robots:
            raise SettingsError("an event needs a robot under leave, join, stuck, lie or decide")

    @property
    def robots(self) -> tuple[str, ...]:
        return (*self.leave, *self.join, *self.stuck, *self.lie, *self.decide)


def lies_at(events: Iterable[Event], round_: float) -> dict[str, str]:
    """The robots that lie in a round, and how."""
    told = {robot: how for e in events if e.round <= round_ for robot, how in e.lie.items()}
    return {robot: how for robot, how in told.items() if how != HONEST}


def askers_at(events: Iterable[Event], round_: int) -> list[str]:
    """The robots that ask for a decision just before a round."""
    return sorted({robot for e in events if e.round == round_ for robot in e.decide})


def refusal(round_: int, robot: str, answer: str) -> str:
    """A result's warning, the same from every engine."""
    return f"in round {round_}, {robot} answered: {answer.removesuffix('.')}"


def _require_running(events: Sequence[Event]) -> None:
    for asked, robot in ((event.round, robot) for event in events for robot in event.decide):
        changes = [e for e in events if e.round <= asked and robot in e.leave + e.join]
        if changes and robot not in changes[-1].join:
            raise SettingsError(f"decide: {robot} is absent in round {asked}")
        if asked == (changes[-1].round if changes else 0):
            raise SettingsError(
                f"decide: {robot} only starts in round {asked}, and has to be settled first"
            )


def _events(value: object) -> tuple[Event, ...]:
    if not isinstance(value, list | tuple):
        raise TypeError(value)
    events = []
    for number, entry in enumerate(value, 1):
        with within(f"entry {number}"):
            events.append(Event.read(entry))
    events.sort(key=lambda event: event.round)
    _require_running(events)
    return tuple(events)


EVENTS = Kind("a list of events", _events)
