"""`dmed simulate`: run a scenario as arrays, without ROS."""

import argparse
from functools import partial

from dmed_ros.cli import options
from dmed_ros.parameter import integer, within


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    add_trials(parser, 1)
    options.add_output(parser)


def add_trials(parser: argparse.ArgumentParser, default: int) -> None:
    parser.add_argument(
        "--trials",
        default=default,
        metavar="N",
        help=f"keep the graph, and redraw noise and loss N times (default: {default})",
    )


def read_trials(arguments: argparse.Namespace) -> int:
    with within("--trials"):
        return integer(1).read(arguments.trials)


def run(arguments: argparse.Namespace) -> None:
    from dmed_ros.simulation.review import gamma0_warnings
    from dmed_ros.simulation.run import ignored_keys, require_fit
    from dmed_ros.simulation.run import run as simulate

    trials = read_trials(arguments)
    options.check_output(arguments)
    scenario = options.read_scenario(arguments, partial(require_fit, trials=trials))
    options.warn([*ignored_keys(scenario), *gamma0_warnings(scenario)])
    result = simulate(scenario, trials, progress=True)
    options.warn(result.warnings)
    options.report(result, arguments)
