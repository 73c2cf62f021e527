"""`dmed keys`: make a key for each robot, and the roster of them all."""

import argparse
from pathlib import Path

from dmed_ros.settings.names import robot_name


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="for roster.yaml and each NAME.key")
    parser.add_argument(
        "names", nargs="+", metavar="NAME", help="a robot's namespace, or its robot_name"
    )


def run(arguments: argparse.Namespace) -> None:
    from dmed_ros.keys.folder import add_robots, roster_path

    folder = Path(arguments.folder).expanduser()
    names = [robot_name(name.rstrip("/")) for name in arguments.names]
    for name, outcome in add_robots(folder, names).items():
        print(f"{name}: {outcome}")
    print(
        f"Give each robot {roster_path(folder)} as roster_file, and only its own key as key_file."
    )
