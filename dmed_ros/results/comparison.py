"""What `dmed compare` found, as a table and as JSON."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmed_ros.results.metrics import MEASURES, arrival, late_mean
from dmed_ros.results.result import FORMAT, plain
from dmed_ros.results.table import aligned

_CLEAR_WIN = 0.95  # of the best rule's figure; anything nearer counts as a tie
_NEGLIGIBLE = 1e-3  # times the tolerance


@dataclass(frozen=True, eq=False)
class Entry:
    """One method's run."""

    name: str
    error: Mapping[str, NDArray[np.float64]]  # for each of MEASURES and each round
    bytes_sent: float  # by a robot in a round, on average
    tuning: Mapping[str, float] | None = None  # of a baseline
    tried: int = 0  # tunings

    def final(self, measure: str) -> float:
        return late_mean(self.error[measure])

    def rounds_to(self, tolerance: float) -> int | None:
        """The round from which the mean error stays within `tolerance`, if there is one."""
        return arrival(self.error["mean"], tolerance)


@dataclass(frozen=True, eq=False)
class Comparison:
    robots: int
    trials: int
    tolerance: float
    spread: NDArray[np.float64]  # of each field: the unit of the baselines' steps
    entries: tuple[Entry, ...]  # the rules first
    left_out: Mapping[str, str]  # methods that could not run, and why

    @property
    def rounds(self) -> int:
        return len(self.entries[0].error["mean"])

    @property
    def rules(self) -> list[str]:
        return [entry.name for entry in self.entries if entry.tuning is None]

    def wins(self) -> dict[str, list[str]]:
        """For each figure, the baselines that beat every rule. The central limit is no rival."""
        figures = {
            entry.name: (
                max(entry.final("mean"), _NEGLIGIBLE * self.tolerance),
                entry.rounds_to(self.tolerance) or math.inf,
                entry.bytes_sent,
            )
            for entry in self.entries
            if entry.name != "central"
        }
        rules = self.rules
        rivals = [name for name in figures if name not in rules]
        return {
            figure: [
                rival
                for rival in rivals
                if figures[rival][k] < _CLEAR_WIN * min(figures[rule][k] for rule in rules)
            ]
            for k, figure in enumerate(("error", "rounds", "bytes"))
        }

    def as_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "robots": self.robots,
            "rounds": self.rounds,
            "trials": self.trials,
            "tolerance": self.tolerance,
            "spread": self.spread.tolist(),
            "methods": {entry.name: self._entry_as_json(entry) for entry in self.entries},
            "left_out": dict(self.left_out),
            "baseline_wins": self.wins(),
        }

    def _entry_as_json(self, entry: Entry) -> dict[str, Any]:
        tuning = {key: _finite(value) for key, value in (entry.tuning or {}).items()}
        return {
            "final_error": {measure: _finite(entry.final(measure)) for measure in MEASURES},
            "rounds_to_tolerance": entry.rounds_to(self.tolerance),
            "bytes_per_robot_round": round(entry.bytes_sent, 1),
            "tuning": tuning or None,
            "tunings_tried": entry.tried,
            "mean_error": plain(entry.error["mean"]),
        }

    def summary(self) -> str:
        within = f"rounds to {self.tolerance:.3g}"
        rows = [["method", "mean error", "worst", within, "bytes", "settings"]]
        rows += [
            [
                entry.name,
                *(f"{entry.final(measure):.3g}" for measure in ("mean", "worst")),
                str(entry.rounds_to(self.tolerance) or "never"),
                f"{entry.bytes_sent:.0f}",
                _settings(entry),
            ]
            for entry in self.entries
        ]
        lines = [
            f"{self.robots} robots, {self.rounds} rounds, {self.trials} trial(s). Errors are over "
            "the last tenth of the run; bytes are for one robot and round.",
            "",
            aligned(rows),
            "",
            *(f"Left out {name}: {why}." for name, why in self.left_out.items()),
        ]
        if len(self.rules) == len(self.entries):
            return "\n".join(lines)
        words = {"error": "Lower error", "rounds": "Fewer rounds", "bytes": "Fewer bytes"}
        lines += [
            f"{words[figure]} than every rule: {', '.join(names) or 'no baseline'}."
            for figure, names in self.wins().items()
        ]
        lines.append("average finds the mean, not the median. central needs no radio: the limit.")
        return "\n".join(lines)


def _settings(entry: Entry) -> str:
    if entry.tuning is None:
        return "the scenario's"
    chosen = ", ".join(f"{key} {value:.3g}" for key, value in entry.tuning.items())
    return f"{chosen} (best of {entry.tried})"


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
