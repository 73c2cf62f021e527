"""The tracking rule never diverges or sticks: the worst robot of the worst trial has to arrive."""

import numpy as np
import pytest

from dmed_ros.scenario import load_scenario
from dmed_ros.simulation.run import play, rule_engine

TRIALS = 8
BASE = {
    "robots": 15,
    "seed": 11,
    "rounds": 600,
    "network": {"topology": "geometric", "connectivity": 1.0, "dropout": 0.3},
    "sensors": {"noise": 0.2},
    "estimator": {"rule": "tracking"},
}
NO_LOSS = {"topology": "complete"}
THIRD = (1, 4, 7, 10, 13)  # without them the values are 2, 3, 5, 6, 8, 9, 11, 12, 14, 15


def stuck(round_, values):
    return {"events": [{"round": round_, "stuck": values}]}


def late(value):
    return {
        "events": [{"round": 0, "leave": [1], "stuck": {1: value}}, {"round": 300, "join": [1]}]
    }


# The changes, and the median at the end. The values are 1 apart.
CASES = {
    "delay of 5": ({"network.delay_rounds": 5}, 8),
    "complete, no loss": ({"network": NO_LOSS}, 8),
    "complete, no loss, delay": ({"network": {**NO_LOSS, "delay_rounds": 5}}, 8),
    "two robots": ({"robots": 2, "network": NO_LOSS}, (1, 2)),
    "three robots": ({"robots": 3, "network": NO_LOSS}, 2),
    "three in a line": ({"robots": 3, "network.topology": "line"}, 2),
    "all equal": ({"sensors": {"values": [5] * 15}}, 5),
    "all 0, then spread": (
        {"sensors": {"values": [0] * 15}, **stuck(200, {n: n for n in range(1, 16)})},
        8,
    ),
    "step of 1000 spreads": (stuck(200, {n: 14_000 + n for n in range(1, 16)}), 14_008),
    "a third at 1e9": (stuck(0, dict.fromkeys(THIRD, 1e9)), 12),
    "a third at -1e9": (stuck(0, dict.fromkeys(THIRD, -1e9)), 5),
    "a third at both": (stuck(0, {n: (-1) ** n * 1e9 for n in THIRD}), 8),
    "a third at 1e300": (stuck(0, dict.fromkeys(THIRD, 1e300)), 12),
    "a third go to 1e300": (stuck(200, dict.fromkeys(THIRD, 1e300)), 12),
    "1e9 joins late": (late(1e9), 9),
    "1e300 joins late": (late(1e300), 9),
}


def course(changes):
    """Rounds × robots × trials."""
    scenario = load_scenario(BASE, changes)
    return np.array([x[:, 0] for x, _ in play(scenario, rule_engine(scenario, TRIALS), TRIALS)])


@pytest.mark.long
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("case", CASES)
def test_it_arrives_and_stays(case):
    changes, median = CASES[case]
    last = course(changes)[-50:]
    error = np.abs(last - last.clip(np.min(median), np.max(median)))
    assert error.max() < 0.25


@pytest.mark.long
@pytest.mark.parametrize("value", [1e9, -1e300])
def test_a_broken_sensor_that_joins_late_never_throws_the_others(value):
    others = course({**late(value), "network.connectivity": 3})[300:, 1:]
    assert others.min() > 7 and others.max() < 10


@pytest.mark.long
@pytest.mark.parametrize("burst_rounds", [20, 100])
def test_under_long_outages_every_robot_keeps_coming_back(burst_rounds):
    """A robot whose links are all down falls back on its own reading, so not all arrive at once."""
    estimates = course({"network.burst_rounds": burst_rounds, "rounds": 1000})[400:]
    error = np.abs(estimates - 8)
    assert estimates.min() > 0.5 and estimates.max() < 15.5
    assert np.median(error) < 0.1
    assert error.min(axis=0).max() < 0.05
