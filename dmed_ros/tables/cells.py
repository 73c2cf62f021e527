"""Find a table's delimiter, and split its lines into cells."""

import csv
import re
from collections import Counter
from typing import NamedTuple

SPACES = " "
MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "-", "--", "–", "?"})
# How a number, a date or a time starts. A name never does.
FIGURE = re.compile(r"['(]?[-+–]?[.,]?[0-9]|(\w{3,9},? )?\w{3,9}\.? [0-9]{1,2},? [0-9]{4}")

_SAMPLE_LINES = 400
_MOST_WRAPPED_LINES = 5
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_REMARK = re.compile(r" #[ a-z].*")
# A spreadsheet's #N/A, #DIV/0! or ##### starts a row to count as skipped, not a comment.
_CELL_ERROR = re.compile(r"#(N/A|NV|[A-Z][A-Z/0]+[!?]|##+) *[,;|\t]")
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9][0-9T:.-]*,[0-9]+([eE][-+]?[0-9]+)?[%Z]?")
_DATE_AND_CLOCK = re.compile(r"[0-9]+[-./][0-9]+[-./][0-9]+ [0-9]+:[0-9:.]+,[^ ]*")
# These belong to the word before them: "75 %", "1:30 PM", "time (s)".
_SUFFIX = r"%|[AP]M\b|[ap]m\b|UTC\b|\([^()]*\)|\[[^\[\]]*\]"
_WORD = re.compile(rf'"([^"]*)"|(\S+(?: (?:{_SUFFIX}))*)')
_NEEDS_CARE = re.compile(r'["%(\[]| [AP]M| [ap]m| UTC')


class Row(NamedTuple):
    """One line of a table."""

    line: int
    cells: list[str]
    text: str


def split_rows(text: str) -> tuple[list[Row], list[Row], str]:
    """Return the rows that hold anything, the `#` comments above them, and the delimiter."""
    lines = text.split("\n")
    declared = _DECLARED.fullmatch(lines[0].strip(" "))
    if declared:
        lines[0] = ""
    if '"' in text:
        _join_wrapped(lines)
    delimiter = declared[1] if declared else _find_delimiter(lines)
    rows, comments = [], []
    for number, line in enumerate(lines, 1):
        if "#" in line:
            if line.lstrip().startswith("#") and not _CELL_ERROR.match(line):
                comments.append(Row(number, _split(line.lstrip("# "), delimiter), line))
                continue
            if '"' not in line:
                line = _REMARK.sub("", line)
        cells = _split(line, delimiter)
        if any(cells):
            rows.append(Row(number, cells, line))
    return rows, comments, delimiter


def sample(items: list) -> list:
    """Take a few hundred items from all over a list."""
    return items[:: len(items) // _SAMPLE_LINES + 1]


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        if _NEEDS_CARE.search(line):
            return [quoted.strip() or word for quoted, word in _WORD.findall(line)]
        return line.split()
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _join_wrapped(lines: list[str]) -> None:
    """Put a quoted cell that holds line breaks on one line, and keep the line numbers."""
    for first, line in enumerate(lines):
        if line.count('"') % 2 and re.search(r'(^|[,;\t])"[^"]*$', line):
            for last in range(first + 1, min(first + 1 + _MOST_WRAPPED_LINES, len(lines))):
                if '"' in lines[last]:
                    if re.match(r'([^"]|"")*"($|[,;\t])', lines[last]):
                        lines[first] = " ".join(lines[first : last + 1])
                        lines[first + 1 : last + 1] = [""] * (last - first)
                    break


def _find_delimiter(lines: list[str]) -> str:
    filled = [line for line in lines if line.strip(" \t,;|").lstrip()[:1] not in ("", "#", "{")]
    # A title may hold any mark, and may outnumber a few rows; the rows come last.
    probes = [
        _REMARK.sub("", _QUOTED.sub("q", line)) for line in sample(filled[len(filled) // 2 :])
    ]
    probes = [line for line in probes if re.search("[0-9]", line)] or probes
    for mark in ";|\t,":
        marked = [line for line in probes if mark in line.strip(" ")]
        if not marked or 2 * len(marked) < len(probes):
            continue
        if mark == "\t" and ("," in marked[0] and all(",\t" in line for line in marked)):
            continue
        if mark == "\t" and _tabs_only_align(probes + filled[:1]):
            return SPACES
        if mark == "," and 2 * sum(map(_commas_are_decimal, marked)) > len(marked):
            # "0,20 C" could be two cells either way, but a header's commas are never decimal.
            headed = any(re.fullmatch(r"[A-Za-z_]+(,\w+)+", line) for line in filled[:5])
            return mark if headed else SPACES
        return mark
    return SPACES


def _tabs_only_align(lines: list[str]) -> bool:
    """Tell whether tabs were typed to line columns up, mixed with spaces or several at a time."""
    if any(re.search(r"(^|\t)[-+]?[0-9.]+ +[-+]?[0-9]+(\.|\t|$)", line) for line in lines[:-1]):
        return not any(re.search(r"[0-9] [0-9]{3}\b", line) for line in lines)
    by_tabs = Counter(line.rstrip().count("\t") for line in lines)
    by_words = Counter(len(line.split()) for line in lines)
    return len(by_tabs) > 1 and len(by_words) == 1


def _commas_are_decimal(line: str) -> bool:
    words = line.split()
    return (
        len(words) > 1
        and all(_DECIMAL_COMMA.fullmatch(word) for word in words if "," in word)
        and not _DATE_AND_CLOCK.fullmatch(line.strip())
    )
