"""How `watch`, `echo` and `record` listen to a radio, with no ROS."""

import argparse
import re
import sys
import time
from collections.abc import Iterator

from dmed_ros.errors import SettingsError
from dmed_ros.settings.radio import RadioParameters
from dmed_ros.signals import interrupted


def add_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("to listen to the robots' own radio, without ROS")
    group.add_argument("--udp-port", metavar="PORT", help="as the robots have it")
    group.add_argument(
        "--udp-peers", nargs="+", metavar="HOST", help="the robots, or their multicast group"
    )
    group.add_argument("--udp-interface", metavar="NAME", help="default: that of the route")
    group.add_argument("--serial-port", metavar="PATH", help="such as /dev/ttyUSB0")
    group.add_argument("--serial-baud", metavar="N", help="default: 57600")
    return group


def read(arguments: argparse.Namespace) -> RadioParameters | None:
    """None if the command is to use ROS."""
    try:
        given = {name: getattr(arguments, name, None) for name in RadioParameters.parameters()}
        settings = RadioParameters.read(given)
    except SettingsError as error:
        as_flags = re.sub(
            r"\b(udp|serial)_\w+", lambda name: "--" + name[0].replace("_", "-"), str(error)
        )
        raise SettingsError(as_flags) from None
    return settings if settings.has_radio else None


def rounds(settings: RadioParameters, command: str) -> Iterator[list[bytes]]:
    """The packets of each round, until Ctrl-C. Each new trouble of a radio goes to stderr."""
    from dmed_ros.listening.listener import ROUND_SECONDS
    from dmed_ros.listening.station import open_stations

    stations, told, due = open_stations(settings), set[str](), time.monotonic()
    try:
        while not interrupted():
            due += ROUND_SECONDS
            time.sleep(max(due - time.monotonic(), 0))
            troubles = {each.fault or each.silence for each in stations} - {""}
            for text in troubles - told:
                print(f"dmed {command}: {text}", file=sys.stderr)
            told = troubles
            yield [packet for station in stations for packet in station.take()]
    finally:
        for station in stations:
            station.radio.close()
