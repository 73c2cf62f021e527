"""A sweep's folder, which gets each row as it ends, so that an interrupted sweep can go on."""

import json
import os
from collections.abc import Callable, Collection
from pathlib import Path

from dmed_ros.errors import RunError, SettingsError
from dmed_ros.results.folder import OutputFolder
from dmed_ros.results.storage import append_rows, read_json
from dmed_ros.results.sweep import Row, Sweep, setting

# The journal has the rows that ended since `result.json` was written. The table is never read
# back, since a spreadsheet may have rounded it.
_RESULT, _JOURNAL, _TABLE, _PICTURE = "result.json", "journal.jsonl", "sweep.csv", "sweep.png"


class SweepFolder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._folder = OutputFolder(path, (_RESULT, _JOURNAL, _TABLE, _PICTURE), marker="vary")
        self.path = self._folder.path

    def spare(self, inputs: Collection[Path]) -> None:
        self._folder.spare(inputs)

    def finished_rows(
        self, wanted: Collection[str], migrate: Callable[[list[Row]], list[Row]]
    ) -> dict[str, Row]:
        """By fingerprint. Any that is not `wanted` would be lost, so the sweep is refused."""
        result, journal = self.path / _RESULT, self.path / _JOURNAL
        saved = read_json(result) if result.exists() else {"rows": []}
        try:
            # What follows the last line end was cut off by a kill or a full disk.
            lines = journal.read_bytes().split(b"\n")[:-1] if journal.exists() else []
            rows = [Row(**row) for row in (*saved["rows"], *map(json.loads, lines))]
        except (OSError, KeyError, TypeError, ValueError) as error:
            raise SettingsError(f"--out: {self.path} is not a whole sweep: {error!r}") from None
        finished = {row.fingerprint: row for row in migrate([x for x in rows if x.status == "ok"])}
        if others := [row for row in finished.values() if row.fingerprint not in wanted]:
            raise SettingsError(
                f"--out: {self.path} holds {len(others)} row(s) of another sweep, such as "
                f"{setting(others[0].values)}: the scenario, its data, the options or the values "
                "differ. Give another folder, or delete this one"
            )
        return finished

    def add(self, row: Row) -> None:
        try:
            with (self.path / _JOURNAL).open("a") as journal:
                journal.write(json.dumps(row.as_json()) + "\n")
            append_rows(self.path / _TABLE, [row.as_csv()])
        except OSError as error:
            raise RunError(f"cannot write {self.path}: {error.strerror or error}") from None

    def save(self, sweep: Sweep, *, with_picture: bool = False) -> None:
        with self._folder.writing() as folder:
            (folder / _RESULT).write_text(json.dumps(sweep.as_json()) + "\n")
            append_rows(folder / _TABLE, sweep.as_csv())
            if with_picture:
                from dmed_ros.results.plots import save_figure, sweep_figure

                save_figure(lambda: sweep_figure(sweep), folder / _PICTURE)
