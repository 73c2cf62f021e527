"""A recording's folder, which gets each round as it comes, and is never written over."""

import csv
import io
import json
import os
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from dmed_ros.errors import RunError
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


class RecordingWriter:
    """`description` has what `fleet.csv` does not say of the fleet."""

    def __init__(self, folder: OutputFolder, description: Mapping[str, Any]) -> None:
        self._path = folder.path
        self._whole_bytes = 0
        self._failure: OSError | None = None
        self._closed = threading.Event()
        folder.clear()
        with self._in_words():
            with (self._path / RECORDING).open("x") as file:
                print(json.dumps({"format": FORMAT, **description}), file=file, flush=True)
                os.fsync(file.fileno())
            self._table = (self._path / fleet_table.NAME).open("xb", buffering=0)
        self.add([fleet_table.header(description["labels"])])
        # A memory card can take seconds over it, which must not hold up the rounds.
        self._syncer = threading.Thread(target=self._sync, daemon=True)
        self._syncer.start()

    def add(self, rows: Iterable[Iterable[Any]]) -> None:
        """All of the rows, or none."""
        csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
        data = text.getvalue().encode()
        with self._in_words():
            if self._failure:
                raise self._failure
            try:
                while data:
                    data = data[self._table.write(data) :]
            except OSError:
                self._table.truncate(self._whole_bytes)
                raise
            self._whole_bytes = self._table.tell()

    def close(self) -> None:
        self._closed.set()
        self._syncer.join()
        with self._in_words(), self._table:
            os.fsync(self._table.fileno())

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
                os.fsync(self._table.fileno())
            except OSError as error:
                self._failure = error

    @contextmanager
    def _in_words(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            kept = ". What was recorded so far is kept there" * bool(self._whole_bytes)
            raise RunError(f"cannot write in {self._path}: {error.strerror}{kept}") from None
