"""`dmed record`: listen to robots that are already running, and save what they read and say."""

import argparse
import sys
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from dmed_ros.cli import options, radio
from dmed_ros.errors import SettingsError
from dmed_ros.executables import require_ros
from dmed_ros.settings.parameters import within
from dmed_ros.settings.radio import RadioParameters
from dmed_ros.signals import end_at_hangup

if TYPE_CHECKING:
    from dmed_ros.results import Result
    from dmed_ros.results.folder import OutputFolder
    from dmed_ros.scenario import Scenario

_PATIENCE_ROUNDS = 100  # on a radio, after which it says why nothing is recorded
_LEARNING_ROUNDS = 600  # after which it begins with what it has heard


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser, None)
    parser.add_argument("--quantity", metavar="NAME", help="which of the robots' quantities")
    options.add_output(parser)
    radio.add_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    on_air = radio.read(arguments)
    scenario = options.read_scenario(arguments, _require_real)
    if arguments.quantity is not None:
        scenario = _of_quantity(scenario, arguments.quantity)
    if not (arguments.out or arguments.json):
        arguments.out = time.strftime("dmed_record_%Y_%m_%d-%H_%M_%S")
    out = options.output_folder(arguments, scenario)
    end_at_hangup()
    results: list[Result] = []
    try:
        if on_air:
            _listen(on_air, scenario, out, results.append)
        else:
            require_ros()
            from dmed_ros.nodes.swarm.fleet_recorder import FleetRecorder
            from dmed_ros.nodes.toolkit.process import run_node

            run_node(lambda: FleetRecorder(scenario, out, results.append))
    finally:  # a failure must not cost the rounds before it
        for result in results:
            options.warn(result.warnings)
            options.report(result, arguments, None)
    if not results:
        print("Stopped before the first estimate, so there is no result.", file=sys.stderr)


def _of_quantity(scenario: "Scenario", name: str) -> "Scenario":
    """A quantity has its topics under its name, as a channel has."""
    from dmed_ros.scenario import load_scenario
    from dmed_ros.settings.quantity import QUANTITY_NAME

    with within("--quantity"):
        channel = f"{scenario.estimator.channel}/{QUANTITY_NAME.read(name)}".lstrip("/")
    return load_scenario(scenario, {"estimator.channel": channel})


def _listen(
    on_air: RadioParameters,
    scenario: "Scenario",
    out: "OutputFolder | None",
    report: "Callable[[Result], None]",
) -> None:
    from dmed_ros.listening.listener import ROUND_SECONDS, Listener
    from dmed_ros.results.view_recorder import ViewRecorder

    recorder = ViewRecorder(scenario, out)
    told = scenario.estimator
    listener = Listener(
        told.channel,
        quantile=scenario.statistic.quantile,
        packet_bytes=getattr(told, "packet_bytes", None),
        link_timeout_rounds=told.link_timeout_rounds,
    )
    every = max(round(1 / (scenario.rate * ROUND_SECONDS)), 1)
    learned = 0  # rounds
    try:
        for count, packets in enumerate(radio.rounds(on_air, "record")):
            listener.step(packets)
            if count % every == 0:
                views = listener.views()
                learned += every * bool(views)
                recorder.add(views, learned < _LEARNING_ROUNDS and not listener.has_all)
            if count == _PATIENCE_ROUNDS and not recorder.rounds:
                why = "not all votes have been heard yet" if learned else listener.why_no_view
                print(f"dmed record: {why}", file=sys.stderr)
            if recorder.rounds == scenario.rounds:
                break
    finally:
        recorder.close(report)


def _require_real(scenario: "Scenario") -> None:
    if not scenario.sensors.topic:
        raise SettingsError(
            f"{scenario.source}: a recording needs the robots' own sensors, as in "
            "sensors: {topic: temperature}"
        )
    if scenario.events:
        raise SettingsError(f"{scenario.source}: a recording only listens, so it has no events")
