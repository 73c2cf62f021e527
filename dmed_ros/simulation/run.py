"""Running a scenario without ROS."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from dmed_ros.consensus.rules.dmed.settings import DIVERGED
from dmed_ros.errors import SettingsError, some
from dmed_ros.network.draws import Draws, Stream
from dmed_ros.network.radio import Radio
from dmed_ros.results.metrics import median_set
from dmed_ros.results.recorder import Recorder
from dmed_ros.results.result import Result
from dmed_ros.scenario import Scenario
from dmed_ros.scenario.roster import Roster
from dmed_ros.scenario.scenario_file import DEFAULT_ROUNDS
from dmed_ros.simulation.choice import ROS_ONLY, rule_engine
from dmed_ros.simulation.engine import Engine, RuleEngine
from dmed_ros.simulation.memory import require_room
from dmed_ros.simulation.progress import with_progress
from dmed_ros.simulation.segments import Floats
from dmed_ros.simulation.silence import Silence
from dmed_ros.simulation.stepwise import StepwiseSwarm

EngineMaker = Callable[[Scenario, int], Engine]


def rounds_of(scenario: Scenario) -> int:
    return scenario.rounds or DEFAULT_ROUNDS


def ignored_keys(scenario: Scenario) -> list[str]:
    """Warn of what the scenario asks for, but only ROS can do."""
    found = []
    overrides = scenario.file.overrides or {}
    ignored = ROS_ONLY - ({"sensor_timeout_seconds"} if scenario.sensors.is_recorded else set())
    if robots := [robot for robot, given in overrides.items() if given.keys() & ignored]:
        keys = sorted({key for robot in robots for key in overrides[robot]} & ignored)
        found.append(
            f"the simulator ignores overrides of {some(keys)} ({some(robots, 4)}), which apply "
            "only on ROS"
        )
    network = scenario.file.network
    if network.range_meters and not network.motion:
        found.append(
            "nobody moves in the simulator without network.motion: the links are those at the "
            "spawn poses"
        )
    if network.topics:
        found.append("the simulator ignores network.topics, which apply only on ROS")
    return found


def require_fit(scenario: Scenario, trials: int, real_robots: bool = False) -> None:
    """Refuse what the simulator cannot run: too large for memory, or with no links to go by."""
    require_room(scenario, rounds_of(scenario), trials, real_robots)
    if scenario.needs_live_poses:
        raise SettingsError(
            f"{scenario.source}: without ROS, range_meters needs motion or the gazebo spawn poses"
        )


def sampled_truth(scenario: Scenario) -> Floats:
    """The true values at up to 50 even steps through the run, as samples × robots × fields."""
    last = rounds_of(scenario) - 1
    changes = scenario.sensors.varies or scenario.events
    rounds = np.unique(np.linspace(0, last, 50).astype(int)) if changes else [0]
    return np.array([scenario.truth.at(int(round_)) for round_ in rounds])


def play(scenario: Scenario, engine: Engine, trials: int) -> Iterator[tuple[Floats, Floats]]:
    """Yield each round's estimates and Θ. Every engine meets the same noise and losses."""
    network, roster, silence = scenario.network, Roster(scenario), Silence(scenario)
    radio, draws = Radio(network, scenario.seed, trials), Draws(scenario.seed, Stream.NOISE, trials)
    may_fall_silent = scenario.sensors.is_recorded or scenario.estimator.valid_range
    last_truth = sound = None
    for round_ in range(rounds_of(scenario)):
        _, started = roster.enter(round_)
        if started:
            engine.restart(started)
        truth = scenario.truth.at(round_)
        if roster.sound is not sound or truth is not last_truth:
            last_truth, sound = truth, roster.sound
            theta = median_set(truth[sound], scenario.statistic)
        present, everyone = roster.present[:, None, None], roster.present.all()
        delivered = radio.delivered(round_)[:, None]
        if not everyone:
            delivered &= present[network.receivers]
        readings = scenario.readings(round_, draws)
        if may_fall_silent and (silent := silence.timed_out(readings)).any():
            engine.stop_voting(silent)
        estimates = engine.step(present, delivered, readings)
        yield estimates if sound.all() else np.where(sound[:, None, None], estimates, np.nan), theta


def run(
    scenario: Scenario,
    trials: int = 1,
    engine: EngineMaker = rule_engine,
    *,
    progress: bool | str = False,
) -> Result:
    """Run every round and trial. `progress` may be the label for the progress bar."""
    rounds = rounds_of(scenario)
    require_fit(scenario, trials, real_robots=engine is StepwiseSwarm)
    began = time.perf_counter()
    recorder = Recorder(scenario, rounds, trials)
    swarm = engine(scenario, trials)
    rule = swarm if isinstance(swarm, RuleEngine) else None  # a baseline is none
    label = "simulating" if progress is True else progress or None
    for estimates, theta in with_progress(play(scenario, swarm, trials), rounds, label):
        values = scenario.truth.at(recorder.rounds)
        recorder.add(estimates, theta, rule.settled if rule else None, values)
    size = rule.traffic.bytes_per_robot_round if rule else None
    result = recorder.result("simulator", time.perf_counter() - began, scenario.network, None, size)
    decisions, refusals = (rule.decisions.decisions(), rule.refusals) if rule else ((), [])
    return replace(
        result, decisions=decisions, warnings=(*_divergence(scenario, result), *refusals)
    )


def _divergence(scenario: Scenario, result: Result) -> tuple[str, ...]:
    """The rules cap their numbers, so a run that blows up has no infinity to give it away."""
    if not scenario.estimator.literal:
        return ()
    sensors, worst = scenario.sensors, np.nan_to_num(result.error["worst"])
    largest = float(np.abs(np.nan_to_num(sampled_truth(scenario))).max())
    beyond = result.round[worst > DIVERGED * (largest + abs(sensors.bias) + sensors.noise)]
    if not len(beyond):
        return ()
    end = "on" if beyond[-1] == result.rounds else f"to round {beyond[-1]}"
    return (
        f"the run diverged from round {beyond[0]} {end}, with errors of up to {worst.max():.2g}: "
        f"in literal mode beta0 = {scenario.estimator.beta0:g} is too large for this network; "
        "lower it, or set literal: false",
    )
