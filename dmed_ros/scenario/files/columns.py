"""The columns of a sensor log that a scenario names as the time, the robot and the values."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dmed_ros.errors import SettingsError, some, suggest
from dmed_ros.limits import MAX_FIELDS
from dmed_ros.tables import headings
from dmed_ros.tables.table import Table

Choice = dict[str, list[str | int]]

_MOST = {"time": 4, "robot": 1, "value": MAX_FIELDS}


@dataclass(frozen=True)
class Layout:
    """Columns, counted from 0. A wide table has no `robot`, and a value column for each robot."""

    time: list[int]
    robot: int | None
    values: list[int]


def check_choice(path: Path, columns: Any, *, has_robot: bool = True) -> Choice:
    """Check the scenario's `columns`, and return each entry as a list."""
    where, keys = f"{path}: `columns", [key for key in _MOST if has_robot or key != "robot"]
    if not isinstance(columns, Mapping):
        raise SettingsError(f"{where}` is {columns!r}; expected {{time: …, robot: …, value: …}}")
    choice: Choice = {}
    for key, given in columns.items():
        name = str(key).lower()
        if name not in keys or name in choice:
            raise SettingsError(f"{where}` has the stray key {key!r}; {suggest(key, keys)}")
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
    if lacking := [name for name in keys if name not in choice]:
        raise SettingsError(
            f"{where}` lacks {some(lacking)}; expected {some(keys)}, or no `columns` for "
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
    return Layout(found["time"], found["robot"][0] if "robot" in found else None, found["value"])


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
