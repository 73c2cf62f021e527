"""A whole sweep: refused or accepted before it starts, and then run."""

import itertools
import math
import os
import sys
from collections import Counter
from collections.abc import Generator, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

from tqdm import tqdm

from dmed_ros.consensus.rules.registry import registered_rules
from dmed_ros.errors import SettingsError
from dmed_ros.free_memory import in_units, memory_limit
from dmed_ros.results.sweep import Row, Sweep, setting, spelled
from dmed_ros.results.sweep_folder import SweepFolder
from dmed_ros.scenario import Source
from dmed_ros.simulation.sweeps.combination import Combination, Options, check, measure
from dmed_ros.simulation.sweeps.migration import migrated
from dmed_ros.simulation.sweeps.workers import cores, in_executor, in_processes

MAX_COMBINATIONS = 10_000

_MOST_WARNINGS = 10


class Plan:
    """Making one checks every combination and the folder, and raises SettingsError to refuse."""

    def __init__(
        self,
        source: Source,
        vary: Mapping[str, Iterable[Any]],
        overrides: Mapping[str, Any],
        options: Options,
        *,
        out: str | os.PathLike[str] | None,
        progress: bool,
        processes: int | None = None,
        executor: Executor | None = None,
    ) -> None:
        self._vary, self._options = _read_vary(vary), options
        self._progress, self._executor = progress, executor
        self._processes = processes or cores()
        self._folder = SweepFolder(out) if out else None
        self._combinations = self._check(source, overrides)
        if self._folder:
            self._folder.spare({path for each in self._combinations for path in each.data_files})
        fingerprints = {each.fingerprint for each in self._combinations}
        migrate = partial(migrated, self._combinations)
        kept = self._folder.finished_rows(fingerprints, migrate) if self._folder else {}
        self._rows = {
            position: replace(kept[each.fingerprint], values=each.values)
            for position, each in enumerate(self._combinations)
            if each.fingerprint in kept
        }

    def warnings(self) -> list[str]:
        """What the user may want to stop and mend, before the time is spent."""
        checked = self._combinations
        found = [
            f"{setting(each.values)} cannot run: {each.fault}" for each in checked if each.fault
        ]
        sound = [each.fingerprint for each in checked if not each.fault]
        if repeats := len(sound) - len(set(sound)):
            found.append(f"{repeats} combination(s) repeat another; does one key replace another?")
        found += dict.fromkeys(warning for each in checked for warning in each.warnings)
        rest = len(found) - _MOST_WARNINGS
        return found[:_MOST_WARNINGS] + [f"and {rest} more, in the rows' messages"] * (rest > 0)

    def run(self) -> Sweep:
        folder, rows, total = self._folder, self._rows, len(self._combinations)
        if folder:
            folder.save(self._so_far())
            if rows:
                self._say(f"{len(rows)} of {total} rows are already in {folder.path}")
        try:
            with closing(self._new_rows()) as new, self._bar("sweeping", total, len(rows)) as bar:
                for position, row in new:
                    rows[position] = row
                    if folder:
                        folder.add(row)
                    bar.update()
                    if bar.disable:
                        self._say(f"{len(rows)}/{total} {setting(row.values)}: {row.status}")
        except KeyboardInterrupt:
            if folder:
                folder.save(self._so_far())
                self._say(f"{len(rows)} of {total} rows are in {folder.path}; run again to go on")
            raise
        if folder:
            folder.save(self._so_far(), with_picture=True)
        return self._so_far()

    def _check(self, source: Source, overrides: Mapping[str, Any]) -> list[Combination]:
        limit = memory_limit()
        most_bytes = math.inf if self._executor else limit.bytes  # its workers may be elsewhere
        work = partial(check, source, overrides, self._options, most_bytes)
        product = itertools.product(*self._vary.values())
        first, *rest = (dict(zip(self._vary, values, strict=True)) for values in product)
        checked = {-1: work(first)}  # here, so that the processes inherit what it imports
        others: Iterator[tuple[int, Combination]] = (
            enumerate(map(work, rest))
            if self._executor
            else in_processes(
                self._fitting([checked[-1]]),
                work,
                rest,
                lambda values, cause: Combination(values, self._options, fault=cause),
            )
        )
        checked.update(self._bar("checking", 1 + len(rest), 1, others))
        combinations = [checked[position] for position in sorted(checked)]
        if all(each.fault for each in combinations):  # as under an unknown key
            raise SettingsError(combinations[0].fault)
        largest = max(combinations, key=lambda each: each.memory_bytes)
        if largest.memory_bytes > most_bytes:
            raise SettingsError(
                f"{setting(largest.values)} needs at least {in_units(largest.memory_bytes)} of "
                f"memory; the limit is {in_units(limit.bytes)} ({limit.cause}). "
                "Use fewer trials, rounds or robots"
            )
        return combinations

    def _fitting(self, combinations: Iterable[Combination]) -> int:
        """How many processes there is memory for."""
        largest = max((each.memory_bytes for each in combinations), default=0)
        return max(1, min(self._processes, int(memory_limit().bytes // max(largest, 1))))

    def _new_rows(self) -> Generator[tuple[int, Row], None, None]:
        due = {n: each for n, each in enumerate(self._combinations) if n not in self._rows}
        yield from ((n, each.failed(each.fault)) for n, each in due.items() if each.fault)
        positions = [n for n, each in due.items() if not each.fault]
        jobs, work = [due[n] for n in positions], partial(measure, registered_rules())
        with closing(
            in_executor(self._executor, work, jobs, Combination.failed)
            if self._executor
            else in_processes(self._fitting(jobs), work, jobs, Combination.failed)
        ) as answers:
            yield from ((positions[n], row) for n, row in answers)

    def _so_far(self) -> Sweep:
        rows = tuple(self._rows[position] for position in sorted(self._rows))
        return Sweep(self._vary, self._options.trials, rows)

    def _bar(self, label: str, total: int, done: int, items: Iterable[Any] | None = None) -> tqdm:
        is_shown = self._progress and sys.stderr.isatty()
        return tqdm(items, label, total, False, unit="run", initial=done, disable=not is_shown)

    def _say(self, line: str) -> None:
        if self._progress:
            print(line, file=sys.stderr, flush=True)


def _read_vary(vary: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    if not isinstance(vary, Mapping) or not vary:
        raise SettingsError(f"vary: expected a mapping from keys to values, found {vary!r:.60}")
    read = {}
    for key, given in vary.items():
        if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
            raise SettingsError(f"{key}: expected a list of values to try, found {given!r:.60}")
        read[key] = values = list(itertools.islice(given, MAX_COMBINATIONS + 1))
        if not values:
            raise SettingsError(f"{key}: expected at least one value to try, found none")
        word, count = Counter(map(spelled, values)).most_common(1)[0]
        if count > 1:
            raise SettingsError(f"{key}: the value {word} is given {count} times")
    if (count := math.prod(map(len, read.values()))) > MAX_COMBINATIONS:
        raise SettingsError(
            f"found at least {count:,} combinations; the limit is {MAX_COMBINATIONS:,}"
        )
    return read
