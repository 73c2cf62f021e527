"""The arguments that the running commands share, and what they do."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from dmed_ros.errors import SettingsError

if TYPE_CHECKING:
    from dmed_ros.results import Result
    from dmed_ros.results.folder import OutputFolder
    from dmed_ros.scenario import Scenario


def add_scenario(parser: argparse.ArgumentParser, example: str | None = "paper") -> None:
    """With no `example`, the scenario has to be given."""
    shipped = f", or the name of a shipped example (default: {example})" if example else ""
    parser.add_argument(
        "scenario",
        nargs="?" if example else None,
        default=example,
        metavar="SCENARIO",
        help=f"a YAML file{shipped}",
    )
    parser.add_argument("--rounds", metavar="N", help="run this many rounds")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a key of the scenario, as in network.dropout=0.5; may be repeated",
    )


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print only the result, as JSON")
    parser.add_argument("--out", metavar="DIR", help="save the result in this folder")


def read_overrides(arguments: argparse.Namespace) -> dict[str, Any]:
    from dmed_ros.scenario.files.document import parse_yaml

    overrides = {}
    for setting in arguments.set:
        key, equals, value = setting.partition("=")
        if not equals or not key.strip():
            raise SettingsError(f"--set: expected dotted.key=value, found '{setting}'")
        overrides[key.strip()] = parse_yaml(value, f"--set {key}")
    if arguments.rounds is not None:
        overrides["rounds"] = arguments.rounds
    return overrides


def read_scenario(
    arguments: argparse.Namespace, first: Callable[[Scenario], object] | None = None
) -> Scenario:
    """Load and verify the scenario that the arguments describe, and print its warnings.

    `first` may refuse it before its graph is built, which can take a while.
    """
    from dmed_ros.scenario import load_scenario

    scenario = load_scenario(arguments.scenario, read_overrides(arguments))
    try:
        if first:
            first(scenario)
        warn(scenario.verify())
    except MemoryError:
        raise SettingsError(
            f"{scenario.source}: the network of its {len(scenario.robots):,} robots is too large "
            "for the memory that is free"
        ) from None
    return scenario


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def output_folder(arguments: argparse.Namespace, scenario: Scenario) -> OutputFolder | None:
    """Refuse a bad `--out` before the run, not after it."""
    from dmed_ros.results.storage import result_folder

    return result_folder(arguments.out, scenario.file.data_files) if arguments.out else None


def report(result: Result, arguments: argparse.Namespace, out: OutputFolder | None) -> None:
    from dmed_ros.results.storage import write_result

    try:
        if out:
            write_result(result, out)
    finally:  # a full disk must not cost the result too
        print(json.dumps(result.as_json()) if arguments.json else result.summary())
