"""One quantity of a fleet in plain values, as `dmed watch --json` prints it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from dmed_ros.settings.names import natural_order

View = dict[str, Any]
Numbers = float | list[float | None] | None


def plain(values: Sequence[float]) -> Numbers:
    """As a view has numbers: one alone, several as a list, and None for NaN, which JSON lacks."""
    numbers = [float(value) if math.isfinite(value) else None for value in values]
    return numbers[0] if len(numbers) == 1 else numbers or None


def plain_decision(number: int, value: Numbers) -> View | None:
    return {"number": number, "value": value} if number else None


def row_of(name: str, state: str, value: Numbers, age: Numbers, more: Mapping[str, str]) -> View:
    """A robot's or, with what a report has `more` on it, a key's."""
    row = {"name": name, "state": state, "value": value, "age_seconds": age}
    if "voters" not in more:
        return row
    return row | {
        "voters": int(more["voters"]),
        "outliers": more["outliers"].split(),
        "why_unsettled": more["why_unsettled"],
    }


def of_rows(rows: Sequence[View], has_keys: bool) -> View:
    """The part of a view that follows from its rows."""
    if not has_keys:
        return {
            "voters": sum(row["value"] is not None for row in rows),
            "outliers": [row["name"] for row in rows if row["state"] == "outlier"],
            "robots": rows,
            "keys": None,
        }
    return {
        "voters": max((row["voters"] for row in rows), default=0),
        "outliers": sorted({name for row in rows for name in row["outliers"]}, key=natural_order),
        "robots": [],
        "keys": rows,
    }


def verdict_on_keys(why_unsettled: str, settled: object, keys: object) -> str:
    """`why_unsettled` is what concerns all of them."""
    if why_unsettled:
        return f"Not settled: {why_unsettled}."
    return f"Settled on {settled} of {keys} keys."


def node_channel(view: View) -> str:
    """The parameter `channel` of its robots. A view's own ends with its quantity's name."""
    return str(view["channel"].removesuffix(view["quantity"]).rstrip("/"))
