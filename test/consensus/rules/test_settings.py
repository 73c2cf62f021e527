"""Settings that cannot work are refused, and those outside the theorem are warned of."""

import pytest

from dmed_ros.consensus import Robot, Settings, decode
from dmed_ros.consensus.rules.dmed.gamma0 import judge_gamma0, judge_reach
from dmed_ros.errors import SettingsError


def test_literal_takes_the_papers_gains_where_none_is_set():
    assert (Settings().beta0, Settings().gamma0) == (0.3, 12)
    assert Settings(literal=True).steps(0) == (1, 0.1, 20)
    assert Settings(literal=True, gamma0=5).steps(0) == (1, 0.1, 5)
    assert Settings().warnings() == Settings(literal=True).warnings() == []


@pytest.mark.parametrize("name", ["alpha0", "beta0", "gamma0", "c_mu"])
@pytest.mark.parametrize("value", [0, -1, float("nan"), float("inf"), "much"])
def test_a_step_that_cannot_work_is_refused(name, value):
    with pytest.raises(SettingsError, match=f"^{name}: expected a number, above 0"):
        Settings(**{name: value})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"tau1": -0.1}, "tau1: expected a number, at least 0"),
        ({"rule": "trackng"}, "did you mean 'tracking'"),
        ({"rule": "tracking", "literal": True}, "literal: true needs rule: dmed"),
        ({"link_timeout_rounds": 0}, "link_timeout_rounds: expected a whole number from 1"),
        ({"memory_readings": 2.5}, "memory_readings: expected a whole number"),
        ({"gama0": 3}, "did you mean 'gamma0'"),
    ],
)
def test_other_refusals(given, message):
    with pytest.raises(SettingsError, match=message):
        Settings.read(given)


@pytest.mark.parametrize(
    ("given", "bias_decay", "inequality"),
    [
        ({"tau2": 0.6}, 1, "0 < tau2 < tau1 < 1"),
        ({"tau2": 0}, 1, "0 < tau2 < tau1 < 1"),
        ({"tau3": 0.4}, 1, "0 < tau3 < 1 - tau1"),
        ({"tau3": 0}, 1, "0 < tau3 < 1 - tau1"),
        ({"mu": 0.6}, 1, "tau3 < mu/2"),
        ({"mu": 1}, 1, "0 < mu < 1"),
        ({}, 0.5, "tau3 < bias_decay/2"),
        ({}, 0.95, "bias_decay <= mu"),
    ],
)
def test_a_broken_condition_is_named_in_a_warning(given, bias_decay, inequality):
    (warning,) = Settings(**given).warnings(bias_decay)
    assert inequality in warning
    assert Settings(rule="tracking", **given).warnings(bias_decay) == []


def test_the_fingerprint_shows_other_gains_but_not_a_robots_own_choices():
    usual = Settings().fingerprint()
    assert Settings(gamma0="12", c_mu=3, link_timeout_rounds=9).fingerprint() == usual
    assert Settings(gamma0=13).fingerprint() != usual


def test_retuning_keeps_the_estimate_and_refuses_a_bad_value():
    robot = Robot("a", 1, Settings())
    robot.step([4.0])
    robot.retune(gamma0=3)
    with pytest.raises(SettingsError):
        robot.retune(gamma0=0)
    assert robot.estimate == (4.0,)
    assert decode(robot.send()).fingerprint == Settings(gamma0=3).fingerprint()


@pytest.mark.parametrize(
    ("readings", "verdict"),
    [([1.0, 1.02, 1.04, 1.06, 4], "too wide"), ([1e5, 1.01e5, 1.02e5], "too narrow")],
)
def test_a_gamma0_that_does_not_fit_gets_a_suggestion_that_does(readings, verdict):
    message = judge_gamma0(12, readings)
    assert verdict in message
    suggested = message.split("about ")[1].split()[0]
    assert judge_gamma0(float(suggested), readings) is None
    assert Settings(rule="tracking").of_rule.review_readings([readings] * 3) is None


@pytest.mark.parametrize("readings", [range(1, 41), [20, 21, 1e6], [5, 5, 5], [1, 1e9]])
def test_a_gamma0_that_fits_or_cannot_be_judged_gets_none(readings):
    assert judge_gamma0(12, list(readings)) is None


def test_an_estimate_out_of_reach_is_reported():
    reach = Settings().of_rule.reach(100)
    assert "call dmed/reset" in judge_reach(12, reach, [101_325], 0)
    assert "call dmed/reset" in judge_reach(12, reach, [0, 101_320, 101_330], 0)
    assert judge_reach(12, reach, [20, 22], 0) is None
    assert judge_reach(12, reach, [20, 1e6], 21) is None
