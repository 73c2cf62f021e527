"""What `dmed sweep` found, as a table, as CSV and as JSON."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from dmed_ros.results.result import FORMAT
from dmed_ros.results.table import aligned
from dmed_ros.scenario.scenario_file import as_plain

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Row:
    """One combination. Errors are means over the trials, and None stands for what is not known."""

    values: Mapping[str, Any]  # of the keys that vary
    status: str  # "ok" or "failed"
    mean_error: float | None = None  # these three are the last round's
    worst_error: float | None = None
    paper_error: float | None = None
    late_error: float | None = None  # the mean error over the last tenth of the rounds
    tolerance: float | None = None
    rounds_to_tolerance: int | None = None
    settled: float | None = None
    bytes_per_robot_round: float | None = None
    seconds: float | None = None
    message: str = ""  # why it failed, or its warnings
    fingerprint: str = ""  # of its scenario, data and options

    def as_json(self) -> dict[str, Any]:
        return json.loads(json.dumps(vars(self), default=as_plain))

    def as_csv(self) -> list[Any]:
        values = [_as_cell(value) for value in self.as_json()["values"].values()]
        found = (getattr(self, column) for column in _COLUMNS)
        return values + ["" if each is None else _as_cell(each) for each in found]


_COLUMNS = [each.name for each in fields(Row) if each.name not in ("values", "fingerprint")]


@dataclass(frozen=True)
class Sweep:
    vary: Mapping[str, Sequence[Any]]
    trials: int
    rows: tuple[Row, ...]  # the last key changes fastest

    @property
    def failures(self) -> list[Row]:
        return [row for row in self.rows if row.status == "failed"]

    def as_json(self) -> dict[str, Any]:
        """What `--json` prints (docs/simulator.md#sweeps)."""
        return {
            "format": FORMAT,
            "vary": json.loads(json.dumps(self.vary, default=as_plain)),
            "trials": self.trials,
            "rows": [row.as_json() for row in self.rows],
        }

    def as_csv(self) -> list[list[Any]]:
        return [[*self.vary, *_COLUMNS], *(row.as_csv() for row in self.rows)]

    def summary(self) -> str:
        tolerances = {f"{row.tolerance:.3g}" for row in self.rows if row.tolerance}
        within = f"rounds to {tolerances.pop() if len(tolerances) == 1 else 'tolerance'}"
        table = [[*self.vary, "mean error", "worst", "late error", within, "settled", "bytes"]]
        table += [[*map(spelled, row.values.values()), *_cells(row)] for row in self.rows]
        lines = [
            f"{len(self.rows)} combinations, {self.trials} trial(s) each. Errors are the last "
            "round's; the late error is the mean over the last tenth.",
            "",
            aligned(table),
        ]
        if failures := self.failures:
            lines += ["", *(f"{setting(row.values)} failed: {row.message}" for row in failures)]
        return "\n".join(lines)


def spelled(value: Any) -> str:
    """A value as it would be typed after `--set`."""
    text = json.dumps(value, default=as_plain, ensure_ascii=False)
    return json.loads(text) if text.startswith('"') else text


def setting(values: Mapping[str, Any]) -> str:
    return " ".join(f"{key}={spelled(value)}" for key, value in values.items())


def _as_cell(value: Any) -> str:
    """A spreadsheet would run text that looks like a formula."""
    return "'" * (isinstance(value, str) and value.startswith(_FORMULA_STARTS)) + spelled(value)


def _cells(row: Row) -> list[str]:
    def shown(number: float | None, form: str = ".3g") -> str:
        return "-" if number is None else format(number, form)

    if row.status == "failed":
        return ["FAILED", *[""] * 5]
    return [
        *map(shown, (row.mean_error, row.worst_error, row.late_error)),
        str(row.rounds_to_tolerance or "never"),
        shown(row.settled, ".0%"),
        shown(row.bytes_per_robot_round, ".0f"),
    ]
