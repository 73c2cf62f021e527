"""`dmed watch`: a live table of every robot's vote."""

import argparse
import contextlib
import json
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

from dmed_ros.cli import radio
from dmed_ros.errors import RunError, SettingsError
from dmed_ros.executables import require_ros
from dmed_ros.settings.parameters import integer, number, within
from dmed_ros.settings.radio import RadioParameters

if TYPE_CHECKING:
    from dmed_ros.listening.view import View

_ROUNDS_A_VIEW = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "namespace", nargs="?", default="", metavar="NAMESPACE", help="ask only the robots under it"
    )
    parser.add_argument("--channel", metavar="NAME", help="the robots' channel")
    parser.add_argument(
        "--quantity", default="", metavar="NAME", help="only this one of the robots' quantities"
    )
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
    from dmed_ros.settings.quantity import QUANTITY_NAME

    with within("--timeout"):
        timeout = number(above=0).read(arguments.timeout)
    with within("--packet-bytes"):
        packet_bytes = arguments.packet_bytes and integer(1, 65_000).read(arguments.packet_bytes)
    with within("--channel"):
        channel = arguments.channel and ROS_NAME.read(arguments.channel).lstrip("/")
    with within("--quantity"):
        quantity = arguments.quantity and QUANTITY_NAME.read(arguments.quantity)
    namespace = ROS_NAME.read(arguments.namespace.rstrip("/"))
    if (on_air := radio.read(arguments)) is None:
        require_ros()
    elif namespace:
        raise SettingsError(f"a radio has no namespaces; leave out {namespace}")
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    from dmed_ros.cli.tables import drawn

    console = Console()
    is_live = console.is_terminal and not (arguments.once or arguments.json)
    live = Live(console=console, auto_refresh=False)
    last: list[View] | str = []

    def show(views: "list[View] | str") -> None:
        nonlocal last
        if is_live:
            live.update(
                Text(views) if isinstance(views, str) else drawn(views, console.height),
                refresh=True,
            )
        elif isinstance(views, str):
            if not (isinstance(last, str) or arguments.once):
                print(f"dmed watch: {views}", file=sys.stderr)
        else:
            new = [view for view in views if all(view is not old for old in last)]
            if arguments.json:
                print(*map(json.dumps, new), sep="\n", flush=True)
            else:
                console.print(drawn(new))
        last = views

    once_within = timeout if arguments.once else None
    with live if is_live else contextlib.nullcontext():
        if on_air:
            picked = f"{channel or ''}/{quantity}".strip("/")
            _listen(on_air, picked, packet_bytes, show, once_within)
        else:
            from dmed_ros.nodes.toolkit.process import run_node
            from dmed_ros.nodes.toolkit.watch import ReportWatch

            run_node(lambda: ReportWatch(namespace, channel, quantity, show, once_within))


def _listen(
    on_air: RadioParameters,
    channel: str,
    packet_bytes: int | None,
    show: "Callable[[list[View] | str], None]",
    once_within: float | None,
) -> None:
    """A listener cannot ask for what it lacks, so `--once` waits until it has all, if it may."""
    from dmed_ros.listening.listener import ROUND_SECONDS, Listener

    listener = Listener(channel, packet_bytes=packet_bytes)
    for count, packets in enumerate(radio.rounds(on_air, "watch"), 1):
        listener.step(packets)
        if count % _ROUNDS_A_VIEW:
            continue
        views = listener.views()
        if once_within is None:
            show(views or listener.why_no_view)
            continue
        is_late = count * ROUND_SECONDS >= once_within
        if not views:
            if is_late:
                raise RunError(listener.why_no_view)
        elif is_late or (listener.has_all and all(view["settled"] for view in views)):
            show(views)
            return
