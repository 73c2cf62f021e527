"""`dmed sweep`: simulate every combination of some keys' values."""

import argparse
import json
from typing import Any

from dmed_ros.cli import options
from dmed_ros.cli.compare import add_tolerance, read_tolerance
from dmed_ros.cli.simulate import add_real_robots, add_trials, read_trials
from dmed_ros.errors import SettingsError
from dmed_ros.settings.parameters import integer, within


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    parser.add_argument(
        "--vary",
        action="extend",
        nargs="+",
        required=True,
        metavar="KEY=A,B,C",
        help="a key of the scenario and the values to try, as in network.dropout=0,0.3,0.6",
    )
    add_trials(parser, 1)
    add_real_robots(parser)
    add_tolerance(parser)
    parser.add_argument(
        "--processes", metavar="N", help="run N combinations at once (default: one on each core)"
    )
    options.add_output(parser)


def run(arguments: argparse.Namespace) -> int:
    from dmed_ros.simulation.sweeps.combination import Options
    from dmed_ros.simulation.sweeps.plan import Plan

    with within("--processes"):
        processes = None if arguments.processes is None else integer(1).read(arguments.processes)
    plan = Plan(
        arguments.scenario,
        _read_vary(arguments.vary),
        options.read_overrides(arguments),
        Options(read_trials(arguments), read_tolerance(arguments), arguments.real_robots),
        out=arguments.out,
        progress=True,
        processes=processes,
    )
    options.warn(plan.warnings())
    found = plan.run()
    print(json.dumps(found.as_json()) if arguments.json else found.summary())
    return 1 if found.failures else 0


def _read_vary(settings: list[str]) -> dict[str, list[Any]]:
    from dmed_ros.scenario.files.document import parse_yaml

    vary = {}
    for setting in settings:
        key, equals, values = map(str.strip, setting.partition("="))
        if not equals or not key:
            raise SettingsError(f"--vary: expected dotted.key=A,B,C, found '{setting}'")
        if key in vary:
            raise SettingsError(f"--vary: {key} is given twice; list its values together")
        vary[key] = parse_yaml(f"[{values}]", f"--vary {key}")
    return vary
