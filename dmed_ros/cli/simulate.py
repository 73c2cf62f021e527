"""`dmed simulate`: run a scenario as arrays, without ROS."""

import argparse

from dmed_ros.cli import options
from dmed_ros.parameter import integer, within


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    parser.add_argument(
        "--trials", default=1, metavar="N", help="keep the graph, and redraw noise and loss N times"
    )
    options.add_output(parser)


def run(arguments: argparse.Namespace) -> None:
    from dmed_ros.simulation.run import run as simulate

    with within("--trials"):
        trials = integer(1).read(arguments.trials)
    options.check_output(arguments)
    options.report(simulate(options.read_scenario(arguments), trials, progress=True), arguments)
