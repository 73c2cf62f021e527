"""A result from a recording's rows alone, however it ended and however long it is."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dmed_ros.consensus.spaces import SPACES, Statistic
from dmed_ros.errors import SettingsError
from dmed_ros.results.decision_table import read_decisions
from dmed_ros.results.fleet import LOST, SETTLED, UNSETTLED, FleetLog, States
from dmed_ros.results.metrics import MEASURES, errors, median_set
from dmed_ros.results.readings import ReadingLog
from dmed_ros.results.recorder import most_rows
from dmed_ros.results.result import Result
from dmed_ros.scenario.files import fleet_table
from dmed_ros.scenario.files.fleet_table import FleetTable, Row


class _Stretch(NamedTuple):
    """Some rounds in a row."""

    last: list[Row]
    worst: list[int]  # each robot's state

    def followed_by(self, later: "_Stretch") -> "_Stretch":
        return _Stretch(later.last, [*map(max, self.worst, later.worst)])


def read_recording(folder: Path, description: Mapping[str, Any]) -> Result:
    """Θ is of each round's latest readings."""
    robots, labels = tuple(description["robots"]), tuple(description["labels"])
    statistic = Statistic(SPACES[description["space"]], float(description["quantile"]))
    fields, table = len(labels) or 1, FleetTable(folder / fleet_table.NAME)
    fleet_table.require_header(table.path, table.header, fleet_table.header(labels))
    if not (stretches := _stretches(table, robots, most_rows(len(robots), fields, is_live=True))):
        raise SettingsError(f"{table.path}: the recording has no whole round")

    rounds = np.array([each.last[0].round for each in stretches])
    times = np.array([each.last[0].time for each in stretches])
    settled = np.array([[row.settled for row in each.last] for each in stretches])
    numbers = np.array([[row.numbers for row in each.last] for each in stretches])
    readings, history = numbers[..., :fields], numbers[..., fields:]
    present = ~np.isnan(history[..., 0])
    medians = np.array(
        [median_set(x[up], statistic) for x, up in zip(readings, present, strict=True)]
    )
    measured: NDArray[np.float64] = np.hstack(
        [errors(x[..., None], at, statistic.space) for x, at in zip(history, medians, strict=True)]
    )
    log = ReadingLog()
    for round_, values, estimates in zip(rounds.tolist(), readings, history, strict=True):
        log.add(round_, values, estimates)
    decisions, warnings = read_decisions(folder, robots, labels)
    return Result(
        engine="ros",
        rule=description["rule"],
        trials=1,
        seconds=float(fleet_table.steady_seconds(times, rounds)[-1]),
        robots=robots,
        labels=labels,
        round=rounds,
        history=history,
        medians=medians,
        error=dict(zip(MEASURES, measured, strict=True)),
        spread={name: np.column_stack([x, x]) for name, x in zip(MEASURES, measured, strict=True)},
        links=np.array(description["links"], float).reshape(-1, 3),
        warnings=(*table.warnings(), *warnings),
        decisions=decisions,
        settled=settled.sum(axis=1) / np.where(present.any(axis=1), present.sum(axis=1), np.nan),
        space=statistic.space.name,
        quantile=statistic.quantile,
        readings=log.readings(0.0, np.zeros(len(robots), np.int64)),
        fleet=FleetLog(times, readings, settled),
        states=States(rounds, np.array([each.worst for each in stretches])),
    )


def _stretches(table: FleetTable, robots: tuple[str, ...], most: int) -> list[_Stretch]:
    """Of one round each at first. Whenever there would be too many, two become one."""
    stretches: list[_Stretch] = []
    length, count, most = 1, 0, most // 2 * 2
    for rows in table.rounds():
        if stretches and rows[0].round <= stretches[-1].last[0].round:
            raise SettingsError(f"{table.path}: expected the rounds in order, as they were saved")
        if tuple(row.robot for row in rows) != robots:
            continue
        stretch = _Stretch(rows, [*map(_state, rows)])
        if count % length:
            stretch = stretches.pop().followed_by(stretch)
        elif len(stretches) == most:
            stretches = [*map(_Stretch.followed_by, stretches[::2], stretches[1::2])]
            length *= 2
        stretches.append(stretch)
        count += 1
    return stretches


def _state(row: Row) -> int:
    return SETTLED if row.settled else LOST if math.isnan(row.numbers[-1]) else UNSETTLED
