"""Spaces and quantiles in scenarios: the true value, the error, and what is refused."""

import math
from pathlib import Path

import numpy as np
import pytest

from dmed_ros.errors import SettingsError
from dmed_ros.results import load_result, save_result
from dmed_ros.scenario import load_scenario
from dmed_ros.simulation import simulate
from dmed_ros.simulation.compare import compare
from dmed_ros.simulation.review import review

HEADING = Path(__file__).parents[1] / "faults" / "heading" / "scenario.yaml"


def scenario(values, **estimator):
    return {
        "rounds": 30,
        "sensors": {"values": values},
        "estimator": {"rule": "census", **estimator},
    }


def test_noisy_headings_near_pi_give_pi():
    result = simulate(HEADING)
    assert np.abs(result.history[50:]) == pytest.approx(math.pi, abs=0.02)
    assert result.error["worst"][50:].max() < 0.1  # against each round's noisy readings


@pytest.mark.parametrize(
    ("given", "true_median", "first_worst"),
    [
        (scenario([170, 178, -176, -170], space="degrees"), [178, -176], 8),
        (scenario([1, 2, 3, 4, 14], quantile=0.875), [9, 9], 8),
        (scenario([[0, 0], [-6, 8], [6, -8]], space="point"), [[0, 0], [0, 0]], 10),
        (scenario([[0, 179], [0, 180], [0, -179]], space="earth"), [[0, 0], [180, 180]], 111_195),
        (
            scenario([[0, 0, 0, 1], [0, 0, 0, -1], [0, 0, 1, 0]], space="rotation"),
            [[0, 0], [0, 0], [0, 0], [1, 1]],
            math.pi,
        ),
    ],
)
def test_the_error_is_measured_in_the_space_and_survives_saving(
    given, true_median, first_worst, tmp_path
):
    save_result(made := simulate(given), tmp_path)
    result = load_result(tmp_path)
    assert (result.space, result.quantile) == (made.space, made.quantile)
    np.testing.assert_allclose(result.true_median, true_median, atol=1e-9)
    assert result.error["worst"][[0, -1]] == pytest.approx([first_worst, 0], rel=1e-5, abs=1e-6)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (scenario([1, 2, 3], space="rotation"), "estimator: space: rotation needs the four fields"),
        (
            scenario([[1, 2]], space="earth", sensor_field=["longitude", "latitude"]),
            "needs the latitude first",
        ),
        (scenario([1, 2], quantile=1.5), "quantile: .* at most 1"),
        (scenario([1, 2], space="degrees", rule="tracking"), "needs rule: census"),
        (
            scenario([1, 2], space="degrees") | {"overrides": {2: {"space": "radians"}}},
            "robot_2: space: radians differs from the estimator's, degrees",
        ),
    ],
)
def test_what_cannot_work_is_refused(given, message):
    with pytest.raises(SettingsError, match=message):
        simulate(given)


@pytest.mark.parametrize("rule", ["dmed", "tracking", "census"])
@pytest.mark.parametrize(
    ("values", "advice"),
    [
        ([178, 179, -179, -178, 10], "space: degrees"),
        ([358, 359, 1, 2], "space: degrees"),
        ([3.13, -3.12, 3.1], "space: radians"),
        ([[0, 0, 1, 0], [0, 0, -1, 0]], "space: rotation"),
        ([-3, -2, 2, 3], None),
        ([6.2, 6.25, 6.2, 0], None),
        ([-179, 20, 21, 22, 179], None),
    ],
)
def test_readings_that_need_a_space_get_a_warning(rule, values, advice):
    warnings = [
        w for w in review(load_scenario(scenario(values, rule=rule))).warnings if "look like" in w
    ]
    assert [each.rpartition(" with ")[2] for each in warnings] == ([advice] if advice else [])


def test_compare_leaves_out_what_cannot_do_the_space():
    found = compare(load_scenario(scenario([178, 179, -179], space="degrees")), 1)
    assert [entry.name for entry in found.entries] == ["census"]
    assert found.tolerance == pytest.approx(0.02)
    assert "Left out tracking: space: degrees needs rule: census" in found.summary()
