"""`dmed watch`: a live table of every robot's vote."""

import argparse
import contextlib
import json
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from dmed_ros.errors import printable, some
from dmed_ros.executables import require_ros
from dmed_ros.settings.parameters import number, within

if TYPE_CHECKING:
    from rich.console import RenderableType

_STYLES = {
    "two-faced": "bold red",
    "outlier": "bold red",
    "overdue": "yellow",
    "no reading": "yellow",
    "lost": "dim",
    "not heard": "dim",
}
_LINES_BESIDES_ROBOTS = 7


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "namespace", nargs="?", default="", metavar="NAMESPACE", help="ask only the robots under it"
    )
    parser.add_argument("--channel", metavar="NAME", help="which quantity, if there are several")
    parser.add_argument("--once", action="store_true", help="print one report, and end")
    parser.add_argument("--json", action="store_true", help="print each report as a line of JSON")
    parser.add_argument(
        "--timeout",
        default=15,
        metavar="SECONDS",
        help="the longest that --once waits (default: 15)",
    )


def run(arguments: argparse.Namespace) -> None:
    from dmed_ros.settings.kinds import ROS_NAME

    with within("--timeout"):
        timeout = number(above=0).read(arguments.timeout)
    with within("--channel"):
        channel = arguments.channel and ROS_NAME.read(arguments.channel).lstrip("/")
    namespace = ROS_NAME.read(arguments.namespace.rstrip("/"))
    require_ros()
    from rich.console import Console
    from rich.live import Live

    from dmed_ros.nodes.toolkit.process import run_node
    from dmed_ros.nodes.toolkit.watch import ReportWatch, View

    console, silent = Console(), False
    is_live = console.is_terminal and not (arguments.once or arguments.json)
    live = Live(console=console, auto_refresh=False)

    def show(view: View | str) -> None:
        nonlocal silent
        if is_live:
            live.update(
                view if isinstance(view, str) else drawn(view, console.height), refresh=True
            )
        elif isinstance(view, str):
            if not (silent or arguments.once):
                print(f"dmed watch: {view}", file=sys.stderr)
        elif arguments.json:
            print(json.dumps(view), flush=True)
        else:
            console.print(drawn(view))
        silent = isinstance(view, str)

    with live if is_live else contextlib.nullcontext():
        run_node(lambda: ReportWatch(namespace, channel, show, timeout if arguments.once else None))


def drawn(view: Mapping[str, Any], height: int = sys.maxsize) -> "RenderableType":
    """On a screen that is too short for all robots, those in trouble come first."""
    from rich.console import Group
    from rich.table import Column, Table
    from rich.text import Text

    robots, room = view["robots"], max(height - _LINES_BESIDES_ROBOTS, 1)
    if hidden := max(len(robots) - room, 0):
        robots = sorted(robots, key=lambda robot: robot["state"] == "votes")[:room]
    columns = (Column("Robot", overflow="fold"), Column("Vote", justify="right", overflow="fold"))
    table = Table(*columns, Column("Age", justify="right"), "State", box=None, pad_edge=False)
    for robot in robots:
        cells = (
            robot["name"],
            _spelled(robot["value"], view),
            f"{robot['age_seconds']:.1f} s",
            robot["state"],
        )
        table.add_row(*(Text(printable(cell)) for cell in cells), style=_STYLES.get(robot["state"]))

    what = "Median" if view["quantile"] == 0.5 else f"Quantile {view['quantile']:g}"
    what += f" of {view['channel']}" * bool(view["channel"])
    what += f" ({view['space']})" * (view["space"] != "line")
    headline = Text.assemble(
        (printable(f"{what}: {_spelled(view['median'], view)}   "), "bold"),
        (printable(view["verdict"]), "green" if view["settled"] else "yellow"),
    )
    known = f"{view['voters']} of {len(view['robots'])} robots vote, as {view['reporter']} knows"
    known += f"; absent: {some(view['absent'])}" * bool(view["absent"])
    rest = [Text(f"and {hidden} more", "dim")] * bool(hidden)
    return Group(headline, Text(printable(known), "dim"), Text(), table, *rest)


def _spelled(value: float | list[float | None] | None, view: Mapping[str, Any]) -> str:
    form = {"earth": "#.9g", "rotation": "7.4f"}.get(view["space"], "#.7g")
    fields = value if isinstance(value, list) else [value]
    return "  ".join("none" if each is None else format(each, form) for each in fields)
