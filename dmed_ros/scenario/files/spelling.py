"""Robots' names as files spell them."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from dmed_ros.errors import SettingsError
from dmed_ros.limits import MAX_ROBOTS
from dmed_ros.settings.names import natural_order, robot_name

# A spreadsheet may save the number 7 as 7.0.
_NUMBERED = re.compile(r"'?([0-9]{1,18})(?:[.,]0{1,2})?")
_ROBOT_N = re.compile(r"/?robot[_ ]([0-9]+)", re.IGNORECASE)


def match_names(names: Sequence[str], robots: Sequence[str]) -> tuple[str, ...]:
    """Respell a file's `names` as the scenario's `robots`, where they differ only in case."""
    exact, taken = set(robots), set(names)
    spellings: dict[str, list[str]] = {}
    for robot in robots:
        spellings.setdefault(robot.lower(), []).append(robot)
    matched = []
    for name in names:
        choices = spellings.get(name.lower(), [])
        if name not in exact and len(choices) == 1 and choices[0] not in taken:
            name = choices[0]
            taken.add(name)
        matched.append(name)
    return tuple(matched)


def index_names(
    cells: Sequence[str], error: Callable[[int, str], SettingsError]
) -> tuple[tuple[str, ...], NDArray[np.intp]]:
    """Return the robots that `cells` name, in natural order, and each cell's place among them.

    Names that differ only in case are one robot, spelled as it most often is. `error` makes the
    exception for a bad cell, from its index and the cause.
    """
    counts = Counter(cells)
    names: dict[str, str] = {}
    uses: Counter[str] = Counter()
    for cell, count in counts.items():
        try:
            names[cell] = _name(cell)
        except SettingsError as cause:
            raise error(cells.index(cell), str(cause)) from None
        uses[names[cell]] += count
        if len(uses) > MAX_ROBOTS:
            raise error(cells.index(cell), f"more robots than the limit of {MAX_ROBOTS:,}")
    usual = {name.lower(): name for name in sorted(uses, key=lambda name: (uses[name], name))}
    robots = tuple(sorted(usual.values(), key=natural_order))
    places = {name.lower(): place for place, name in enumerate(robots)}
    place_of = {cell: places[name.lower()] for cell, name in names.items()}
    return robots, np.array([place_of[cell] for cell in cells], np.intp)


def _name(cell: str) -> str:
    if number := _NUMBERED.fullmatch(cell):
        return robot_name(number[1])
    if number := _ROBOT_N.fullmatch(cell):
        return robot_name(f"robot_{number[1]}")
    return robot_name(cell)
