"""A table as people save it: find its header and its rows, and keep count of what is skipped."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from dmed_ros.errors import SettingsError, some
from dmed_ros.free_memory import in_units, memory_limit
from dmed_ros.limits import MAX_DATA_BYTES
from dmed_ros.tables import headings
from dmed_ros.tables.cells import FIGURE, SPACES, Row, sample, split_rows
from dmed_ros.tables.outline import find_outline, trimmed
from dmed_ros.tables.text import GROUP_SPACE, read_text

_DATE = re.compile(r"[0-9]+[-./]\w+[-./][0-9]+")
_CLOCK = re.compile(r"[0-9]+:[0-9]{2}")
# The peak of reading a table, besides a few copies of its text. A test holds these to it.
_ROW_BYTES, _CELL_BYTES, _TEXT_COPIES = 200, 190, 4


@dataclass
class Table:
    """Rows of equal width, as text. Columns count from 0 here, and from 1 in messages."""

    path: Path
    delimiter: str
    header: list[str] | None = None
    header_line: int = 0
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    _notes: list[str] = field(default_factory=list)
    _skipped: dict[str, dict[int, str]] = field(default_factory=dict)

    @property
    def width(self) -> int:
        return len(self.rows[0])

    @cached_property
    def roles(self) -> list[str | None]:
        """What the header says that each column holds."""
        return [headings.role(self.heading(column)) for column in range(self.width)]

    @cached_property
    def sampled_cells(self) -> set[str]:
        """Cells from all over the table, enough to show how it writes numbers."""
        return {cell for row in sample(self.rows) for cell in sample(row)}

    @cached_property
    def has_commas(self) -> bool:
        return any("," in cell for cell in self.sampled_cells)

    def column(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def heading(self, column: int) -> str:
        return self.header[column] if self.header else ""

    def label(self, column: int) -> str:
        """Name a column in a message."""
        heading = self.heading(column)
        return f"column {column + 1} ({heading!r})" if heading else f"column {column + 1}"

    def filled_columns(self) -> list[int]:
        """List the columns that hold data, without a data frame's row numbers."""
        columns = [at for at in range(self.width) if any(row[at] for row in self.rows)]
        first = self.heading(columns[0]).lower()
        if self.header and first in ("", "index", "unnamed: 0") and len(columns) > 2:
            counts = all(row[columns[0]].isdigit() for row in self.rows)
            if counts and any(self.roles):
                return columns[1:]
        return columns

    def find(self, role: str) -> int | None:
        """Return the column whose heading gives it `role`, if there is one."""
        found = [column for column, other in enumerate(self.roles) if other == role]
        if len(found) > 1:
            raise self.header_error(
                f"{some(map(self.label, found))} could each be the {role}; rename all but one"
            )
        return found[0] if found else None

    def place(self, row: int) -> str:
        return f"{self.path}, line {self.lines[row]}"

    def error(self, row: int, message: str) -> SettingsError:
        return SettingsError(f"{self.place(row)}: {message}")

    def header_error(self, message: str) -> SettingsError:
        return SettingsError(f"{self.path}, line {self.header_line or self.lines[0]}: {message}")

    def note(self, line: int, message: str) -> None:
        """Warn of a choice that the reader made."""
        self._notes.append(f"{self.path}, line {line}: {message}")

    def skip(self, line: int, cause: str, what: str = "row") -> None:
        """Count a row as skipped, once however many things are wrong with it."""
        self._skipped.setdefault(what, {}).setdefault(line, cause)

    def nothing_left(self, expected: str) -> SettingsError:
        """Make the error for a table in which every row was skipped."""
        causes = self._skipped.get("row") or next(iter(self._skipped.values()), {})
        cause = f" (line {min(causes)}: {causes[min(causes)]})" if causes else ""
        return SettingsError(f"{self.path}: no row can be used{cause}; expected {expected}")

    def warnings(self) -> list[str]:
        counts = [
            f"{self.path}: skipped {'cells in ' if what == 'cell' else ''}{len(causes)} "
            f"row{'s; the first is' if len(causes) > 1 else ','} line {min(causes)}: "
            f"{causes[min(causes)]}"
            for what, causes in self._skipped.items()
        ]
        return self._notes + counts


def read_table(path: Path, *, names: Iterable[str] = (), numbered: bool = False) -> Table:
    """Read a delimited text file.

    `names` are headings that the caller expects, beside the usual ones. `numbered` says that
    headings after the first may be robots' numbers.
    """
    rows, _, delimiter = split = split_rows(_text_that_fits(path))
    table = Table(path, delimiter)
    if not any(FIGURE.match(cell) for row in rows for cell in row.cells):
        found = f", line {rows[-1].line}: found {rows[-1].text[:60]!r};" if rows else ":"
        raise SettingsError(f"{path}{found} expected rows with numbers, and there are none")
    header, rows, width = find_outline(path, split, {*map(headings.plain, names)}, numbered)
    if header:
        table.header, table.header_line = trimmed(header.cells), header.line
        if delimiter == SPACES and width == len(table.header) + 1:
            _join_dates(rows)
        # A spreadsheet saves a column with no heading too, as an empty cell in the header.
        width = max(len(table.header), min(width, len(header.cells)))
        table.header += [""] * (width - len(table.header))
    _fill(table, rows, width)
    if not table.rows:
        raise table.nothing_left(f"rows of {width} cells")
    return table


def bytes_to_read(text: str) -> int:
    rows = text.count("\n") + 1
    head = text[: 2**16]  # between spaces, count the words of a part
    cells = rows + max(map(text.count, ",;|"))
    cells = max(cells, text.count("\t"), len(head.split()) * len(text) // len(head))
    return _ROW_BYTES * rows + _CELL_BYTES * cells + _TEXT_COPIES * len(text)


def _text_that_fits(path: Path) -> str:
    """Near the end of its memory, Python crawls for minutes before it gives up."""
    text = read_text(path, MAX_DATA_BYTES, is_log=True)
    if (needed := bytes_to_read(text)) > (limit := memory_limit()).bytes:
        raise SettingsError(
            f"{path}: too large for the memory that is free. Reading it needs about "
            f"{in_units(needed)}, and the limit is {in_units(limit.bytes)} ({limit.cause}); keep "
            "only the rows and columns that the run needs"
        )
    return text


def _join_dates(rows: list[Row]) -> None:
    """Make one cell of a date and a time that share one heading."""
    for _, cells, _ in rows:
        for place in range(len(cells) - 1):
            if _CLOCK.match(cells[place + 1]) and _DATE.fullmatch(cells[place]):
                cells[place : place + 2] = [f"{cells[place]} {cells[place + 1]}"]
                break


def _fill(table: Table, rows: Sequence[Row], width: int) -> None:
    header = [cell.lower() for cell in table.header or ()]
    telltale = next((cell for cell in header if headings.role(cell)), None)
    # Where single spaces part the cells, two spaces are an empty cell.
    single_spaces = not any(
        "  " in row.text.strip() or "\t" in row.text
        for row in sample(list(rows))
        if len(row.cells) == width
    )
    padded: list[int] = []
    for line, cells, text in rows:
        if telltale and telltale in text.lower() and telltale in map(str.lower, cells):
            if trimmed([cell.lower() for cell in cells]) == trimmed(header):
                continue
            if sum(cell.lower() in header for cell in cells if cell) > 1:
                raise SettingsError(
                    f"{table.path}, line {line}: found a second header, {text[:60]!r}, that "
                    f"differs from line {table.header_line}; expected one table in a file"
                )
        if GROUP_SPACE in text and table.delimiter == SPACES and len(cells) != len(header):
            found = next(word for word in text.split(" ") if GROUP_SPACE in word)
            raise SettingsError(
                f"{table.path}, line {line}: {found!r} may be one number or two; remove that "
                "non-breaking space, or put semicolons between the cells"
            )
        if len(cells) > width and not any(cells[width:]):
            cells = cells[:width]
        if len(cells) < width and table.delimiter == SPACES and single_spaces:
            cells = spaced if len(spaced := text.split(" ")) == width else cells
        if len(cells) != width:
            found = f"found {len(cells)} cell{'s' * (len(cells) > 1)} in {text.strip()[:60]!r}"
            cause = f"{found}, expected {width}"
            is_data = 2 * sum(bool(FIGURE.match(cell)) for cell in cells) >= len(cells)
            if len(cells) > width and is_data:
                hint = f" as on line {table.header_line}" if header else " as in the other rows"
                if table.delimiter == ",":
                    hint += "; with decimal commas, put semicolons between the cells"
                raise SettingsError(f"{table.path}, line {line}: {cause}{hint}")
            # Between spaces, nothing tells which cell is missing; a last row may be cut short.
            cut = line == rows[-1].line and not padded
            if len(cells) > width or table.delimiter == SPACES or len(cells) == 1 or cut:
                table.skip(line, cause)
                continue
            padded.append(line)
            cells = cells + [""] * (width - len(cells))
        table.rows.append(cells)
        table.lines.append(line)
    if padded:
        table.note(
            padded[0],
            f"fewer than {width} cells ({len(padded)} such in all); took the last ones as empty",
        )
