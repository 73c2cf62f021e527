"""The package's rules beside the baselines, on one scenario and the same random draws."""

import copy
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dmed_ros.consensus.packet import encoded_size
from dmed_ros.consensus.settings import RULES
from dmed_ros.results.comparison import Comparison, Entry
from dmed_ros.results.metrics import MEASURES, errors, median_set
from dmed_ros.scenario import Scenario
from dmed_ros.simulation.baselines import Average, Baseline, Central, Flooding, Sign, Subgradient
from dmed_ros.simulation.baselines.search import search
from dmed_ros.simulation.engine import Engine
from dmed_ros.simulation.guarded import GuardedSwarm
from dmed_ros.simulation.memory import in_units, memory_limit
from dmed_ros.simulation.progress import with_progress
from dmed_ros.simulation.run import play, require_fit, rounds_of, rule_engine, sampled_truth
from dmed_ros.simulation.segments import Floats

TOLERANCE = 0.02  # the default, times the spread of the true values
MOST_FLOODED = 500  # robots: every link carries a table of all of them in every round

_BASELINES = (Average, Subgradient, Sign, Flooding)


def compare(
    scenario: Scenario, trials: int, tolerance: float | None = None, *, progress: bool = False
) -> Comparison:
    """Run the rules as the scenario sets them, and each baseline at its best."""
    rules = [with_rule(scenario, rule) for rule in RULES]
    for each in rules:
        require_fit(each, trials)
    spread = spread_of(scenario)
    tolerance = tolerance or TOLERANCE * float(np.hypot.reduce(spread))

    entries, left_out = [], {}
    for each in rules:
        name = "dmed (literal)" if each.estimator.literal else each.estimator.rule
        entries.append(_measure(name, each, rule_engine(each, trials), trials, progress))
    limit = search(Central, scenario, {}, spread, tolerance, progress=progress)
    for method in (*_BASELINES, Central):
        if obstacle := _obstacle(method, scenario, trials):
            left_out[method.NAME] = obstacle
            continue
        tuning, tried = (
            limit
            if method is Central
            else search(method, scenario, limit[0], spread, tolerance, progress=progress)
        )
        engine = method(scenario, trials, [tuning], spread)
        entry = _measure(method.NAME, scenario, engine, trials, progress)
        entries.append(replace(entry, tuning=tuning, tried=tried))
    return Comparison(len(scenario.robots), trials, tolerance, spread, tuple(entries), left_out)


def with_rule(scenario: Scenario, rule: str) -> Scenario:
    """A copy that shares the graph and the recordings, so that no file is read twice."""
    scenario.verify()
    changed, given = copy.copy(scenario), scenario.estimator
    changed.estimator = replace(given, rule=rule, literal=given.literal and rule == "dmed")
    return changed


def spread_of(scenario: Scenario) -> Floats:
    """Each field's median absolute deviation, or where that is 0 the next best unit."""
    spread, sensors = [], scenario.sensors
    for samples in np.moveaxis(sampled_truth(scenario), 2, 0):
        centers = median_set(samples.T).mean(axis=1)
        deviations = np.abs(samples - centers[:, None])
        deviations = deviations[np.isfinite(deviations)]
        typical = np.median(deviations) if len(deviations) else 0.0
        smallest = deviations[deviations > 0].min() if deviations.any() else 0.0
        spread.append(typical or sensors.noise or smallest or abs(sensors.bias) or 1.0)
    return np.array(spread).clip(1e-100, 1e100)


def _obstacle(method: type[Baseline], scenario: Scenario, trials: int) -> str | None:
    if method is Flooding and len(scenario.robots) > MOST_FLOODED:
        return (
            f"its cost grows with robots times links, so it runs for at most {MOST_FLOODED} robots"
        )
    needed, limit = method.column_bytes(scenario) * trials, memory_limit()
    if needed > limit.bytes:
        return f"it needs about {in_units(needed)} of memory; the limit is {in_units(limit.bytes)}"
    return None


def _measure(name: str, scenario: Scenario, engine: Engine, trials: int, progress: bool) -> Entry:
    rounds = rounds_of(scenario)
    error = np.empty((rounds, len(MEASURES)))
    sizes, sent, packets = _packet_sizes(scenario, engine), 0.0, 0
    played = with_progress(play(scenario, engine, trials), rounds, name if progress else None)
    for round_, (estimates, theta) in enumerate(played):
        error[round_] = errors(estimates, theta).mean(axis=1)
        sending = ~np.isnan(estimates[:, 0])
        sent += float((next(sizes) * sending).sum())
        packets += int(sending.sum())
    return Entry(name, dict(zip(MEASURES, error.T, strict=True)), sent / max(packets, 1))


def _packet_sizes(scenario: Scenario, engine: Engine) -> Iterator[Floats]:
    """After each round, the size of each robot's packet. Baselines get the rules' frame."""
    settings, network = scenario.estimator, scenario.network
    labels = np.array([[len(robot) + len(settings.channel)] for robot in scenario.robots])

    def size(rule: str, fields: int, heard: Floats | float) -> Floats:
        return encoded_size(rule, labels, fields, heard)  # type: ignore[arg-type, return-value]

    # The literal arrays keep no list of neighbors, so take how many a robot is expected to have.
    alive = 1 - (1 - network.mean_delivery()) ** settings.link_timeout_rounds
    expected = np.bincount(network.receivers, alive, len(labels))[:, None].astype(float)
    while True:
        if isinstance(engine, Baseline):
            yield size("dmed", 0, 0) + engine.payload_bytes()
        elif isinstance(engine, GuardedSwarm):
            heard = engine.segments.sum(engine.links.heard)[:, 0]
            yield size(settings.rule, scenario.fields, heard)
        else:
            yield size(settings.rule, scenario.fields, expected)
