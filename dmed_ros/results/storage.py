"""A result as files (docs/cli.md#saved-results)."""

import csv
import json
import math
import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dmed_ros.consensus.spaces import SPACES
from dmed_ros.errors import SettingsError
from dmed_ros.results.decisions import Decided
from dmed_ros.results.fleet import FleetLog, fleet_rows
from dmed_ros.results.folder import RECORDING, OutputFolder
from dmed_ros.results.metrics import MEASURES
from dmed_ros.results.readings import Readings
from dmed_ros.results.recording_reader import read_recording
from dmed_ros.results.result import FORMAT, Result, plain
from dmed_ros.scenario.files import fleet_table

PICTURES = ("estimates.png", "error.png", "network.png")
SUMMARY = ("result.json", "estimates.csv", "details.json", *PICTURES)


def result_folder(path: str | os.PathLike[str], inputs: Collection[Path] = ()) -> OutputFolder:
    """Check that the result of a run that reads `inputs` may be saved at `path`."""
    return OutputFolder(path, (*SUMMARY, fleet_table.NAME), "engine", inputs)


def save_result(result: Result, path: str | os.PathLike[str]) -> None:
    write_result(result, result_folder(path))


def write_result(result: Result, out: OutputFolder) -> None:
    with out.writing() as folder:
        write_summary(result, folder)
        if result.fleet:
            append_rows(folder / fleet_table.NAME, _fleet_table(result, result.fleet))


def write_summary(result: Result, folder: Path) -> None:
    details: dict[str, object] = {
        "format": FORMAT,
        "robots": result.robots,
        "labels": result.labels,
        "medians": plain(result.medians),
        "spread": {measure: plain(result.spread[measure]) for measure in MEASURES},
        "links": plain_links(result.links),
        "places": None if result.places is None else plain(result.places),
    }
    for name, log in (("readings", result.readings), ("fleet", result.fleet)):
        if log:
            details[name] = {key: plain(np.array(part)) for key, part in log._asdict().items()}
    (folder / "result.json").write_text(json.dumps(result.as_json()) + "\n")
    (folder / "details.json").write_text(json.dumps(details) + "\n")
    append_rows(folder / "estimates.csv", _estimates_table(result))


def plain_links(links: np.ndarray) -> list[list[float]]:
    return [[int(sender), int(receiver), delivery] for sender, receiver, delivery in links.tolist()]


def append_rows(path: Path, rows: Iterable[Iterable[Any]]) -> None:
    with path.open("a", newline="", encoding="utf-8", errors="backslashreplace") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def _estimates_table(result: Result) -> Iterator[list[Any]]:
    yield ["round", *_columns(result.robots, result.labels)]
    for round_, row in zip(result.round.tolist(), result.history, strict=True):
        yield [round_, *("" if math.isnan(x) else x for x in row.ravel().tolist())]


def _fleet_table(result: Result, fleet: FleetLog) -> Iterator[list[Any]]:
    yield fleet_table.header(result.labels)
    logs = zip(*fleet, strict=True)
    for round_, estimates, log in zip(result.round.tolist(), result.history, logs, strict=True):
        yield from fleet_rows(round_, result.robots, estimates, log)


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read back what `save_result` or `dmed record` wrote."""
    folder = Path(path)
    if not (folder / RECORDING).exists():
        return _read_summary(folder)
    summary = None
    with suppress(SettingsError):  # the recorder may still run, or have met a sudden end
        summary = _read_summary(folder)
    try:
        recorded = read_recording(folder, read_json(folder / RECORDING))
    except (KeyError, TypeError, ValueError) as error:
        if summary:
            return summary
        cause = error if isinstance(error, SettingsError) else f"{folder / RECORDING}: {error!r}"
        raise SettingsError(str(cause)) from None
    return replace(summary, states=recorded.states) if summary else recorded


def _read_summary(folder: Path) -> Result:
    saved = read_json(folder / "result.json")
    if saved.keys() & {"curves", "methods", "vary"}:
        raise SettingsError(
            f"{folder} is from dmed compare, sweep or reproduce, and already holds its picture; "
            "expected a folder from dmed simulate, swarm, gazebo or record"
        )
    details = read_json(folder / "details.json")
    try:
        robots, labels = tuple(details["robots"]), tuple(details["labels"])
        rounds = np.array(saved["error"]["round"], np.int64)
        shape = (len(rounds), len(robots), len(labels) or 1)
        settled = saved.get("settled")
        result = Result(
            engine=saved["engine"],
            rule=saved["rule"],
            trials=saved["trials"],
            seconds=saved["seconds"],
            robots=robots,
            labels=labels,
            round=rounds,
            history=_read_history(
                folder / "estimates.csv", _columns(robots, labels), rounds
            ).reshape(shape),
            medians=np.array(details["medians"], float).reshape(len(rounds), shape[2], 2),
            error={m: np.array(saved["error"][m], float).reshape(len(rounds)) for m in MEASURES},
            spread={
                m: np.array(details["spread"][m], float).reshape(len(rounds), 2) for m in MEASURES
            },
            links=np.array(details["links"], float).reshape(-1, 3),
            places=None if details["places"] is None else np.array(details["places"], float),
            achieved_rate=saved.get("achieved_rate"),
            warnings=tuple(saved.get("warnings", ())),
            settled=None if settled is None else np.array(settled, float).reshape(len(rounds)),
            bytes_per_robot_round=saved.get("bytes_per_robot_round"),
            space=SPACES[saved.get("space", "line")].name,
            quantile=float(saved.get("quantile", 0.5)),
            use_sim_time=bool(saved.get("use_sim_time")),
            decisions=tuple(Decided.from_json(x, shape[2]) for x in saved.get("decisions", ())),
            readings=_readings(details["readings"], *shape[1:]) if "readings" in details else None,
            fleet=FleetLog.from_json(details["fleet"], *shape) if "fleet" in details else None,
        )
        SPACES[result.space].require_fit(shape[2])
    except SettingsError:
        raise
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise SettingsError(f"{folder} is not a whole saved run: {error!r}") from None
    if not result.history.size or not np.isin(result.links[:, :2], np.arange(len(robots))).all():
        raise SettingsError(f"{folder} is not a whole saved run: rounds or robots are missing")
    if result.places is not None and result.places.shape[:-1] != (len(robots),):
        raise SettingsError(f"{folder} is not a whole saved run: expected a place for each robot")
    return result


def _readings(saved: dict[str, Any], robots: int, fields: int) -> Readings:
    rounds = np.array(saved["round"], np.int64).reshape(-1)
    values = np.array(saved["values"], float).reshape(len(rounds), robots, fields)
    stuck_from = np.array(saved["stuck_from"], np.int64).reshape(robots)
    return Readings(rounds, values, float(saved["noise"]), stuck_from)


def _columns(robots: tuple[str, ...], labels: tuple[str, ...]) -> list[str]:
    return [f"{robot}.{label}" for robot in robots for label in labels] or list(robots)


def _read_history(path: Path, columns: list[str], rounds: np.ndarray) -> np.ndarray:
    history = np.empty((len(rounds), len(columns)))
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            table = csv.reader(file)
            if next(table, None) != ["round", *columns]:
                raise SettingsError(f"{path}: line 1: expected 'round' and this run's robots")
            for round_, row in zip(rounds, history, strict=True):
                try:
                    first, *cells = next(table, [])
                    if float(first) != round_:  # sorted in a spreadsheet, perhaps
                        raise ValueError(first)
                    row[:] = np.reshape([float(cell or "nan") for cell in cells], len(columns))
                except ValueError:
                    raise SettingsError(
                        f"{path}: line {table.line_num}: expected round {round_} and "
                        f"{len(columns)} estimates, as they were saved"
                    ) from None
    except (OSError, UnicodeError, csv.Error) as error:
        raise SettingsError(f"{path}: {error}") from None
    return history


def read_json(path: Path) -> dict[str, Any]:
    try:
        saved = json.loads(path.read_bytes())
    except OSError as error:
        raise SettingsError(f"{path}: {error.strerror}; expected a folder from --out") from None
    except ValueError as error:
        raise SettingsError(f"{path}: not JSON: {error}") from None
    found = saved.get("format") if isinstance(saved, dict) else None
    if found != FORMAT:
        raise SettingsError(f"{path}: format {found!r}; this version reads format {FORMAT}")
    return saved
