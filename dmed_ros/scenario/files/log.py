"""Read a sensor log: wide, with a column for each robot, or long, with a row for each sample."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmed_ros.errors import some
from dmed_ros.scenario.files.columns import Layout, check_choice, chosen_layout, guessed_layout
from dmed_ros.scenario.files.recording import Recording
from dmed_ros.scenario.files.spelling import index_names
from dmed_ros.tables import headings
from dmed_ros.tables.cells import MISSING
from dmed_ros.tables.decimals import no_number, read_numbers
from dmed_ros.tables.table import Table, read_table, within_memory
from dmed_ros.tables.times import read_times, since_first


def read_log(path: Path, columns: Mapping[str, Any] | None = None) -> tuple[Recording, list[str]]:
    """Return the log's samples, and warnings about it.

    `columns` gives the `time`, `robot` and `value` columns of a long table, by name or by position
    from 1.
    """
    with within_memory(path):
        if columns is None:
            table = read_table(path, numbered=True)
            layout = guessed_layout(table)
        else:
            choice = check_choice(path, columns)
            names = [item for items in choice.values() for item in items if isinstance(item, str)]
            table = read_table(path, names=names)
            layout = chosen_layout(table, choice)
        times = read_times(table, layout.time)
        values = np.column_stack([_readings(table, column) for column in layout.values])
        if layout.robot is None:
            recording = _wide(table, layout, times, values)
        else:
            recording = _long(table, layout, layout.robot, times, values)
        return recording, table.warnings()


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
) -> Recording:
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
    return _recording(table, robots, ["value"], times, rows, places[columns], samples)


def _long(
    table: Table, layout: Layout, robot: int, times: list[int | None], values: NDArray[np.float64]
) -> Recording:
    names = table.column(robot)
    named = np.array([name.lower() not in MISSING for name in names])
    for row in np.flatnonzero(~named).tolist():
        table.skip(table.lines[row], f"no robot in {table.label(robot)}")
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
    return _recording(table, robots, fields, times, rows, owners, values[rows])


def _recording(
    table: Table,
    robots: tuple[str, ...],
    fields: list[str],
    times: list[int | None],
    rows: NDArray[np.intp],
    owners: NDArray[np.intp],
    samples: NDArray[np.float64],
) -> Recording:
    seconds = since_first(times, rows)
    order = np.lexsort((seconds, owners))
    same = (np.diff(owners[order]) == 0) & (np.diff(seconds[order]) == 0)
    for at in np.flatnonzero(same & (samples[order][1:] != samples[order][:-1]).any(axis=1)):
        earlier, later = (table.lines[rows[sample]] for sample in order[at : at + 2])
        cause = f"line {later} has another value for {robots[owners[order[at]]]} at the same time"
        table.skip(earlier, cause)
    return Recording.from_samples(robots, fields, seconds, owners, samples)
