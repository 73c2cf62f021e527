"""`fleet.csv` as `dmed record` writes it, read round by round: it may be of any length."""

import math
from array import array
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dmed_ros.errors import SettingsError
from dmed_ros.scenario.files.recording import NO_VALUE, Recording
from dmed_ros.scenario.files.spelling import index_names

NAME = "fleet.csv"

_LONGEST_HEADER_BYTES = 10_000
_JUMP_SECONDS = 10.0  # beyond its rounds' usual time: the clock was set, or the recorder asleep


class Row(NamedTuple):
    time: float
    round: int
    robot: str
    numbers: list[float]  # the reading's fields and then the estimate's; NaN where there is none
    settled: bool


def header(labels: Sequence[str]) -> list[str]:
    ends = [f".{label}" for label in labels] or [""]
    numbers = [part + end for part in ("reading", "estimate") for end in ends]
    return ["time", "round", "robot", *numbers, "settled"]


def is_header(cells: Sequence[str]) -> bool:
    labels = [cell.partition(".")[2] for cell in cells if cell.startswith("reading.")]
    return list(cells) == header(labels)


def require_header(path: Path, found: Sequence[str], expected: Sequence[str]) -> None:
    if found != expected:
        raise SettingsError(f"{path}: line 1: expected {','.join(expected)}, as it was saved")


def torn_warnings(path: Path, lines: Sequence[int]) -> list[str]:
    cause = f"skipped {len(lines)} line(s) that are cut short or damaged; the first is line"
    return [f"{path}: {cause} {line}" for line in lines[:1]]


class FleetTable:
    """One pass over the file. A line that a kill or a power cut has torn is skipped."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.torn_lines: list[int] = []
        self.is_edited = False  # some such line is whole, so that it was no accident
        try:
            with path.open("rb") as file:
                first = file.readline(_LONGEST_HEADER_BYTES)
        except OSError as error:
            raise SettingsError(f"{path}: {error.strerror}") from None
        self.header = first.decode(errors="replace").rstrip("\r\n").split(",")

    def rounds(self) -> Iterator[list[Row]]:
        return (list(rows) for _, rows in groupby(self._rows(), lambda row: row.round))

    def warnings(self) -> list[str]:
        return torn_warnings(self.path, self.torn_lines)

    def _rows(self) -> Iterator[Row]:
        with self.path.open(encoding="utf-8", errors="replace") as file:
            next(file, None)
            for line, text in enumerate(file, 2):
                try:
                    time, round_, robot, *cells, settled = text.split(",")
                    if len(cells) + 4 != len(self.header) or "\0" in text or not time[:1].isdigit():
                        raise ValueError(text)
                    numbers = [float(cell) if cell else math.nan for cell in cells]
                    yield Row(float(time), int(round_), robot, numbers, bool(int(settled)))
                except ValueError:
                    if text.strip():
                        self.torn_lines.append(line)
                        self.is_edited |= text.endswith("\n") and "\0" not in text


def steady_seconds(times: NDArray[np.float64], rounds: NDArray[Any]) -> NDArray[np.float64]:
    """Seconds since the first round, by the wall clock except where that has jumped."""
    steps, counts = np.diff(times), np.diff(rounds)
    usual = counts * max(float(np.median(steps / counts)), 0.0) if len(steps) else counts
    is_jump = (steps < 0) | (steps > usual + _JUMP_SECONDS)
    return np.append(0.0, np.where(is_jump, usual, steps).cumsum())


def read_fleet(path: Path, columns: Mapping[str, Any] | None) -> tuple[Recording, list[str]] | None:
    """The readings, or None if the file or `columns` are such as only `read_log` understands."""
    if not path.is_file() or not is_header((table := FleetTable(path)).header):
        return None
    fields = [cell for cell in table.header if cell.startswith("reading")]
    plain = {"time": "time", "robot": "robot", "value": fields}
    if columns not in (None, plain, plain | {"value": fields[0] if len(fields) == 1 else fields}):
        return None
    times, rounds, counts, owners, values = (
        array("d"),
        array("q"),
        array("q"),
        array("i"),
        array("d"),
    )
    names: dict[str, int] = {}
    for rows in table.rounds():
        if rounds and rows[0].round < rounds[-1]:  # sorted in a spreadsheet, or joined to another
            return None
        times.append(rows[0].time)
        rounds.append(rows[0].round)
        counts.append(len(rows))
        for row in rows:
            owners.append(names.setdefault(row.robot, len(names)))
            values.extend(row.numbers[: len(fields)])
    if table.is_edited:
        return None
    readings = np.frombuffer(values).reshape(-1, len(fields))
    readings[np.isnan(readings)] = NO_VALUE
    if not np.isfinite(readings).any():
        raise SettingsError(f"{path}: it has no reading; expected one of at least one robot")
    robots, places = index_names(list(names), lambda _, cause: SettingsError(f"{path}: {cause}"))
    seconds = np.repeat(steady_seconds(np.array(times), np.array(rounds)), counts)
    recording = Recording.from_samples(robots, fields, seconds, places[owners], readings)
    return recording.among(recording.speakers()), table.warnings()
