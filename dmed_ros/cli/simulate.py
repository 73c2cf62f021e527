"""`dmed simulate`: run a scenario without ROS."""

import argparse
from functools import partial

from dmed_ros.cli import options
from dmed_ros.settings.parameters import integer, within


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    add_trials(parser, 1)
    add_real_robots(parser)
    options.add_output(parser)


def add_trials(parser: argparse.ArgumentParser, default: int) -> None:
    parser.add_argument(
        "--trials",
        default=default,
        metavar="N",
        help=f"keep the graph, and redraw noise and loss N times (default: {default})",
    )


def add_real_robots(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--real-robots",
        action="store_true",
        help="run the nodes' own robots even where a rule has faster arrays",
    )


def read_trials(arguments: argparse.Namespace) -> int:
    with within("--trials"):
        return integer(1).read(arguments.trials)


def run(arguments: argparse.Namespace) -> None:
    from dmed_ros.simulation.choice import engine_type
    from dmed_ros.simulation.review import reading_warnings
    from dmed_ros.simulation.run import ignored_keys, require_fit
    from dmed_ros.simulation.run import run as simulate

    trials, real_robots = read_trials(arguments), arguments.real_robots
    scenario = options.read_scenario(
        arguments, partial(require_fit, trials=trials, real_robots=real_robots)
    )
    out = options.output_folder(arguments, scenario)
    options.warn([*ignored_keys(scenario), *reading_warnings(scenario)])
    result = simulate(scenario, trials, engine_type(scenario, real_robots), progress=True)
    options.warn(result.warnings)
    options.report(result, arguments, out)
