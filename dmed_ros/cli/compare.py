"""`dmed compare`: run the rules beside the baselines."""

import argparse
import json
from functools import partial
from typing import TYPE_CHECKING

from dmed_ros.cli import options
from dmed_ros.cli.simulate import add_real_robots, add_trials, read_trials
from dmed_ros.settings.parameters import within

if TYPE_CHECKING:
    from dmed_ros.scenario import Scenario

_FILES = ("result.json", "comparison.png")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    add_trials(parser, 10)
    add_real_robots(parser)
    add_tolerance(parser)
    options.add_output(parser)


def add_tolerance(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--tolerance",
        metavar="ERROR",
        help="the mean error to reach, in the sensor's unit (default: 2%% of the values' spread)",
    )


def read_tolerance(arguments: argparse.Namespace) -> float | None:
    from dmed_ros.results.metrics import TOLERANCES

    with within("--tolerance"):
        return None if arguments.tolerance is None else TOLERANCES.read(arguments.tolerance)


def run(arguments: argparse.Namespace) -> None:
    from dmed_ros.results.folder import OutputFolder
    from dmed_ros.simulation.compare import compare, under_each_rule
    from dmed_ros.simulation.review import reading_warnings
    from dmed_ros.simulation.run import ignored_keys, require_fit

    trials, tolerance = read_trials(arguments), read_tolerance(arguments)
    out = arguments.out and OutputFolder(arguments.out, _FILES, marker="methods")
    scenario = options.read_scenario(arguments, partial(require_fit, trials=trials))
    options.warn(ignored_keys(scenario))
    for each in under_each_rule(scenario)[0].values():
        options.warn(reading_warnings(each))
    comparison = compare(
        scenario, trials, tolerance, progress=True, real_robots=arguments.real_robots
    )
    text = json.dumps(comparison.as_json())
    try:
        if out:
            from dmed_ros.results.plots import comparison_figure, save_figure

            with out.writing() as folder:
                (folder / _FILES[0]).write_text(text + "\n")
                draw = partial(comparison_figure, comparison, moving=_median_moves(scenario))
                save_figure(draw, folder / _FILES[1])
    finally:  # a full disk must not cost the result too
        print(text if arguments.json else comparison.summary())


def _median_moves(scenario: "Scenario") -> bool:
    import numpy as np

    from dmed_ros.results.metrics import is_moving, median_set
    from dmed_ros.simulation.run import sampled_truth

    thetas = [median_set(values, scenario.statistic) for values in sampled_truth(scenario)]
    return is_moving(np.array(thetas)) or any(event.round for event in scenario.events)
