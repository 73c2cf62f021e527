"""The median set, the three errors, and the recorder that keeps them."""

import numpy as np
import pytest

from dmed_ros.results.metrics import errors, median_set
from dmed_ros.results.recorder import Recorder
from dmed_ros.scenario import load_scenario

NAN = np.nan


def test_the_median_set_is_a_point_or_an_interval_and_skips_the_absent():
    values = np.array([[9, 9, NAN], [1, NAN, NAN], [4, 4, NAN], [2, 2, NAN]])
    np.testing.assert_array_equal(median_set(values), [[2, 4], [4, 4], [NAN, NAN]])


def test_errors_worked_by_hand():
    """The distances from [2, 4] are 3, 0 and 4, and one robot is absent."""
    estimates = np.array([-1, 3, 8, NAN]).reshape(4, 1, 1)
    assert errors(estimates, np.array([[2.0, 4.0]])).ravel() == pytest.approx([5 / 3, 7 / 3, 4])


def test_with_several_fields_the_distance_is_euclidean():
    estimates, theta = np.array([[[3.0], [-4.0]]]), np.zeros((2, 2))
    assert errors(estimates, theta).ravel().tolist() == [5, 5, 5]


def test_errors_are_averaged_over_the_trials_and_estimates_are_the_first_trials():
    scenario = load_scenario({"robots": 2})
    recorder = Recorder(scenario, 1, trials=2)
    recorder.add(np.array([[[1.0, 5.0]], [[2.0, 4.0]]]), np.array([[1.0, 2.0]]))
    result = recorder.result("simulator", 0.0, scenario.network)
    assert result.estimates == {"robot_1": 1, "robot_2": 2}
    assert (result.error["worst"].tolist(), result.error["mean"].tolist()) == ([1.5], [1.25])


def test_a_run_with_no_end_is_thinned_evenly_and_keeps_its_last_round():
    scenario = load_scenario({"robots": 20_000, "network": {"edges": []}})
    recorder = Recorder(scenario, None)
    for round_ in range(1, 503):
        recorder.add(np.full((20_000, 1, 1), float(round_)), np.zeros((1, 2)))
    result = recorder.result("ros", 1.0, scenario.network)
    assert result.round.tolist() == [*range(1, 502, 8), 502]
    assert result.error["worst"].tolist() == result.history[:, 0, 0].tolist() == list(result.round)
