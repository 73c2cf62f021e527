"""A scenario's `events`: robots that leave, join or get stuck."""

from collections.abc import Mapping
from dataclasses import dataclass

from dmed_ros.errors import SettingsError
from dmed_ros.settings.kinds import READING, ROBOTS, by_robot
from dmed_ros.settings.parameters import Checked, Kind, integer, parameter, within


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

    def __post_init__(self) -> None:
        super().__post_init__()
        self._fill("stuck", {})
        if self.round is None:
            raise SettingsError("an event needs a round, as in {round: 300, leave: [robot_7]}")
        if not self.robots:
            raise SettingsError("an event needs a robot under leave, join or stuck")

    @property
    def robots(self) -> tuple[str, ...]:
        return (*self.leave, *self.join, *self.stuck)


def _events(value: object) -> tuple[Event, ...]:
    if not isinstance(value, list | tuple):
        raise TypeError(value)
    events = []
    for number, entry in enumerate(value, 1):
        with within(f"entry {number}"):
            events.append(Event.read(entry))
    return tuple(sorted(events, key=lambda event: event.round))


EVENTS = Kind("a list of events", _events)
