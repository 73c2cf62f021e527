"""`dmed watch`: a live table of every robot's vote."""

import argparse
import contextlib
import json
import sys
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from dmed_ros.cli import radio
from dmed_ros.errors import RunError, SettingsError, printable, some
from dmed_ros.executables import require_ros
from dmed_ros.settings.parameters import integer, number, within
from dmed_ros.settings.radio import RadioParameters

if TYPE_CHECKING:
    from rich.console import RenderableType

    from dmed_ros.listening.listener import View

_STYLES = {
    "two-faced": "bold red",
    "outlier": "bold red",
    "overdue": "yellow",
    "no reading": "yellow",
    "lost": "dim",
    "not heard": "dim",
}
_LINES_BESIDES_ROBOTS = 7
_ROUNDS_A_VIEW = 10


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
    radio.add_arguments(parser).add_argument(
        "--packet-bytes", metavar="N", help="the robots', if they have set it"
    )


def run(arguments: argparse.Namespace) -> None:
    from dmed_ros.settings.kinds import ROS_NAME

    with within("--timeout"):
        timeout = number(above=0).read(arguments.timeout)
    with within("--packet-bytes"):
        packet_bytes = arguments.packet_bytes and integer(1, 65_000).read(arguments.packet_bytes)
    with within("--channel"):
        channel = arguments.channel and ROS_NAME.read(arguments.channel).lstrip("/")
    namespace = ROS_NAME.read(arguments.namespace.rstrip("/"))
    if (on_air := radio.read(arguments)) is None:
        require_ros()
    elif namespace:
        raise SettingsError(f"a radio has no namespaces; leave out {namespace}")
    from rich.console import Console
    from rich.live import Live

    console, silent = Console(), False
    is_live = console.is_terminal and not (arguments.once or arguments.json)
    live = Live(console=console, auto_refresh=False)

    def show(view: "View | str") -> None:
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

    once_within = timeout if arguments.once else None
    with live if is_live else contextlib.nullcontext():
        if on_air:
            _listen(on_air, channel or "", packet_bytes, show, once_within)
        else:
            from dmed_ros.nodes.toolkit.process import run_node
            from dmed_ros.nodes.toolkit.watch import ReportWatch

            run_node(lambda: ReportWatch(namespace, channel, show, once_within))


def _listen(
    on_air: RadioParameters,
    channel: str,
    packet_bytes: int | None,
    show: "Callable[[View | str], None]",
    once_within: float | None,
) -> None:
    """A listener cannot ask for what it lacks, so `--once` waits until it has all, if it may."""
    from dmed_ros.listening.listener import ROUND_SECONDS, Listener

    listener = Listener(channel, packet_bytes=packet_bytes)
    for count, packets in enumerate(radio.rounds(on_air, "watch"), 1):
        listener.step(packets)
        if count % _ROUNDS_A_VIEW:
            continue
        view = listener.view()
        if once_within is None:
            show(view or listener.why_no_view)
            continue
        is_late = count * ROUND_SECONDS >= once_within
        if view is None:
            if is_late:
                raise RunError(listener.why_no_view)
        elif is_late or (view["settled"] and all(x["name"][0] != "#" for x in view["robots"])):
            show(view)
            return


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
