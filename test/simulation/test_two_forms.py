"""The simulator's arrays compute what the nodes' robots compute."""

from pathlib import Path

import numpy as np
import pytest

from dmed_ros.scenario import load_scenario
from dmed_ros.simulation.run import run
from dmed_ros.simulation.stepwise import StepwiseSwarm

RULES = {
    "dmed": {"rule": "dmed"},
    "dmed with gamma0": {"rule": "dmed", "gamma0": 3},
    "literal": {"literal": True},
    "tracking": {"rule": "tracking", "memory_readings": 30},
}
EVENTS = [
    {"round": 0, "leave": [9, 10]},
    {"round": 30, "join": [9], "leave": [2], "stuck": {4: 1e9}},
    {"round": 33, "join": [2, 5]},
    {"round": 60, "leave": [1]},
    {"round": 140, "join": [1, 10], "stuck": {4: -3}},
]
GEOMETRIC = {"topology": "geometric", "connectivity": 1.0}
CASES = {
    "loss": {"network": {**GEOMETRIC, "dropout": 0.4}},
    "events": {"network": {**GEOMETRIC, "dropout": 0.3}, "events": EVENTS},
    "delay": {"network": {**GEOMETRIC, "dropout": 0.3, "delay_rounds": 5}, "events": EVENTS},
    "outages": {
        "network": {"topology": "line", "dropout": 0.5, "burst_rounds": 25},
        "estimator.link_timeout_rounds": 2,
    },
    "gossip": {"network": {"topology": "ring", "gossip": True}, "estimator.link_timeout_rounds": 8},
    "fields": {
        "network": {"topology": "star", "dropout": 0.2},
        "sensors.values": {"first": [1, -50], "step": [1, 10]},
    },
    "parts that meet": {
        "network": {"topology": "line", "dropout": 0.3, "burst_rounds": 40},
        "estimator.link_timeout_rounds": 5,
        "sensors": {"values": [900, 900, *range(8)], "noise": 0.1},
        "rounds": 500,
    },
    "other units": {
        "network": {**GEOMETRIC, "dropout": 0.3, "delay_rounds": 1},
        "sensors": {"values": {"first": [1, 1e5], "step": [0.01, 100]}, "noise": 0.01},
        "events": [*EVENTS, {"round": 150, "stuck": dict.fromkeys(range(1, 8), 7)}],
        "rounds": 500,
    },
    "spikes and levels": {
        "sensors": {"file": Path(__file__).parents[1] / "faults/glitch/log.csv"},
        "robots": ["tb0", "tb1", "tb2"],
    },
    "patrol": {
        "network": {"range_meters": 30, "path_loss": {}, "motion": {"speed": 5}},
        "sensors.drift": {"amplitude": 3, "period_seconds": 10},
        "sensors.resolution": 0.5,
        "sensors.spikes": {"chance": 0.05, "value": -127},
        "estimator.valid_range": [-40, 85],
        "estimator.sensor_timeout_seconds": 0.15,  # two spikes in a row
        "events": [{"round": 40, "stuck": {3: 850}}, {"round": 90, "stuck": {3: 4}}],
        "rounds": 130,
    },
    "sharp range": {"network": {"range_meters": 40, "motion": {"speed": 5}}, "rounds": 60},
    "no links": {"network": {"edges": []}},
}


def assert_same(scenario):
    arrays, robots = run(scenario, 2), run(scenario, 2, StepwiseSwarm)
    assert np.isfinite(robots.history[-1]).any()
    np.testing.assert_allclose(arrays.history, robots.history, rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(arrays.error["mean"], robots.error["mean"], rtol=1e-9, atol=1e-9)
    if not scenario.estimator.literal:  # whose arrays count the expected neighbors
        assert arrays.bytes_per_robot_round == pytest.approx(robots.bytes_per_robot_round)


def scenario_for(rule, overrides):
    base = {"robots": 10, "seed": 3, "rounds": 220, "sensors": {"noise": 2, "bias": 10}}
    return load_scenario({**base, "estimator": RULES[rule]}, overrides)


@pytest.mark.sampled(4)
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("case", CASES)
def test_the_two_forms_agree(rule, case):
    assert_same(scenario_for(rule, CASES[case]))


@pytest.mark.sampled(1)
@pytest.mark.parametrize("rule", RULES)
def test_they_agree_on_uneven_links_and_sensors_that_start_late_or_never(rule, tmp_path):
    random = np.random.default_rng(5)
    links = [
        f"{a},{b},{random.choice([0.03, 0.2, 0.9])}"
        for a in range(1, 11)
        for b in range(1, 11)
        if a != b and random.random() < 0.6
    ]
    (tmp_path / "links.csv").write_text("\n".join(links))
    samples = [f"{t},{n},{n + t / 9}" for n in range(1, 9) for t in range(n - 1, 22)]
    (tmp_path / "log.csv").write_text("\n".join(samples))
    files = {
        "network.links": tmp_path / "links.csv",
        "sensors.file": tmp_path / "log.csv",
        "sensors.columns": {"time": 1, "robot": 2, "value": 3},
    }
    assert_same(scenario_for(rule, files))
