"""Work out the columns of a sensor log that has no `columns`, and refuse what is not credible."""

import re
from collections.abc import Sequence

import numpy as np

from dmed_ros.errors import some
from dmed_ros.scenario.files.columns import Layout
from dmed_ros.tables import headings
from dmed_ros.tables.cells import MISSING, sample
from dmed_ros.tables.table import Table

_HOW = "say which is which with `columns: {time: …, robot: …, value: …}`"
_NO_TIME = "expected a column with the time, headed `time`"
_MOST_TURNS = 0.1  # of the rows, in which a time with no such heading goes the other way
_SINCE_2001 = 10**18  # nanoseconds
_QUANTITY = re.compile(
    r"(?<![a-z])(temp(erature)?|hum(idity)?|rh|(fluid_)?pressure|range|light|lux|volt(age|s)?|co2"
    r"|battery|rssi|lat(itude)?|lon(gitude)?|alt(itude)?|yaw|(co)?variance|std|status|data"
    r"|(?<=[_/])[xyz]|value|header|stamp|(nano)?sec)(?![a-z])"
)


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
        first, second = (re.sub("[0-9]", "", table.heading(at)) for at in (time[0], rest[0]))
        if first == second:
            raise table.header_error(f"the columns {found} all look like robots; {_NO_TIME}")
        table.note(table.header_line, f"took {table.label(time[0])} as the time")
    # A robot with no sample keeps its column, so that the ones after it keep their numbers.
    silent = sorted(set(range(time[-1] + 1, table.width)) - set(filled))
    silent = [at for at in silent if (table.heading(at) if table.header else at < rest[-1])]
    return Layout(time, None, sorted(rest + [at for at in silent if table.roles[at] != "note"]))


def single_layout(table: Table) -> Layout:
    """Find the columns of one robot's own file."""
    filled = table.filled_columns()
    time = _time_columns(table, filled)
    rest = [at for at in filled if at not in time and table.roles[at] not in ("note", "robot")]
    values = [at for at in rest if table.roles[at] == "value"] or rest
    if len(values) != 1:
        raise table.header_error(
            f"found {some(table.header or table.rows[0], 12)}; expected a time and one value, or "
            "`columns: {time: …, value: …}`. A message's stamp is `time: [1, 2]`"
        )
    return Layout(time, None, values)


def refuse_unordered(table: Table, layout: Layout, times: Sequence[int | None]) -> None:
    """Stop where a column was only guessed to be the time, and goes up and down like a reading."""
    column, given = layout.time[0], [time for time in times if time is not None]
    is_plainly_a_time = min(given) == 0 or min(given) >= _SINCE_2001
    if is_plainly_a_time or table.roles[column] == "time" or layout.robot is not None:
        return
    steps = np.diff(np.array(given, float))
    turns = min(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0))
    if turns > _MOST_TURNS * len(steps) or (len(steps) and not steps.any()):
        found = some(table.column(column), 4)
        raise table.error(
            0, f"{table.label(column)} ({found}) does not run like a time; {_NO_TIME}"
        )


def refuse_quantities(table: Table, layout: Layout) -> None:
    """Stop where two columns of a wide table seem to be one robot's, as tb1_temp and tb1_hum."""
    seen: dict[str, int] = {}
    for column in layout.values if table.header else ():
        name = headings.without_unit(table.heading(column)).lower()
        owner = headings.plain(_QUANTITY.sub("", re.sub(r"(?<=[0-9])[_/][^0-9]+$", "", name)))
        if (other := seen.setdefault(owner, column)) != column:
            raise table.header_error(
                f"{table.label(other)} and {table.label(column)} seem to be two quantities of one "
                "robot; keep one column for each robot, or list those to use under `robots`"
            )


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
