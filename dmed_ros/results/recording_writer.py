"""A recording's folder, which gets each round as it comes, and is never written over."""

import csv
import io
import json
import os
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from dmed_ros.errors import RunError
from dmed_ros.results import decision_table
from dmed_ros.results.folder import RECORDING, OutputFolder, replacing
from dmed_ros.results.recorder import links_of, most_rows
from dmed_ros.results.result import FORMAT, Result
from dmed_ros.results.storage import SUMMARY, plain_links, write_summary
from dmed_ros.scenario import Scenario
from dmed_ros.scenario.files import fleet_table

_SYNC_SECONDS = 0.5


def describe(scenario: Scenario, rule: str) -> dict[str, Any]:
    return {
        "rule": rule,
        "channel": scenario.estimator.channel,
        "robots": scenario.robots,
        "labels": scenario.labels,
        "space": scenario.statistic.space.name,
        "quantile": scenario.statistic.quantile,
        "links": plain_links(links_of(scenario.network)),
    }


def kept_rounds(scenario: Scenario) -> int:
    """`fleet.csv` has them all, so memory need not."""
    most = most_rows(len(scenario.robots), scenario.fields, is_live=True)
    return min(scenario.rounds or most, most)


class _Table:
    """A file that only ever has whole rows."""

    def __init__(self, path: Path) -> None:
        self.whole_bytes = 0
        self._file = path.open("xb", buffering=0)

    def add(self, rows: Iterable[Iterable[Any]]) -> None:
        csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
        data = text.getvalue().encode()
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError:
            self._file.truncate(self.whole_bytes)
            raise
        self.whole_bytes = self._file.tell()

    def sync(self) -> None:
        os.fsync(self._file.fileno())

    def close(self) -> None:
        with self._file:
            self.sync()


class RecordingWriter:
    """`description` has what `fleet.csv` does not say of the fleet."""

    def __init__(self, folder: OutputFolder, description: Mapping[str, Any]) -> None:
        self._path = folder.path
        self._tables: dict[str, _Table] = {}
        self._failure: OSError | None = None
        self._closed = threading.Event()
        folder.clear()
        with self._in_words():
            with (self._path / RECORDING).open("x") as file:
                print(json.dumps({"format": FORMAT, **description}), file=file, flush=True)
                os.fsync(file.fileno())
            for table in (fleet_table, decision_table):
                self._tables[table.NAME] = _Table(self._path / table.NAME)
                self._tables[table.NAME].add([table.header(description["labels"])])
        # A memory card can take seconds over it, which must not hold up the rounds.
        self._syncer = threading.Thread(target=self._sync, daemon=True)
        self._syncer.start()

    def add(self, rows: Iterable[Iterable[Any]]) -> None:
        """All of the rows, or none."""
        self._add(fleet_table.NAME, rows)

    def add_decision(self, round_: int, robot: str, number: int, value: Sequence[float]) -> None:
        self._add(decision_table.NAME, [decision_table.row_of(round_, robot, number, value)])

    def _add(self, name: str, rows: Iterable[Iterable[Any]]) -> None:
        with self._in_words():
            if self._failure:
                raise self._failure
            self._tables[name].add(rows)

    def close(self) -> None:
        self._closed.set()
        self._syncer.join()
        with self._in_words(), ExitStack() as closing:
            for table in self._tables.values():
                closing.callback(table.close)

    def add_summary(self, result: Result) -> None:
        """The files that any result has. The recording opens without them too."""
        with self._in_words(), replacing(self._path, SUMMARY) as folder:
            write_summary(result, folder)

    def _sync(self) -> None:
        with suppress(OSError):  # not every file system can do it for a folder
            os.fsync(folder := os.open(self._path, os.O_RDONLY))
            os.close(folder)
        while not self._closed.wait(_SYNC_SECONDS):
            try:
                for table in self._tables.values():
                    table.sync()
            except OSError as error:
                self._failure = error

    @contextmanager
    def _in_words(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            has_begun = any(table.whole_bytes for table in self._tables.values())
            kept = ". What was recorded so far is kept there" * has_begun
            raise RunError(f"cannot write in {self._path}: {error.strerror}{kept}") from None
