"""Running a scenario without ROS."""

import time
from collections.abc import Callable, Iterator

import numpy as np
from tqdm import tqdm

from dmed_ros.errors import SettingsError
from dmed_ros.network.draws import Draws, Stream
from dmed_ros.network.radio import Radio
from dmed_ros.results.metrics import median_set
from dmed_ros.results.recorder import Recorder
from dmed_ros.results.result import Result
from dmed_ros.scenario import Scenario
from dmed_ros.scenario.roster import Roster
from dmed_ros.simulation.dmed import DmedSwarm
from dmed_ros.simulation.engine import Engine
from dmed_ros.simulation.literal import LiteralSwarm
from dmed_ros.simulation.segments import Floats
from dmed_ros.simulation.tracking import TrackingSwarm

DEFAULT_ROUNDS = 1000

EngineMaker = Callable[[Scenario, int], Engine]


def rule_engine(scenario: Scenario, trials: int) -> Engine:
    """The arrays for the scenario's own rule."""
    if scenario.estimator.rule == "tracking":
        return TrackingSwarm(scenario, trials)
    return (LiteralSwarm if scenario.estimator.literal else DmedSwarm)(scenario, trials)


def play(scenario: Scenario, engine: Engine, trials: int) -> Iterator[tuple[Floats, Floats]]:
    """Yield each round's estimates and Θ. Every engine meets the same noise and losses."""
    network, roster = scenario.network, Roster(scenario)
    radio, draws = Radio(network, scenario.seed, trials), Draws(scenario.seed, Stream.NOISE, trials)
    last_truth = None
    for round_ in range(scenario.rounds or DEFAULT_ROUNDS):
        stopped, started = roster.enter(round_)
        if started:
            engine.restart(started)
        truth = scenario.truth.at(round_)
        if stopped or truth is not last_truth:
            last_truth, theta = truth, median_set(truth[roster.present])
        present, everyone = roster.present[:, None, None], roster.present.all()
        delivered = radio.delivered(round_)[:, None]
        if not everyone:
            delivered &= present[network.receivers]
        estimates = engine.step(present, delivered, scenario.sensors.readings(truth, round_, draws))
        yield estimates if everyone else np.where(present, estimates, np.nan), theta


def run(
    scenario: Scenario,
    trials: int = 1,
    engine: EngineMaker = rule_engine,
    *,
    progress: bool = False,
) -> Result:
    if scenario.file.network.range_meters and scenario.network.places is None:
        raise SettingsError(
            f"{scenario.source}: without ROS, range_meters needs the gazebo spawn poses"
        )
    began, rounds = time.perf_counter(), scenario.rounds or DEFAULT_ROUNDS
    recorder = Recorder(scenario, rounds, trials)
    played = play(scenario, engine(scenario, trials), trials)
    for estimates, theta in tqdm(played, total=rounds, unit="round", delay=2, disable=not progress):
        recorder.add(estimates, theta)
    return recorder.result("simulator", time.perf_counter() - began, scenario.network)
