"""Kinds of setting that name robots, topics, readings and places."""

from pathlib import Path
from typing import Any

from dmed_ros.errors import SettingsError
from dmed_ros.limits import MAX_FIELDS
from dmed_ros.settings.names import robot_name, ros_name
from dmed_ros.settings.parameters import MAPPING, TEXT, Kind, list_of, number, within


def _ros_name_or_none(value: object) -> str:
    text = TEXT.convert(value)
    return text and ros_name(text)


def _reading(value: object) -> tuple[float, ...]:
    reading: tuple[float, ...] = list_of(number()).convert(value)
    if not 1 <= len(reading) <= MAX_FIELDS:
        raise SettingsError(f"expected 1 to {MAX_FIELDS} numbers, found {len(reading)}")
    return reading


def _coordinates(value: object, count: int) -> tuple[float, ...]:
    """x and y, and then 0 for what is left out."""
    given: tuple[float, ...] = list_of(number(-1e9, 1e9)).convert(value)
    if not 2 <= len(given) <= count:
        raise ValueError(value)
    return given + (0.0,) * (count - len(given))


def by_robot(item: Kind) -> Kind:
    """A mapping from robots to values of one kind."""

    def convert(value: object) -> dict[str, Any]:
        converted = {}
        for key, entry in MAPPING.convert(value).items():
            name = robot_name(key)
            if name in converted:
                raise SettingsError(f"{name} is named twice")
            with within(name):
                converted[name] = item.read(entry)
        return converted

    return Kind(f"a mapping from robots, each to {item.accepts}", convert)


ROBOT = Kind("a robot's name or number", robot_name)
ROBOTS = list_of(ROBOT)
ROS_NAME = Kind("a ROS name", _ros_name_or_none)
READING = Kind("a number, or a list of one for each field", _reading)
PATH = Kind("a path", lambda value: Path(value).expanduser())
POINT = Kind("[x, y]", lambda value: _coordinates(value, 2))
POSE = Kind("[x, y] or [x, y, yaw], in meters and radians", lambda value: _coordinates(value, 3))
