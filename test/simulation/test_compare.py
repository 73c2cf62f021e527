"""The rules beside the baselines."""

import re
from dataclasses import replace

import numpy as np
import pytest

from dmed_ros.consensus import Rule, register_rule
from dmed_ros.consensus.rules.registry import BUILT_IN
from dmed_ros.results.comparison import Entry
from dmed_ros.results.plots import comparison_figure
from dmed_ros.scenario import load_scenario
from dmed_ros.simulation import compare as comparing
from dmed_ros.simulation.baselines import Central, Flooding, Subgradient
from dmed_ros.simulation.baselines.search import search
from dmed_ros.simulation.run import play, run
from dmed_ros.simulation.stepwise import StepwiseSwarm

# The median is 10 and the mean 30.
SKEWED = {
    "rounds": 300,
    "network": {"topology": "ring", "dropout": 0.2},
    "sensors": {"values": [0, 115, 10, 5, 20], "noise": 0.5},
}


@pytest.fixture(scope="module")
def comparison():
    return comparing.compare(load_scenario(SKEWED), trials=1)


@pytest.fixture(scope="module")
def entries(comparison):
    return {entry.name: entry for entry in comparison.entries}


@pytest.mark.long
@pytest.mark.parametrize("name", ["subgradient", "sign", "flooding", "central"])
def test_each_median_baseline_is_tuned_well_enough_to_arrive(entries, name):
    assert entries[name].final("worst") < 0.5
    assert entries[name].tried >= 5


def test_average_consensus_finds_the_mean(entries):
    assert entries["average"].final("mean") == pytest.approx(30 - 10, abs=1)


@pytest.mark.sampled(1)
@pytest.mark.parametrize("rule", BUILT_IN)
def test_a_rule_has_the_simulators_errors_and_the_real_packets_size(entries, rule):
    scenario = load_scenario(SKEWED, {"rule": rule})
    np.testing.assert_array_equal(entries[rule].error["mean"], run(scenario).error["mean"])
    swarm = StepwiseSwarm(scenario)
    sizes = [len(robot.send()) for _ in play(scenario, swarm, 1) for robot in swarm.robots]
    assert entries[rule].bytes_sent == pytest.approx(np.mean(sizes))


def test_the_summary_says_where_a_baseline_wins(comparison):
    assert "average" not in comparison.wins()["error"]
    assert "Fewer bytes than every rule: no baseline." in comparison.summary()
    talkative = replace(comparison, entries=[x for x in comparison.entries if x.name != "census"])
    assert re.search("Fewer bytes than .*: average, subgradient, sign.", talkative.summary())


def test_users_rules_get_rows_and_lines_of_their_own(wmsr):
    class Own(Rule):
        def step(self, links):
            self.estimate = self.reading

    for name in ("average", "own"):
        register_rule(name, Own)
    scenario = load_scenario(
        SKEWED, {"rounds": 20, "estimator": {"literal": True, "max_faulty": 0}}
    )
    found = comparing.compare(scenario, trials=1)
    assert {"dmed (literal)", "tracking", "average (rule)", "own", "wmsr"} <= set(found.rules)
    assert len(found.as_json()["methods"]) == len(found.rules) + 5
    (row,) = (entry for entry in found.entries if entry.name == "wmsr")
    alone = run(load_scenario(scenario, {"rule": "wmsr", "estimator.literal": None}))
    np.testing.assert_array_equal(row.error["mean"], alone.error["mean"])
    lines = comparison_figure(found).axes[0].lines
    assert len({(line.get_color(), line.get_linestyle()) for line in lines}) == len(lines)


def test_the_search_beats_a_step_ten_times_off():
    scenario, spread = load_scenario(SKEWED), np.array([10.0])
    best, _ = search(Subgradient, scenario, {"memory": np.inf}, spread, 0.2)

    def error(factor):
        tuning = best | {"step": factor * best["step"]}
        return run(scenario, 1, lambda *given: Subgradient(*given, [tuning], spread)).error["mean"]

    assert error(1)[-30:].mean() < min(error(0.1)[-30:].mean(), error(10)[-30:].mean())


def test_the_tolerance_is_reached_only_when_the_error_stays_within_it():
    entry = Entry("any", {"mean": np.array([5, 0.1, 3, 0.5, 0.2])}, 0)
    assert [entry.rounds_to(tolerance) for tolerance in (9, 1, 0.1)] == [1, 4, None]


@pytest.mark.parametrize("method", [Subgradient, Flooding, Central])
def test_baselines_skip_invalid_readings_in_each_trial_and_drop_a_silent_sensor(method):
    changes = {
        "network.topology": "complete",
        "sensors.spikes": {"chance": 0.1, "value": -127},
        "estimator.valid_range": [-40, 200],
        "events": [{"round": 20, "stuck": {1: -127, 4: -127}}],
    }
    scenario = load_scenario(SKEWED, changes)
    tuning = {"memory": 30, "expiry": 30, "step": 4, "decay": 0.5, "start": 1}
    *_, (estimates, _) = play(scenario, method(scenario, 3, [tuning], np.ones(1)), 3)
    assert estimates[[1, 2, 4]] == pytest.approx(20, abs=1)
