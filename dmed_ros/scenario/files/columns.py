"""Work out which columns of a sensor log hold the time, the robot and the values."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dmed_ros.errors import SettingsError, some, suggest
from dmed_ros.limits import MAX_FIELDS
from dmed_ros.tables import headings
from dmed_ros.tables.cells import MISSING, sample
from dmed_ros.tables.table import Table

Choice = dict[str, list[str | int]]

_MOST = {"time": 4, "robot": 1, "value": MAX_FIELDS}
_HOW = "say which is which with `columns: {time: …, robot: …, value: …}`"


@dataclass(frozen=True)
class Layout:
    """Columns, counted from 0. A wide table has no `robot`, and a value column for each robot."""

    time: list[int]
    robot: int | None
    values: list[int]


def check_choice(path: Path, columns: Any) -> Choice:
    """Check the scenario's `columns`, and return each entry as a list."""
    where = f"{path}: `columns"
    if not isinstance(columns, Mapping):
        raise SettingsError(f"{where}` is {columns!r}; expected {{time: …, robot: …, value: …}}")
    choice: Choice = {}
    for key, given in columns.items():
        name = str(key).lower()
        if name not in _MOST or name in choice:
            raise SettingsError(f"{where}` has the stray key {key!r}; {suggest(key, _MOST)}")
        items = list(given) if isinstance(given, list | tuple) else [given]
        if not 1 <= len(items) <= _MOST[name]:
            most = "one" if name == "robot" else f"1 to {_MOST[name]}"
            raise SettingsError(f"{where}.{name}` names {len(items)} columns; expected {most}")
        for item in items:
            if not (isinstance(item, str) and item.strip()) and not (
                type(item) is int and item > 0
            ):
                raise SettingsError(
                    f"{where}.{name}` is {item!r}; expected a column's name, or its position from 1"
                )
        choice[name] = items
    if lacking := [name for name in _MOST if name not in choice]:
        raise SettingsError(
            f"{where}` lacks {some(lacking)}; expected time, robot and value, or no `columns` for "
            "a table with a column for each robot"
        )
    return choice


def chosen_layout(table: Table, choice: Choice) -> Layout:
    """Find the columns that the scenario names."""
    found = {name: [_locate(table, name, item) for item in items] for name, items in choice.items()}
    used = [column for columns in found.values() for column in columns]
    for column in used:
        if used.count(column) > 1:
            raise table.header_error(f"`columns` names {table.label(column)} twice; expected once")
    for name, columns in found.items():
        for column in columns:
            role = table.roles[column]
            if role in _MOST and role != name and name in table.roles:
                table.note(
                    table.header_line, f"`columns` takes {table.label(column)} as the {name}"
                )
    return Layout(found["time"], found["robot"][0], found["value"])


def guessed_layout(table: Table) -> Layout:
    """Find the columns of a table that is wide, or whose header says that it is long."""
    filled = table.filled_columns()
    time = _time_columns(table, filled)
    rest = [at for at in filled if at not in time and table.roles[at] != "note"]
    # Even an empty one, or a long table would pass for a wide one with a robot called `value`.
    robots = [at for at, role in enumerate(table.roles) if role == "robot" and at not in time]
    values = [at for at in rest if table.roles[at] == "value"]
    found = some(table.header or table.rows[0], 12)
    if robots or (values and len(rest) > 1):
        values = values or [at for at in rest if at not in robots]
        if len(robots) != 1 or len(values) != 1:
            raise table.header_error(f"the columns {found} look like a row for each sample; {_HOW}")
        return Layout(time, robots[0], values)
    if not rest:
        raise table.header_error(
            f"found only {found}; expected a time, then a column for each robot"
        )
    _refuse_long(table, time, rest)
    if table.heading(time[0]) and table.roles[time[0]] != "time":
        table.note(table.header_line, f"took {table.label(time[0])} as the time")
    # A robot with no sample keeps its column, so that the ones after it keep their numbers.
    silent = sorted(set(range(time[-1] + 1, table.width)) - set(filled))
    silent = [at for at in silent if (table.heading(at) if table.header else at < rest[-1])]
    return Layout(time, None, sorted(rest + [at for at in silent if table.roles[at] != "note"]))


def _locate(table: Table, name: str, item: str | int) -> int:
    if isinstance(item, str):
        header = table.header or []
        for form in (str.strip, headings.plain, lambda c: headings.plain(headings.without_unit(c))):
            found = [at for at, cell in enumerate(header) if cell and form(cell) == form(item)]
            if len(found) > 1:
                raise table.header_error(
                    f"{some(map(table.label, found))} all match `columns.{name}`; give a position"
                )
            if found:
                return found[0]
        if not re.fullmatch("[1-9][0-9]{0,8}", item.strip()):
            hint = suggest(item, header) if header else "there is no header, so give its position"
            raise table.header_error(f"no column is called {item!r} (`columns.{name}`); {hint}")
    if int(item) > table.width:
        raise table.header_error(
            f"`columns.{name}` is {item}, but the rows have {table.width} columns; expected a "
            f"position from 1 to {table.width}"
        )
    return int(item) - 1


def _time_columns(table: Table, filled: list[int]) -> list[int]:
    named = [at for at in filled if table.roles[at] == "time"]
    first = named[0] if named else filled[0]
    cells = table.rows[len(table.rows) // 2][first : first + 2]
    if len(cells) == 2 and ":" not in cells[0] and re.match("[0-9]{1,2}:[0-9]{2}", cells[1]):
        return [first, first + 1]
    if len(named) > 1 and not all(headings.time_unit(table.heading(at)) for at in named):
        raise table.header_error(
            f"{some(map(table.label, named))} could each be the time; keep one of them, or {_HOW}"
        )
    return named or [first]


def _refuse_long(table: Table, time: list[int], rest: list[int]) -> None:
    """Stop where one of a wide table's columns seems to name robots, rather than hold readings."""
    rows = table.rows[:2000] + sample(table.rows[2000:])
    repeats = 4 * len({tuple(row[at] for at in time) for row in rows}) <= 3 * len(rows)
    cells = {at: [row[at] for row in rows if row[at].lower() not in MISSING] for at in rest}
    whole = {at for at in rest if all(map(str.isdigit, cells[at]))}
    # Headings such as robot_1 and tb2, or 1 and 2, name robots whatever the cells look like.
    numbered = all(re.search("[0-9]", headings.without_unit(table.heading(at))) for at in rest)
    for at in rest:
        kinds = len(set(cells[at]))
        names = 2 * sum(bool(re.match("/?[A-Za-z_]", cell)) for cell in cells[at]) > len(rows)
        ids = at in whole and at != rest[-1] and kinds > 1
        if ids and repeats:
            ids = len({(*(row[t] for t in time), row[at]) for row in rows}) > 0.9 * len(rows)
        else:
            ids = ids and 3 * kinds <= len(rows) and len(whole) < len(rest)
        if (names or ids) and not numbered:
            raise table.header_error(
                f"{table.label(at)} ({some(dict.fromkeys(cells[at]), 3)}) seems to name robots; if "
                f"so, {_HOW}; if each column is a robot, head them `time, robot_1, robot_2, …`"
            )
