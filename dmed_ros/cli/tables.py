"""The tables of `dmed watch`."""

import sys
from collections.abc import Sequence

from rich.console import Group, RenderableType
from rich.table import Column, Table
from rich.text import Text

from dmed_ros.errors import printable, some
from dmed_ros.listening.view import Numbers, View

_STYLES = {
    "two-faced": "bold red",
    "outlier": "bold red",
    "overdue": "yellow",
    "no reading": "yellow",
    "not settled": "yellow",
    "lost": "dim",
    "outdated": "dim",
    "not heard": "dim",
}
_SPARE_LINES = 2  # for a line that wraps, and the cursor
_TABLE_LINES = 3  # besides its rows: a gap, the headings, and how many are left out


def drawn(views: Sequence[View], height: int = sys.maxsize) -> RenderableType:
    """On a screen that is too short for all rows, those in trouble come first."""
    heads = [_head(view) for view in views]
    free = height - _SPARE_LINES - sum(map(len, heads)) - (len(views) - 1)
    rooms = _shares(free - _TABLE_LINES * len(views), [len(_rows(view)) for view in views])
    if len(views) == 1:
        rooms = [max(rooms[0], 1)]
    parts: list[RenderableType] = []
    for view, head, room in zip(views, heads, rooms, strict=True):
        parts += [*[Text()] * bool(parts), *head, *_body(view, room)]
    return Group(*parts)


def _shares(room: int, needs: Sequence[int]) -> list[int]:
    """Equal ones, but that what a short table leaves goes to the longer."""
    shares = [0] * len(needs)
    for count, place in enumerate(sorted(range(len(needs)), key=needs.__getitem__)):
        shares[place] = max(min(needs[place], room // (len(needs) - count)), 0)
        room -= shares[place]
    return shares


def _rows(view: View) -> list[View]:
    return list(view["keys"] or view["robots"])


def _head(view: View) -> list[Text]:
    has_keys, decision = view["keys"] is not None, view["decision"]
    what = "Median" if view["quantile"] == 0.5 else f"Quantile {view['quantile']:g}"
    what += f" of {view['channel']}" * bool(view["channel"])
    what += f" ({view['space']})" * (view["space"] != "line")
    what += ", for each key" if has_keys else f": {_spelled(view['median'], view)}"
    headline = Text.assemble(
        (printable(f"{what}   "), "bold"),
        (printable(view["verdict"]), "green" if view["settled"] else "yellow"),
    )
    known = f"{view['voters']} of {len(view['robots'])} robots vote"
    known = f"Up to {view['voters']} robots vote on a key" if has_keys else known
    known += f", as {view['reporter']} knows"
    known += f"; absent: {some(view['absent'])}" * bool(view["absent"])
    known += f"; outliers: {some(view['outliers'], 3)}" * bool(
        view["quantity"] and view["outliers"]
    )
    decided = decision and f"Decision {decision['number']}: {_spelled(decision['value'], view)}"
    return [headline, *([Text(decided, "bold")] if decided else []), Text(printable(known), "dim")]


def _body(view: View, room: int) -> list[RenderableType]:
    rows, has_keys = _rows(view), view["keys"] is not None
    if not (rows and room):
        return []
    if hidden := max(len(rows) - room, 0):
        rows = sorted(rows, key=_is_sound)[:room]
    name, value = ("Key", "Value") if has_keys else ("Robot", "Vote")
    columns = [Column(name, overflow="fold"), Column(value, justify="right", overflow="fold")]
    columns += [Column(x, justify="right") for x in ["Votes"] * has_keys + ["Age"]]
    table = Table(*columns, "State", box=None, pad_edge=False)
    for row in rows:
        cells = [row["name"], _spelled(row["value"], view), *([row["voters"]] if has_keys else [])]
        cells += [f"{row['age_seconds']:.1f} s", _state(row, view)]
        table.add_row(*(Text(printable(str(x))) for x in cells), style=_STYLES.get(row["state"]))
    return [Text(), table, *[Text(f"and {hidden} more", "dim")] * bool(hidden)]


def _is_sound(row: View) -> bool:
    return row["state"] in ("votes", "settled") and not row.get("outliers")


def _state(row: View, view: View) -> str:
    """A cause that concerns all keys is in the headline."""
    why, outliers = row.get("why_unsettled", ""), row.get("outliers", ())
    cause = f": {why}" * (why not in view["verdict"])
    return f"{row['state']}{cause}" + f"; outliers: {some(outliers, 3)}" * bool(outliers)


def _spelled(value: Numbers, view: View) -> str:
    form = {"earth": "#.9g", "rotation": "7.4f", "pose": "7.4f"}.get(view["space"], "#.7g")
    fields = value if isinstance(value, list) else [value]
    return "  ".join("none" if each is None else format(each, form) for each in fields)
