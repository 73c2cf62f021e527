"""Every rule beside the baselines, on one scenario and the same random draws."""

from dataclasses import replace

import numpy as np

from dmed_ros.consensus import rule_names
from dmed_ros.consensus.packet import encoded_size
from dmed_ros.consensus.spaces import MEDIAN, Statistic
from dmed_ros.errors import SettingsError
from dmed_ros.free_memory import in_units, memory_limit
from dmed_ros.results.comparison import Comparison, Entry
from dmed_ros.results.metrics import MEASURES, errors, median_set
from dmed_ros.results.traffic import Traffic
from dmed_ros.scenario import Scenario
from dmed_ros.simulation.arrays.sizes import label_bytes
from dmed_ros.simulation.baselines import Average, Baseline, Central, Flooding, Sign, Subgradient
from dmed_ros.simulation.baselines.search import search
from dmed_ros.simulation.choice import engine_type
from dmed_ros.simulation.engine import RuleEngine
from dmed_ros.simulation.progress import with_progress
from dmed_ros.simulation.run import play, require_fit, rounds_of, sampled_truth
from dmed_ros.simulation.segments import Floats

TOLERANCE = 0.02  # the default, times the spread of the true values
MOST_FLOODED = 500  # robots: every link carries a table of all of them in every round

_BASELINES = (Average, Subgradient, Sign, Flooding)


def compare(
    scenario: Scenario,
    trials: int,
    tolerance: float | None = None,
    *,
    progress: bool = False,
    real_robots: bool = False,
) -> Comparison:
    """Run the rules as the scenario sets them, and each baseline at its best."""
    rules, left_out = under_each_rule(scenario)
    for each in rules.values():
        require_fit(each, trials, real_robots)
    spread = spread_of(scenario)
    tolerance = tolerance or TOLERANCE * float(np.hypot.reduce(spread))

    entries = [
        _measure(name, each, engine_type(each, real_robots)(each, trials), trials, progress)
        for name, each in rules.items()
    ]
    if scenario.statistic != MEDIAN:
        left_out["the baselines"] = "they find only the median of plain numbers"
    elif scenario.has_liars:
        left_out["the baselines"] = "they send no packets, which a liar could alter"
    if "the baselines" in left_out:
        return Comparison(len(scenario.robots), trials, tolerance, spread, tuple(entries), left_out)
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


def under_each_rule(scenario: Scenario) -> tuple[dict[str, Scenario], dict[str, str]]:
    """The scenario by the name of each rule's row, and why the other rules cannot run."""
    scenario.verify()
    scenarios, left_out = {}, {}
    baselines = {method.NAME for method in (*_BASELINES, Central)}
    for rule in rule_names():
        name = f"{rule} (rule)" if rule in baselines else rule
        try:
            changed = scenario.under_rule(rule)
        except SettingsError as error:
            left_out[name] = str(error)
        else:
            scenarios[f"{name} (literal)" if changed.estimator.literal else name] = changed
    return scenarios, left_out


def spread_of(scenario: Scenario) -> Floats:
    """Each axis's median absolute deviation, or where that is 0 the next best unit."""
    spread, sensors, truth = [], scenario.sensors, sampled_truth(scenario)
    if not (space := scenario.statistic.space).is_flat:
        medians = np.array([median_set(values, Statistic(space))[:, 0] for values in truth])
        truth = space.offsets(truth, medians[:, None])
    for samples in np.moveaxis(truth, 2, 0):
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


def _measure(
    name: str, scenario: Scenario, engine: RuleEngine | Baseline, trials: int, progress: bool
) -> Entry:
    rounds = rounds_of(scenario)
    error = np.empty((rounds, len(MEASURES)))
    # A baseline is charged the rules' frame.
    frames = encoded_size("dmed", 0, 0, 0) + label_bytes(scenario)[:, None]
    traffic = Traffic() if isinstance(engine, Baseline) else engine.traffic
    played = with_progress(play(scenario, engine, trials), rounds, name if progress else None)
    for round_, (estimates, theta) in enumerate(played):
        error[round_] = errors(estimates, theta, scenario.statistic.space).mean(axis=1)
        if isinstance(engine, Baseline):
            sending = ~np.isnan(estimates[:, 0])
            size = float(((frames + engine.payload_bytes()) * sending).sum())
            traffic.add(size, int(sending.sum()))
    return Entry(name, dict(zip(MEASURES, error.T, strict=True)), traffic.bytes_per_robot_round)
