"""`decisions.csv` of a recording: a row whenever a robot has learned a decision."""

import math
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dmed_ros.errors import SettingsError
from dmed_ros.results.decisions import Decided, DecisionLog
from dmed_ros.scenario.files.fleet_table import require_header, torn_warnings

NAME = "decisions.csv"


def header(labels: Sequence[str]) -> list[str]:
    return ["time", "round", "robot", "number", *([f"value.{x}" for x in labels] or ["value"])]


def row_of(round_: int, robot: str, number: int, value: Sequence[float]) -> list[Any]:
    cells = (each if math.isfinite(each) else "" for each in value)
    return [f"{time.time():.6f}", round_, robot, number, *cells]


def read_decisions(
    folder: Path, robots: Sequence[str], labels: Sequence[str]
) -> tuple[tuple[Decided, ...], list[str]]:
    """And warnings. Older recordings have no such file, and a sudden end may tear it."""
    path, log, torn = folder / NAME, DecisionLog(), []
    places, expected = {robot: place for place, robot in enumerate(robots)}, header(labels)
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            if (first := file.readline()).endswith("\n"):
                require_header(path, first.removesuffix("\n").split(","), expected)
            for line, text in enumerate(file, 2):
                cells = text.removesuffix("\n").split(",")
                try:
                    if len(cells) != len(expected) or not text.endswith("\n"):
                        raise ValueError(text)
                    value = [float(cell or "nan") for cell in cells[4:]]
                    log.add(int(cells[1]), places[cells[2]], int(cells[3]), value)
                except (KeyError, ValueError):
                    if text.strip():
                        torn.append(line)
    except FileNotFoundError:
        pass
    except OSError as error:
        raise SettingsError(f"{path}: {error.strerror}") from None
    return log.decisions(), torn_warnings(path, torn)
