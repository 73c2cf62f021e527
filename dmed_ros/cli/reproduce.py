"""`dmed reproduce`: repeat the paper's experiment."""

import argparse
import json
import sys

from dmed_ros.cli import options
from dmed_ros.cli.simulate import add_trials, read_trials
from dmed_ros.settings.parameters import integer, within

_FILES = ("result.json", "paper.png")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--rounds", default=1000, metavar="N", help="run this many rounds (default: 1000)"
    )
    add_trials(parser, 100)
    parser.add_argument(
        "--seed", default=1, metavar="N", help="fixes the graphs, noise and losses (default: 1)"
    )
    options.add_output(parser)


def run(arguments: argparse.Namespace) -> None:
    from dmed_ros.results.folder import OutputFolder
    from dmed_ros.simulation.paper import reproduce

    trials = read_trials(arguments)
    with within("--rounds"):
        rounds = integer(1).read(arguments.rounds)
    with within("--seed"):
        seed = integer(0).read(arguments.seed)
    out = arguments.out and OutputFolder(arguments.out, _FILES, marker="curves")
    found = reproduce(trials, rounds, seed, progress=True)
    text = json.dumps(found.as_json())
    try:
        if out:
            from dmed_ros.results.plots import paper_figure, save_figure

            results = {curve.label: curve.result for curve in found.curves}
            references = [curve.reference for curve in found.curves]
            with out.writing() as folder:
                (folder / _FILES[0]).write_text(text + "\n")
                save_figure(lambda: paper_figure(results, references), folder / _FILES[1])
    finally:  # a full disk must not cost the result too
        print(text if arguments.json else found.summary(), flush=True)
    where = f"The figure is {out.path / _FILES[1]}" if out else "Add --out DIR for the figure."
    print(where, file=sys.stderr)
