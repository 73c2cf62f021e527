"""The simulator with the nodes' own robots: trials, overrides, `settled` and bytes."""

import json

import numpy as np
import pytest

from dmed_ros.cli import main
from dmed_ros.results import load_result
from dmed_ros.simulation import simulate

FIVE = {"robots": 5, "rounds": 200, "estimator": {"rule": "tracking"}}


def test_settled_is_the_share_of_the_robots_present():
    events = [{"round": 0, "leave": [5]}, {"round": 199, "leave": [1, 2, 3, 4]}]
    changes = {"overrides": {1: {"min_neighbors": 9}}, "events": events}
    settled = simulate(FIVE, changes, trials=2).settled
    np.testing.assert_array_equal(settled[[0, 198, 199]], [0, 0.75, np.nan])


def test_an_override_changes_that_robots_rule():
    result = simulate(FIVE, {"overrides": {5: {"rule": "dmed"}, 4: {"rule": "dmed"}}})
    assert [result.estimates[f"robot_{n}"] for n in (1, 2, 3)] == pytest.approx([2] * 3)
    assert 4 <= result.estimates["robot_5"] <= 5


def test_an_override_that_only_ros_can_follow_gets_a_warning_and_keeps_the_arrays():
    with pytest.warns(UserWarning, match=r"ignores overrides of rate \(robot_2\)"):
        result = simulate(FIVE, {"overrides": {2: {"rate": 5}}})
    assert result.settled is None


@pytest.mark.parametrize("real_robots", [False, True])
def test_the_bytes_are_those_of_the_documented_layout(real_robots):
    """A robot hears nobody in its first round, and four others from then on."""
    result = simulate(FIVE, {"estimator.channel": "air"}, real_robots=real_robots)
    alone = 62 + len("tracking") + len("robot_1") + len("air") + 24
    assert result.bytes_per_robot_round == pytest.approx(alone + 4 * 12 * 199 / 200)


def test_the_flag_adds_settled_to_what_is_printed_and_saved(tmp_path, capsys):
    printed = []
    for flag in ([], ["--real-robots"]):
        assert main(["simulate", json.dumps(FIVE), "--json", "--out", str(tmp_path), *flag]) == 0
        printed.append(json.loads(capsys.readouterr().out))
        assert load_result(tmp_path).as_json() == printed[-1]
    arrays, robots = printed
    assert robots.keys() - arrays.keys() == {"settled"}
    assert (len(robots["settled"]), robots["settled"][0], robots["settled"][-1]) == (200, 0, 1)
    assert "settled:     100% of the robots" in load_result(tmp_path).summary()
