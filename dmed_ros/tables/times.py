"""Read a table's times: seconds or another unit, dates, or times of day."""

import math
import re
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise

from dmed_ros.errors import some
from dmed_ros.tables import headings
from dmed_ros.tables.cells import MISSING
from dmed_ros.tables.decimals import NUMBER, with_points
from dmed_ros.tables.table import Table

# Times are whole nanoseconds until the first is subtracted: a float of seconds since 1970 is too
# coarse to tell whether a round falls on a sample.
_SECOND = 10**9
_DAY = 86400 * _SECOND
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?:^|,? +|(?<=[0-9])[T_])([0-9]{1,4}):([0-5][0-9])(?::([0-5][0-9]|60))?(?:[.,]([0-9]+))?"
    r" ?(?:([ap])\.?m\.?)? ?(z|utc|gmt|(?:utc|gmt)?([-+])([0-9]{2}):?([0-9]{2})?)?$",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"([0-9]{4})([0-9]{2})([0-9]{2})[T_]([0-9]{2})([0-9]{2})([0-9]{2})(.*)")
_DIGIT_DATE = re.compile(r"([0-9]{1,4})([-./]) ?([0-9]{1,2})\2 ?([0-9]{1,4})")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", re.IGNORECASE)
_EXPECTED = "expected seconds, or a date and time such as 2024-03-08 12:00:30"
_SPREADSHEET_DAYS = (36_526, 55_000)  # the years 2000 to 2050
# The sizes that a time since 1970 has in each unit, from 2001 to 2096.
_SINCE_1970 = (("milliseconds", 10**6), ("microseconds", 10**3), ("nanoseconds", 1))


def read_times(table: Table, columns: Sequence[int]) -> list[int | None]:
    """Return each row's time in nanoseconds, or None for a row that is then counted as skipped."""
    parts = [table.column(column) for column in columns]
    cells = parts[0] if len(parts) == 1 else [" ".join(row) for row in zip(*parts, strict=True)]
    if any(":" in cell and _CLOCK.search(cell) for cell in cells[-1000:]):
        times = _from_dates(table, cells)
    else:
        times = _from_numbers(table, columns)
        if 2 * times.count(None) > len(times):
            dates = _from_dates(table, cells)
            times = dates if dates.count(None) < times.count(None) else times
    for row, time in enumerate(times):
        if time is None:
            cell = cells[row].strip()
            cause = "no time" if cell.lower() in MISSING else f"found {cell[:40]!r}, {_EXPECTED}"
            table.skip(table.lines[row], cause)
    return times


def _from_numbers(table: Table, columns: Sequence[int]) -> list[int | None]:
    parts = [[_decimal(cell) for cell in with_points(table, column)] for column in columns]
    if not all(any(number is not None for number in part) for part in parts):
        return [None] * len(table.rows)
    # The unit may be in a row of its own, which is then skipped.
    labels = [(table.heading(column), table.rows[0][column]) for column in columns]
    units = [headings.time_unit(heading) or headings.time_unit(cell) for heading, cell in labels]
    if units == [None, None] and all(n % 1 == 0 and n < _SECOND for n in parts[1] if n):
        units[1] = 1  # a stamp, as `ros2 topic echo --csv` writes it
        if 0 < max(n or 0 for n in parts[1]) < 10**6:
            table.note(table.lines[0], f"{table.label(columns[1])} is read as nanoseconds")
    elif len(columns) > 1 and (None in units or len(set(units)) < len(units)):
        raise table.header_error(
            f"cannot join the numbers in {some(map(table.label, columns))} into one time; "
            "expected a date and a time of day, or headings with units such as sec and nanosec"
        )
    scales = [unit or _unnamed_unit(table, columns[0], parts[0]) for unit in units]
    return [
        None if None in row else round(sum(n * scale for n, scale in zip(row, scales, strict=True)))
        for row in zip(*parts, strict=True)
    ]


def _decimal(cell: str) -> Decimal | None:
    return Decimal(cell) if NUMBER.fullmatch(cell) and math.fabs(float(cell)) < 1e30 else None


def _unnamed_unit(table: Table, column: int, numbers: list[Decimal | None]) -> int:
    row, first = next((row, number) for row, number in enumerate(numbers) if number is not None)
    found = table.rows[row][column]
    looks_like_date = re.fullmatch(r"(19|20)[0-9]{2}[01][0-9][0-3][0-9]([0-9]{6})?", found)
    given = [number for number in numbers if number is not None]
    may_be_days = all(_SPREADSHEET_DAYS[0] < number < _SPREADSHEET_DAYS[1] for number in given)
    if looks_like_date or (may_be_days and _are_days(table.heading(column), given)):
        raise table.error(
            row,
            f"{found!r} could be seconds or a date; write dates as 2024-03-08 12:00:30, or put the "
            "unit in the header, as in `time (s)` or `time (days)`",
        )
    if may_be_days:
        table.note(
            table.lines[row],
            f"the time {found} is read as seconds; if it is a spreadsheet's date, head its column "
            "`time (days)`",
        )
    for name, unit in _SINCE_1970:
        if 1e9 * _SECOND <= first * unit < 4e9 * _SECOND:
            table.note(table.lines[row], f"the time {found} is read as {name} since 1970")
            return unit
    return _SECOND


def _are_days(heading: str, numbers: list[Decimal]) -> bool:
    """Tell whether numbers have the long fractions that whole seconds make of a day."""
    return "date" in heading.lower() or (
        any(number != round(number, 4) for number in numbers)
        and all(abs(number * 86400 - round(number * 86400)) < 0.05 for number in numbers)
    )


def _from_dates(table: Table, cells: list[str]) -> list[int | None]:
    split = {cell: _split(cell) for cell in dict.fromkeys(cells)}
    days = _days(table, cells, {day: cell for cell, (day, _, _) in reversed(split.items())})
    known: dict[str, int] = {}
    forms: dict[str, str] = {}
    for cell, (day, clock, form) in split.items():
        if day in days and (day or form):
            known[cell] = days[day] * _DAY + clock
            zone = " with a time zone" if form == "zoned" else ""
            forms.setdefault(f"a date{zone}" if day else f"a time of day{zone}", cell)
        elif NUMBER.fullmatch(cell):
            forms.setdefault("a number", cell)
    if len(forms) > 1:
        (first_form, first), (form, cell) = list(forms.items())[:2]
        raise table.error(
            cells.index(cell),
            f"{cell!r} is {form}, but {first!r} on line {table.lines[cells.index(first)]} is "
            f"{first_form}; write all the times in one way",
        )
    if "a time of day" in forms:
        _check_clocks(table, cells, known)
    return [known.get(cell) for cell in cells]


def _split(cell: str) -> tuple[str, int, str]:
    """Return a cell's date as text, its time of day, and "zoned", "local" or "" for no time."""
    if compact := _COMPACT.fullmatch(cell):
        cell = compact.expand(r"\1-\2-\3 \4:\5:\6\7")
    # Searching from just before the first colon saves trying the pattern at every letter.
    clock = _CLOCK.search(cell, max(cell.find(":") - 7, 0))
    if not clock:
        return cell.strip(), 0, ""
    hour, minute, second, fraction, half, zone, sign, zone_hours, zone_minutes = clock.groups()
    day = cell[: clock.start()].strip()
    if fraction and second is None:
        hour, minute, second = "0", hour, minute
    hours = int(hour)
    if hours > (12 if half else 24 if day else hours):
        return cell, 0, ""
    if half:
        hours = hours % 12 + 12 * (half in "pP")
    seconds = 3600 * hours + 60 * int(minute) + int(second or 0)
    if sign:
        seconds -= int(f"{sign}1") * (3600 * int(zone_hours) + 60 * int(zone_minutes or 0))
    nanoseconds = int(fraction[:9].ljust(9, "0")) if fraction else 0
    return day, seconds * _SECOND + nanoseconds, "zoned" if zone else "local"


def _days(table: Table, cells: list[str], examples: dict[str, str]) -> dict[str, int]:
    """Number the dates, reading all of them day first or all of them month first."""
    day_first, month_first = (
        {text: day for text in examples if (day := _day(text, order)) is not None}
        for order in (True, False)
    )
    if day_first.keys() > month_first.keys() or day_first == month_first:
        return day_first
    if month_first.keys() > day_first.keys():
        return month_first
    # Only the time between rows matters, and within one day both readings give the same.
    if day_first.keys() == month_first.keys() and len(set(day_first.values())) == 1:
        return day_first
    differing = {
        examples[text] for text in examples if day_first.get(text) != month_first.get(text)
    }
    row = next(row for row, cell in enumerate(cells) if cell in differing)
    raise table.error(
        row,
        f"cannot tell whether the day or the month comes first in {cells[row]!r} and the other "
        "dates; write them as year-month-day, such as 2024-03-08",
    )


def _day(text: str, day_first: bool) -> int | None:
    if not text:
        return 0
    text = _WEEKDAY.sub("", text)
    if digits := _DIGIT_DATE.fullmatch(text):
        first, mark, second, third = digits.groups()
        if len(first) == 4:
            year, month, day = first, second, third
        elif day_first or mark == ".":
            day, month, year = first, second, third
        else:
            month, day, year = first, second, third
    else:
        words, numbers = re.findall(r"[A-Za-z]{3,}", text), re.findall(r"[0-9]{1,4}", text)
        if len(words) != 1 or len(numbers) != 2 or words[0][:3].lower() not in _MONTHS:
            return None
        month = str(_MONTHS.index(words[0][:3].lower()) + 1)
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    try:
        century = (1900 if int(year) > 68 else 2000) * (len(year) == 2)  # as in POSIX
        return date(century + int(year), int(month), int(day)).toordinal()
    except ValueError:
        return None


def _check_clocks(table: Table, cells: list[str], known: dict[str, int]) -> None:
    """Look out for the two things that a time with no date leaves open."""
    ordered = sorted(known, key=known.__getitem__)
    for early, late in pairwise(ordered):
        if known[late] - known[early] > _DAY / 2 and known[ordered[-1]] < _DAY:
            raise table.error(
                cells.index(early),
                f"{early!r} could be before {late!r} or on the next day; add the date",
            )
    if short := next((cell for cell in known if re.fullmatch("[0-9]+:[0-9]+", cell)), None):
        raise table.error(
            cells.index(short),
            f"{short!r} could be hours and minutes, or minutes and seconds; write h:mm:ss",
        )
