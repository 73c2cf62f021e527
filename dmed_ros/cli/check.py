"""`dmed check`: look for trouble in a scenario before running it."""

import argparse
import contextlib
import io
import json

from dmed_ros.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    parser.add_argument("--json", action="store_true", help="print only the findings, as JSON")


def run(arguments: argparse.Namespace) -> None:
    from dmed_ros.simulation.review import review

    with contextlib.redirect_stderr(io.StringIO()):  # the review repeats the scenario's warnings
        scenario = options.read_scenario(arguments)
    found = review(scenario)
    print(json.dumps(found.as_json()) if arguments.json else found.summary())
