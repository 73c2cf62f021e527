"""`dmed gazebo`: run a scenario on robots in Gazebo, without `ros2 launch`."""

import argparse
from pathlib import Path

from dmed_ros.cli import options, ros_run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser, "gazebo_rendezvous")
    parser.add_argument("--gui", action="store_true", help="open Gazebo's window")
    parser.add_argument(
        "--export",
        metavar="DIR",
        help="run nothing, but write the world and ros_gz_bridge's config file into this folder",
    )
    ros_run.add_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    from dmed_ros.gazebo.plan import plan_gazebo, write_files

    scenario = options.read_scenario(arguments)
    if arguments.export:
        print(*write_files(scenario, Path(arguments.export).expanduser()), sep="\n")
        return
    ros_run.run(
        scenario,
        arguments,
        lambda chosen, folder: plan_gazebo(scenario, chosen, folder, arguments.gui),
    )
