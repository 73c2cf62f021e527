"""Tell a table's title, header and rows apart."""

import re
from collections import Counter
from pathlib import Path

from dmed_ros.errors import SettingsError
from dmed_ros.tables import headings
from dmed_ros.tables.cells import FIGURE, MISSING, SPACES, Row, sample

_MOST_TITLE_LINES = 200
# It begins as a number does, and goes on as a name: 1_2, 07A0012C.
_ID = re.compile(r"[0-9]+([_a-df-z]|e[0-9]*[_a-z])\w*", re.IGNORECASE)


def find_outline(
    path: Path, split: tuple[list[Row], list[Row], str], names: set[str], numbered: bool
) -> tuple[Row | None, list[Row], int]:
    """Return the header, the rows and their width. The last two arguments are `read_table`'s."""
    rows, comments, delimiter = split
    figures = [row.cells for row in sample(rows) if any(map(FIGURE.match, row.cells))]
    start = _first_data_row(rows, _figure_columns(figures))
    width = _usual_width([row.cells for row in sample(rows[start:])], delimiter)
    comments = [row for row in comments[:_MOST_TITLE_LINES] if row.line < rows[start].line]
    header = _find_header(rows[:start], comments, width, delimiter, names, numbered)
    if header:
        return header, [row for row in rows if row.line > header.line], width
    doubtful = [row for row in rows[:start] if len(row.cells) == width and _filled(row) > 1]
    for row in rows[start:_MOST_TITLE_LINES]:
        if _filled(row) >= width and _opens_header(row) and not FIGURE.match(row.cells[-1]):
            raise SettingsError(
                f"{path}, line {row.line}: found the header {row.text[:60]!r} below lines with "
                "numbers; expected it above them, or a # before each line of a title"
            )
    return None, doubtful + rows[start:], width


def _opens_header(row: Row) -> bool:
    return headings.role(row.cells[0]) in ("time", "sender", "receiver")


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def trimmed(cells: list[str]) -> list[str]:
    """Return cells without the empty ones at the end."""
    return cells[: max((place + 1 for place, cell in enumerate(cells) if cell), default=0)]


def _figure_columns(rows: list[list[str]]) -> list[int]:
    """List the columns that mostly hold numbers or times."""
    votes: Counter[int] = Counter()
    # Titles stand above the rows, so the later lines decide.
    for cells in rows[len(rows) // 2 :]:
        for column, cell in enumerate(cells):
            if cell.lower() not in MISSING:
                votes[column] += 1 if FIGURE.match(cell) else -1
    return sorted(column for column, vote in votes.items() if vote >= 0)


def _first_data_row(rows: list[Row], figure_columns: list[int]) -> int:
    top = rows[:_MOST_TITLE_LINES]
    for place, row in enumerate(top):
        cells = [row.cells[column] for column in figure_columns if column < len(row.cells)]
        given = [cell for cell in cells if cell.lower() not in MISSING]
        if given and cells[0] and _filled(row) > 1 and all(map(FIGURE.match, given)):
            return place
    return next((at for at, row in enumerate(top) if any(map(FIGURE.match, row.cells))), 0)


def _usual_width(rows: list[list[str]], delimiter: str) -> int:
    counts = Counter(len(cells) for cells in rows if any(map(FIGURE.match, cells)) or not rows[1:])
    if not counts:
        return len(rows[0])
    if delimiter == SPACES:
        # An empty cell leaves no word behind, so short rows may well be the most common.
        return max(width for width, count in counts.items() if 10 * count >= max(counts.values()))
    return max(counts, key=lambda width: (counts[width], width))


def _find_header(
    above: list[Row],
    comments: list[Row],
    width: int,
    delimiter: str,
    names: set[str],
    numbered: bool,
) -> Row | None:
    def known(row: Row) -> int:
        return sum(bool(headings.role(cell) or headings.plain(cell) in names) for cell in row.cells)

    def only_words(row: Row) -> bool:
        figures = [cell for cell in row.cells if FIGURE.match(cell) and not _ID.fullmatch(cell)]
        if _opens_header(row) and spans(row) and width > 2:
            return True
        return not figures or (numbered and all(map(str.isdigit, figures)))

    def spans(row: Row) -> bool:
        return len(trimmed(row.cells)) == width and _filled(row) >= max(width - 1, 2)

    above = [row for row in above if _filled(row) > 1]
    if len(above) > 1 and spans(above[-2]) and headings.is_time_unit(above[-1].cells[0]):
        above.pop()  # a row of units
    worded = [row for row in above if only_words(row)]
    full = [row for row in worded if spans(row)]
    choices = (
        [row for row in above if known(row) > 1 and spans(row)]
        or [row for row in full if known(row)]
        # Not as wide as its rows: a mismatch is reported, where ignoring it could misread them.
        or [row for row in worded if known(row) > 1 or (_opens_header(row) and row is above[-1])]
        or full
        # Between delimiters, rows may leave out their last, empty cells.
        or [row for row in worded[-1:] if delimiter != SPACES and _filled(row) > width]
        or [row for row in comments if len(row.cells) == width and known(row) and only_words(row)]
    )
    # A title can hold a known word too, but is unlikely to have the rows' width.
    return max(
        choices, key=lambda row: (len(row.cells) == width, known(row), row.line), default=None
    )
