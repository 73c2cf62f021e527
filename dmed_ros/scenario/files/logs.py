"""Read a sensor log for each robot, as one recording."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dmed_ros.errors import some
from dmed_ros.scenario.files.log import read_samples
from dmed_ros.scenario.files.recording import Recording, since_first


def read_logs(
    paths: Mapping[str, Path], columns: Mapping[str, Any] | None = None
) -> tuple[Recording, list[str]]:
    """The files share one clock. `columns` gives their `time` and `value` columns."""
    read = {path: read_samples(path, columns, robot=robot) for robot, path in paths.items()}
    logs = [read[path][0] for path in paths.values()]
    places = [(path, line) for path in paths.values() for line in read[path][0].lines]
    first = next(iter(read))
    if columns is None and len({log.fields for log in logs}) > 1:
        found = some(f"{log.fields[0]} in {path.name}" for path, (log, _) in read.items())
        read[first][1].append(f"the files' values are taken as one quantity: {found}")
    times = [time for log in logs for time in log.times]
    seconds = since_first(times, lambda at: "{}, line {}".format(*places[at]))
    owners = np.repeat(np.arange(len(logs)), [len(log.times) for log in logs])
    values = np.vstack([log.values for log in logs])
    recording = Recording.from_samples(list(paths), logs[0].fields, seconds, owners, values)
    return recording, [warning for _, warnings in read.values() for warning in warnings]
