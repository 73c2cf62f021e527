"""What a run with live sensors knows of each robot, besides its estimate."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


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
