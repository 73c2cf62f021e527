"""`dmed record`: listen to robots that are already running, and save what they read and say."""

import argparse
import sys
import time
from typing import TYPE_CHECKING

from dmed_ros.cli import options
from dmed_ros.errors import SettingsError
from dmed_ros.executables import require_ros
from dmed_ros.signals import end_at_hangup

if TYPE_CHECKING:
    from dmed_ros.results import Result
    from dmed_ros.scenario import Scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser, None)
    options.add_output(parser)


def run(arguments: argparse.Namespace) -> None:
    scenario = options.read_scenario(arguments, _require_real)
    if not (arguments.out or arguments.json):
        arguments.out = time.strftime("dmed_record_%Y_%m_%d-%H_%M_%S")
    out = options.output_folder(arguments, scenario)
    require_ros()
    from dmed_ros.nodes.swarm.fleet_recorder import FleetRecorder
    from dmed_ros.nodes.toolkit.process import run_node

    end_at_hangup()
    results: list[Result] = []
    try:
        run_node(lambda: FleetRecorder(scenario, out, results.append))
    finally:  # a failure must not cost the rounds before it
        for result in results:
            options.warn(result.warnings)
            options.report(result, arguments, None)
    if not results:
        print("Stopped before the first estimate, so there is no result.", file=sys.stderr)


def _require_real(scenario: "Scenario") -> None:
    if not scenario.sensors.topic:
        raise SettingsError(
            f"{scenario.source}: a recording needs the robots' own sensors, as in "
            "sensors: {topic: temperature}"
        )
    if scenario.events:
        raise SettingsError(f"{scenario.source}: a recording only listens, so it has no events")
