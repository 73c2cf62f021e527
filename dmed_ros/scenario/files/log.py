"""Read a sensor log: wide, with a column for each robot, or long, with a row for each sample."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dmed_ros.errors import some
from dmed_ros.scenario.files import fleet_table
from dmed_ros.scenario.files.columns import Layout, check_choice, chosen_layout
from dmed_ros.scenario.files.guessing import (
    guessed_layout,
    refuse_quantities,
    refuse_unordered,
    single_layout,
)
from dmed_ros.scenario.files.recording import NO_VALUE, Recording, since_first
from dmed_ros.scenario.files.spelling import index_names
from dmed_ros.tables import headings
from dmed_ros.tables.cells import MISSING
from dmed_ros.tables.decimals import no_number, read_numbers
from dmed_ros.tables.table import Table, read_table
from dmed_ros.tables.text import within_memory
from dmed_ros.tables.times import read_times

_MOST_REPEATED = 0.25  # of the rows, whose value another one replaces at the same time


class Samples(NamedTuple):
    robots: tuple[str, ...]
    fields: tuple[str, ...]
    times: list[int]  # in nanoseconds
    owners: NDArray[np.intp]
    values: NDArray[np.float64]
    lines: list[int]


def read_log(
    path: Path, columns: Mapping[str, Any] | None = None, *, are_all_robots: bool = True
) -> tuple[Recording, list[str]]:
    """Return the log's samples, and warnings about it.

    `columns` gives the `time`, `robot` and `value` columns of a long table, by name or by position
    from 1. Unless `are_all_robots`, the caller picks among the columns of a wide one.
    """
    log, warnings = read_samples(path, columns, are_all_robots=are_all_robots)
    with within_memory(path):
        seconds = since_first(log.times, lambda at: f"{path}, line {log.lines[at]}")
        recording = Recording.from_samples(log.robots, log.fields, seconds, log.owners, log.values)
    is_fleet = len(recording.refusals)  # which lists robots that were never heard too
    return recording.among(recording.speakers()) if is_fleet else recording, warnings


def read_samples(
    path: Path, columns: Mapping[str, Any] | None, *, robot: str = "", are_all_robots: bool = True
) -> tuple[Samples, list[str]]:
    """With a `robot`, the whole file is that one's."""
    with within_memory(path):
        if columns is None:
            table = read_table(path, numbered=not robot)
            layout = single_layout(table) if robot else guessed_layout(table)
        else:
            choice = check_choice(path, columns, has_robot=not robot)
            names = [item for items in choice.values() for item in items if isinstance(item, str)]
            table = read_table(path, names=names)
            layout = chosen_layout(table, choice)
        times = read_times(table, layout.time)
        values = np.column_stack([_readings(table, column) for column in layout.values])
        if robot or layout.robot is not None:
            samples = _long(table, layout, robot, times, values)
        else:
            samples = _wide(table, layout, times, values)
            if are_all_robots:
                refuse_quantities(table, layout)
        if columns is None:
            refuse_unordered(table, layout, times)
        return samples, table.warnings()


def _readings(table: Table, column: int) -> NDArray[np.float64]:
    values = read_numbers(table, column)
    marked = np.array([cell.endswith("%") for cell in table.column(column)]) & ~np.isnan(values)
    if marked.any():
        first = int(marked.argmax())
        found = table.rows[first][column]
        for row in np.flatnonzero(~marked & (np.abs(values) > 0))[:1]:
            raise table.error(
                row,
                f"{table.rows[row][column]!r} has no % sign, but {found!r} on line "
                f"{table.lines[first]} has; write all of {table.label(column)} in one way",
            )
    return values


def _wide(
    table: Table, layout: Layout, times: list[int | None], values: NDArray[np.float64]
) -> Samples:
    names = [
        headings.without_unit(table.heading(column)) if table.header else str(place)
        for place, column in enumerate(layout.values, 1)
    ]
    if "" in names:
        label = table.label(layout.values[names.index("")])
        raise table.header_error(f"{label} has no heading; expected a robot's name or number")
    robots, places = index_names(names, lambda _, cause: table.header_error(cause))
    if len(robots) < len(names):
        twice = robots[int(np.bincount(places).argmax())]
        raise table.header_error(f"two columns are headed {twice}; expected one for each robot")
    timed = np.array([time is not None for time in times])[:, None]
    for row, place in np.argwhere(np.isnan(values) & timed).tolist():
        column = layout.values[place]
        if table.rows[row][column].lower() not in MISSING:
            table.skip(table.lines[row], no_number(table, row, column), "cell")
    rows, columns = np.nonzero(~np.isnan(values) & timed)
    if not len(rows):
        raise table.nothing_left("a time, then a number for each robot")
    if silent := sorted(set(range(len(names))) - set(columns.tolist())):
        found = some(robots[places[column]] for column in silent)
        table.note(table.header_line or table.lines[0], f"there is no sample of {found}")
    samples = values[rows, columns][:, None]
    return _samples(table, robots, ["value"], times, rows, places[columns], samples)


def _long(
    table: Table, layout: Layout, robot: str, times: list[int | None], values: NDArray[np.float64]
) -> Samples:
    names = [robot] * len(times) if layout.robot is None else table.column(layout.robot)
    named = np.array([bool(robot) or name.lower() not in MISSING for name in names])
    for row in np.flatnonzero(~named).tolist():
        table.skip(table.lines[row], f"no robot in {table.label(layout.robot or 0)}")
    if fleet_table.is_header(table.header or ()) and np.isfinite(values).any():
        values[[not any(row[at] for at in layout.values) for row in table.rows]] = NO_VALUE
    for row, place in np.argwhere(np.isnan(values)).tolist():
        table.skip(table.lines[row], no_number(table, row, layout.values[place]))
    timed = np.array([time is not None for time in times])
    rows = np.flatnonzero(named & timed & ~np.isnan(values).any(axis=1))
    if not len(rows):
        raise table.nothing_left("a time, a robot and a number in each row")
    robots, owners = index_names(
        [names[row] for row in rows.tolist()], lambda at, cause: table.error(rows[at], cause)
    )
    fields = [
        headings.without_unit(table.heading(column)).lower() or f"column_{column + 1}"
        for column in layout.values
    ]
    if len(set(fields)) < len(fields):
        fields = [f"column_{column + 1}" for column in layout.values]
    return _samples(table, robots, fields, times, rows, owners, values[rows])


def _samples(
    table: Table,
    robots: tuple[str, ...],
    fields: list[str],
    times: list[int | None],
    rows: NDArray[np.intp],
    owners: NDArray[np.intp],
    samples: NDArray[np.float64],
) -> Samples:
    timed = [times[row] or 0 for row in rows.tolist()]
    lines = [table.lines[row] for row in rows.tolist()]
    seconds = since_first(timed, lambda at: table.place(rows[at]))
    order = np.lexsort((seconds, owners))
    same = (np.diff(owners[order]) == 0) & (np.diff(seconds[order]) == 0)
    replaced = {}
    for at in np.flatnonzero(same & (samples[order][1:] != samples[order][:-1]).any(axis=1)):
        earlier, later = order[at : at + 2]
        cause = (
            f"line {lines[later]} has another value for {robots[owners[later]]} at the same time"
        )
        replaced[rows[earlier]] = cause
        table.skip(lines[earlier], cause)
    if len(replaced) > max(1, _MOST_REPEATED * len(set(lines))):
        raise table.error(
            min(replaced),
            f"{replaced[min(replaced)]}, and {len(replaced)} rows repeat a time in this way; "
            "expected finer times, or `columns: {time: …, robot: …, value: …}` to tell rows apart",
        )
    return Samples(robots, tuple(fields), timed, owners, samples, lines)
