"""Robots' names as files spell them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from dmed_ros.errors import SettingsError
from dmed_ros.limits import MAX_ROBOTS
from dmed_ros.settings.names import natural_order, nearest_ros_name, robot_name
from dmed_ros.tables.decimals import NUMBER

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
    cell_of: dict[str, tuple[str, str]] = {}
    uses: Counter[str] = Counter()
    for cell, count in counts.items():
        try:
            names[cell] = _name(cell)
        except SettingsError as cause:
            raise error(cells.index(cell), str(cause)) from None
        spelled = _spelling(cell).lower()
        if (other := cell_of.setdefault(names[cell].lower(), (spelled, cell)))[0] != spelled:
            clash = f"{other[1]!r} and {cell!r} would both be the robot {names[cell]}; rename one"
            raise error(cells.index(cell), clash)
        uses[names[cell]] += count
        if len(uses) > MAX_ROBOTS:
            raise error(cells.index(cell), f"more robots than the limit of {MAX_ROBOTS:,}")
    usual = {name.lower(): name for name in sorted(uses, key=lambda name: (uses[name], name))}
    robots = tuple(sorted(usual.values(), key=natural_order))
    places = {name.lower(): place for place, name in enumerate(robots)}
    place_of = {cell: places[name.lower()] for cell, name in names.items()}
    return robots, np.array([place_of[cell] for cell in cells], np.intp)


def _spelling(cell: str) -> str:
    """In which the ways to write one robot's number are alike."""
    number = _NUMBERED.fullmatch(cell) or _ROBOT_N.fullmatch(cell)
    if not number:
        return cell.strip().lstrip("/")
    return robot_name(number[1]) if number.re is _NUMBERED else f"robot_{number[1]}"


def _name(cell: str) -> str:
    """Any id gives a name that ROS allows. A measured number or a bare mark is no id."""
    text = _spelling(cell)
    is_measured = NUMBER.fullmatch(text.replace(",", ".")) and re.search("[-+.,]", text)
    if is_measured or not any(map(str.isalnum, text)):
        raise SettingsError(f"found {cell[:40]!r}, expected a robot's name, id or number")
    letters = (x for x in unicodedata.normalize("NFKD", text) if not unicodedata.combining(x))
    plain = "".join(f"u{ord(x):x}" if x.isalnum() and not x.isascii() else x for x in letters)
    return robot_name(nearest_ros_name(plain))
