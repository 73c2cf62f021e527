"""A table as people save it: find its header and its rows, and keep count of what is skipped."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from dmed_ros.errors import SettingsError, some
from dmed_ros.limits import MAX_DATA_BYTES
from dmed_ros.scenario.files import headings
from dmed_ros.scenario.files.cells import SPACES, Row, sample, split_rows
from dmed_ros.scenario.files.text import read_text

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "-", "--", "–", "?"})

_MOST_TITLE_LINES = 200
# How a number, a date or a time starts. A name never does.
_FIGURE = re.compile(r"'?[-+]?[.,]?[0-9]|(\w{3,9},? )?\w{3,9}\.? [0-9]{1,2},? [0-9]{4}")
_DATE = re.compile(r"[0-9]+[-./]\w+[-./][0-9]+")
_CLOCK = re.compile(r"[0-9]+:[0-9]{2}")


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

    def error(self, row: int, message: str) -> SettingsError:
        return SettingsError(f"{self.path}, line {self.lines[row]}: {message}")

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


@contextmanager
def within_memory(path: Path) -> Iterator[None]:
    """Turn running out of memory on a file into a message."""
    try:
        yield
    except MemoryError:
        raise SettingsError(f"{path}: too large for the memory that is free") from None


def read_table(path: Path, *, names: Iterable[str] = (), numbered: bool = False) -> Table:
    """Read a delimited text file.

    `names` are headings that the caller expects, beside the usual ones. `numbered` says that
    headings after the first may be robots' numbers.
    """
    rows, comments, delimiter = split_rows(read_text(path, MAX_DATA_BYTES))
    table = Table(path, delimiter)
    figures = [row.cells for row in sample(rows) if any(map(_FIGURE.match, row.cells))]
    if not figures:
        found = f", line {rows[-1].line}: found {rows[-1].text[:60]!r};" if rows else ":"
        raise SettingsError(f"{path}{found} expected rows with numbers, and there are none")
    start = _first_data_row(rows, _figure_columns(figures))
    body = [row.cells for row in sample(rows[start:])]
    width = _usual_width(body, delimiter)
    above = [row for row in comments[:_MOST_TITLE_LINES] if row.line < rows[start].line]
    header = _find_header(rows[:start], above, width, {*map(headings.plain, names)}, numbered)
    if header:
        table.header, table.header_line = _trimmed(header.cells), header.line
        rows = [row for row in rows if row.line > header.line]
        if delimiter == SPACES and width == len(table.header) + 1:
            _join_dates(rows)
        # A spreadsheet saves a column with no heading too, as an empty cell in the header.
        width = max(len(table.header), min(width, len(header.cells)))
        table.header += [""] * (width - len(table.header))
    else:
        doubtful = [row for row in rows[:start] if len(row.cells) == width and _filled(row) > 1]
        rows = doubtful + rows[start:]
    _fill(table, rows, width)
    if not table.rows:
        raise table.nothing_left(f"rows of {width} cells")
    return table


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((place + 1 for place, cell in enumerate(cells) if cell), default=0)]


def _figure_columns(rows: list[list[str]]) -> list[int]:
    """List the columns that mostly hold numbers or times."""
    votes: Counter[int] = Counter()
    # Titles stand above the rows, so the later lines decide.
    for cells in rows[len(rows) // 2 :]:
        for column, cell in enumerate(cells):
            if cell.lower() not in MISSING:
                votes[column] += 1 if _FIGURE.match(cell) else -1
    return sorted(column for column, vote in votes.items() if vote >= 0)


def _first_data_row(rows: list[Row], figure_columns: list[int]) -> int:
    top = rows[:_MOST_TITLE_LINES]
    for place, row in enumerate(top):
        cells = [row.cells[column] for column in figure_columns if column < len(row.cells)]
        given = [cell for cell in cells if cell.lower() not in MISSING]
        if given and cells[0] and _filled(row) > 1 and all(map(_FIGURE.match, given)):
            return place
    return next((at for at, row in enumerate(top) if any(map(_FIGURE.match, row.cells))), 0)


def _usual_width(rows: list[list[str]], delimiter: str) -> int:
    counts = Counter(len(cells) for cells in rows if any(map(_FIGURE.match, cells)) or not rows[1:])
    if not counts:
        return len(rows[0])
    if delimiter == SPACES:
        # An empty cell leaves no word behind, so short rows may well be the most common.
        return max(width for width, count in counts.items() if 10 * count >= max(counts.values()))
    return max(counts, key=lambda width: (counts[width], width))


def _find_header(
    above: list[Row], comments: list[Row], width: int, names: set[str], numbered: bool
) -> Row | None:
    def known(row: Row) -> int:
        return sum(bool(headings.role(cell) or headings.plain(cell) in names) for cell in row.cells)

    def only_words(row: Row) -> bool:
        figures = [cell for cell in row.cells if _FIGURE.match(cell)]
        return not figures or (numbered and all(map(str.isdigit, figures)))

    def spans(row: Row) -> bool:
        return len(_trimmed(row.cells)) >= width and _filled(row) >= max(width - 1, 2)

    above = [row for row in above if _filled(row) > 1]
    worded = [row for row in above if only_words(row)]
    full = [row for row in worded if spans(row)]
    choices = (
        [row for row in above if known(row) > 1 and spans(row)]
        or [row for row in full if known(row)]
        # Too narrow for its rows: the mismatch is reported, where ignoring it could misread them.
        or [row for row in worded if known(row) > 1 or (known(row) and row is above[-1])]
        or [row for row in full if len(_trimmed(row.cells)) == width]
        or [row for row in comments if len(row.cells) == width and known(row) and only_words(row)]
    )
    # A title can hold a known word too, but is unlikely to have the rows' width.
    return max(
        choices, key=lambda row: (len(row.cells) == width, known(row), row.line), default=None
    )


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
            if _trimmed([cell.lower() for cell in cells]) == _trimmed(header):
                continue
            if sum(cell.lower() in header for cell in cells if cell) > 1:
                raise SettingsError(
                    f"{table.path}, line {line}: found a second header, {text[:60]!r}, that "
                    f"differs from line {table.header_line}; expected one table in a file"
                )
        if len(cells) > width and not any(cells[width:]):
            cells = cells[:width]
        if len(cells) < width and table.delimiter == SPACES and single_spaces:
            cells = spaced if len(spaced := text.split(" ")) == width else cells
        if len(cells) != width:
            found = f"found {len(cells)} cell{'s' * (len(cells) > 1)} in {text.strip()[:60]!r}"
            cause = f"{found}, expected {width}"
            is_data = 2 * sum(bool(_FIGURE.match(cell)) for cell in cells) >= len(cells)
            if len(cells) > width and is_data:
                raise SettingsError(f"{table.path}, line {line}: {cause}{_width_hint(table)}")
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


def _width_hint(table: Table) -> str:
    like = f" as on line {table.header_line}" if table.header else " as in the other rows"
    if table.delimiter == ",":
        return f"{like}; with decimal commas, put semicolons between the cells"
    return like
