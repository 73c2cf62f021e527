"""Read a table's numbers, with a decimal point or comma, digit groups or a percent sign."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from dmed_ros.tables import headings
from dmed_ros.tables.cells import MISSING
from dmed_ros.tables.table import Table

NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]{1,3})?")

_SPACED_GROUP = re.compile(r"(?<=[0-9])[\s'’](?=[0-9]{3}(?![0-9]))")
# A spreadsheet's other ways to write a negative number: (1.5) and 1.5-
_ACCOUNTING = re.compile(r"\(([0-9][0-9.,]*)\)|([0-9][0-9.,]*)-")
_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_WITH_MARK = {
    mark: re.compile(
        rf"[-+]?([0-9]*|[1-9][0-9]{{0,2}}([{group}][0-9]{{3}})+)([{mark}][0-9]*)?([eE][-+]?[0-9]+)?"
    )
    for mark, group in (".,", ",.")
}


def with_points(table: Table, column: int) -> list[str]:
    """Return a column with each number spelled as Python reads it, and other cells as they are."""
    cells = table.column(column)
    text = "\n".join(cells) + "\n"
    if not table.has_commas and not re.search("[,'’ \u202f–(]|[0-9]-\n", text):
        return cells
    bare = {cell: _bare(cell) for cell in dict.fromkeys(cells)}
    shown = _marks_shown(bare.values())
    if not shown and any(map(_EITHER.fullmatch, bare.values())):
        shown = _marks_shown(map(_bare, table.sampled_cells))
    spelled = {}
    for cell, number in bare.items():
        marks = [mark for mark, form in _WITH_MARK.items() if form.fullmatch(number)]
        if not marks:
            spelled[cell] = cell
            continue
        mark = marks[0]
        if either := _EITHER.fullmatch(number):
            mark = _settle(either[1], shown, table.delimiter)
            if not mark:
                raise table.error(
                    cells.index(cell),
                    f"{cell!r} could be {re.sub('[.,]', '', number)} or a number near "
                    f"{number[:-4]}; write the numbers in {table.label(column)} with a decimal "
                    "point and no thousands separator",
                )
        number = number.replace("," if mark == "." else ".", "").replace(",", ".")
        spelled[cell] = number + "%" * cell.endswith("%")
    return [spelled[cell] for cell in cells]


def read_numbers(table: Table, column: int) -> NDArray[np.float64]:
    """Return a column's numbers, with 75% as 0.75, and NaN where a cell holds no finite number."""
    cells = with_points(table, column)
    known = {cell: _number(cell) for cell in set(cells)}
    values = np.array([known[cell] for cell in cells], float)
    values[np.isinf(values)] = math.nan
    return values


def no_number(table: Table, row: int, column: int) -> str:
    """Say why a cell gave no number."""
    cell = table.rows[row][column]
    if cell.lower() in MISSING:
        return f"no value in {table.label(column)}"
    return f"found {cell[:40]!r} in {table.label(column)}, expected a finite number"


def read_probabilities(table: Table, column: int, used: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Return the `used` rows' probabilities or percentages as numbers from 0 to 1; else NaN."""
    values = np.where(used, read_numbers(table, column), math.nan)
    may_be_percent = not table.header or table.roles[column] is not None
    bare = np.array(["%" not in cell for cell in table.column(column)]) & (values > 0)
    if bare.any():
        first, largest = int(bare.argmax()), values[bare].max()
        if headings.says_percent(table.heading(column)):
            if largest <= 1:
                raise table.error(
                    first,
                    f"{table.label(column)} is in percent, but no value is above 1, so "
                    f"{table.rows[first][column]!r} could be a fraction; write it with a % sign, "
                    "or take the percent out of the header",
                )
            values[bare] /= 100
        # One stray 1.5 among fractions is a slip, and must not rescale the rest.
        elif may_be_percent and 10 < largest <= 100 and np.median(values[bare]) > 1:
            table.note(
                table.lines[int((bare & (values > 1)).argmax())],
                f"{table.label(column)} goes up to {largest:g}, so it is read as percentages",
            )
            values[bare] /= 100
    wrong = np.flatnonzero((values < 0) | (values > 1))
    if len(wrong):
        raise table.error(
            wrong[0],
            f"found {table.rows[wrong[0]][column]!r} in {table.label(column)}; expected a "
            "probability from 0 to 1, or a percentage from 0% to 100%",
        )
    return values


def _number(cell: str) -> float:
    if NUMBER.fullmatch(cell):
        return float(cell)
    if cell.endswith("%") and NUMBER.fullmatch(cell[:-1]):
        return float(Decimal(cell[:-1]).scaleb(-2))
    return math.nan


def _bare(cell: str) -> str:
    # A leading apostrophe is how a spreadsheet keeps a number as text.
    number = _SPACED_GROUP.sub("", cell.lstrip("'").removesuffix("%").rstrip().replace("–", "-"))
    negative = _ACCOUNTING.fullmatch(number)
    return f"-{negative[1] or negative[2]}" if negative else number


def _marks_shown(numbers: Iterable[str]) -> set[str]:
    """Collect the decimal marks that numbers prove; "grouped" if one has digit groups too."""
    shown = set()
    for number in numbers:
        marks = [mark for mark, form in _WITH_MARK.items() if form.fullmatch(number)]
        if len(marks) == 1 and any(map(str.isdigit, number)):
            shown.add(marks[0])
            if ("," if marks[0] == "." else ".") in number:
                shown.add("grouped")
    return shown


def _settle(found: str, shown: set[str], delimiter: str) -> str:
    """Return the decimal mark by which to read 1.234 or 1,234, or "" if nothing tells."""
    other = "," if found == "." else "."
    if other not in shown:
        return found if found in shown or found == "." or delimiter == ";" else ""
    if found not in shown and ("grouped" in shown or delimiter == found):
        return other
    return ""
