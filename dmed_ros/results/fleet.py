"""What a run with live sensors knows of each robot, besides its estimate."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

SETTLED, UNSETTLED, LOST = range(3)


class FleetLog(NamedTuple):
    """A row for each of the result's."""

    time: NDArray[np.float64]  # of the monitor's wall clock, in seconds since 1970
    readings: NDArray[np.float64]  # rows × robots × fields: the latest, or NaN if it has timed out
    settled: NDArray[np.bool_]  # rows × robots

    @classmethod
    def empty(cls, rows: int, robots: int, fields: int) -> "FleetLog":
        return cls(np.empty(rows), np.empty((rows, robots, fields)), np.empty((rows, robots), bool))

    @classmethod
    def from_json(cls, saved: dict[str, Any], rows: int, robots: int, fields: int) -> "FleetLog":
        return cls(
            np.array(saved["time"], float).reshape(rows),
            np.array(saved["readings"], float).reshape(rows, robots, fields),
            np.array(saved["settled"], bool).reshape(rows, robots),
        )


class States(NamedTuple):
    """Each robot's worst state in the rounds up to `round[k]`, and after `round[k - 1]`."""

    round: NDArray[np.int64]
    worst: NDArray[np.int64]  # rows × robots


def states_of(estimates: NDArray[np.float64], settled: NDArray[np.bool_]) -> NDArray[np.int64]:
    """The last axis of `estimates` has the fields."""
    return np.where(np.isnan(estimates[..., 0]), LOST, np.where(settled, SETTLED, UNSETTLED))


def fleet_rows(
    round_: int, robots: Sequence[str], estimates: NDArray[np.float64], log: tuple[Any, ...]
) -> Iterator[list[Any]]:
    """One round of `fleet.csv`, from one row of a `FleetLog`."""
    time, readings, settled = log
    numbers = np.hstack([readings, estimates]).tolist()
    for robot, cells, flag in zip(robots, numbers, settled, strict=True):
        given = (cell if math.isfinite(cell) else "" for cell in cells)
        yield [f"{time:.6f}", round_, robot, *given, int(flag)]
