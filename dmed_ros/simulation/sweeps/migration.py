"""Rows that version 0.1.0 saved. Their fingerprints cover its source code, so none matches."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace

from dmed_ros.results.sweep import Row
from dmed_ros.simulation.sweeps.combination import Combination, measure

_OLD_DIGITS = 16


def migrated(combinations: Sequence[Combination], rows: list[Row]) -> list[Row]:
    """They count as this sweep's if it has all their values, and repeats the first and last."""
    if not rows or any(len(row.fingerprint) != _OLD_DIGITS for row in rows):
        return rows
    by_values = {_key(each.failed("")): each for each in combinations if not each.fault}
    if not all(_key(row) in by_values for row in rows):
        return rows
    if not all(_repeats(row, by_values[_key(row)]) for row in (rows[0], *rows[1:][-1:])):
        return rows
    return [replace(row, fingerprint=by_values[_key(row)].fingerprint) for row in rows]


def _key(row: Row) -> str:
    return json.dumps(row.as_json()["values"], sort_keys=True)


def _repeats(row: Row, combination: Combination) -> bool:
    again = measure({}, combination)
    return all(
        math.isclose(getattr(row, name) or 0, getattr(again, name) or 0, rel_tol=1e-6)
        for name in ("mean_error", "late_error", "tolerance", "rounds_to_tolerance")
    )
