"""The event that asks for a decision, and decisions in results."""

import json

import numpy as np
import pytest

from dmed_ros.errors import SettingsError
from dmed_ros.results import load_result, save_result
from dmed_ros.results.decisions import MOST_DECISIONS, DecisionLog
from dmed_ros.results.plots import estimates_figure
from dmed_ros.scenario import load_scenario
from dmed_ros.simulation import simulate
from dmed_ros.simulation.compare import under_each_rule

FIVE = {"robots": 5, "rounds": 160, "network": {"dropout": 0.2}, "estimator": {"rule": "census"}}
EVENTS = [
    {"round": 50, "decide": [2, 4]},
    {"round": 70, "stuck": {1: 4.5}, "leave": [5]},
    {"round": 130, "decide": [3]},
    {"round": 145, "join": [5]},
]


@pytest.fixture(scope="module")
def result():
    return simulate(FIVE, events=EVENTS)


def test_each_request_gives_one_decision_which_a_latecomer_learns_too(result):
    first, second = result.decisions
    assert (first.number, first.value, first.robots) == (1, (3,), 5)
    assert 50 < first.first_round <= first.last_round < 70
    assert (second.number, second.value, second.robots) == (2, (3.5,), 5)
    assert 130 < second.first_round < 145 < second.last_round
    assert "decision 2:  3.5, learned by 5 robot(s) in rounds 13" in result.summary()


def test_they_are_saved_and_drawn(result, tmp_path):
    save_result(result, tmp_path)
    loaded = load_result(tmp_path)
    assert loaded.decisions == result.decisions
    axes = estimates_figure(loaded).axes[0]
    (marks,) = (line for line in axes.lines if line.get_label() == "decision")
    assert marks.get_xydata().tolist() == [[x.first_round, *x.value] for x in result.decisions]
    assert [each.get_text() for each in axes.texts][-2:] == ["1", "2"]

    saved = json.loads((tmp_path / "result.json").read_text())
    assert saved["decisions"][0]["value"] == 3
    saved["decisions"][0]["value"] = [3, 4]
    (tmp_path / "result.json").write_text(json.dumps(saved))
    with pytest.raises(SettingsError, match="a decision has 2 of 1 fields"):
        load_result(tmp_path)


def test_a_limit_decides_with_no_event_and_a_run_with_neither_has_no_such_key():
    (decided,) = simulate(FIVE, {"estimator.decide_below": 4}, rounds=60).decisions
    assert decided[:2] == (1, (3,))
    assert "decisions" not in simulate(FIVE, rounds=60).as_json()


def test_a_robot_that_is_not_settled_refuses_with_its_reason():
    with pytest.warns(
        UserWarning, match="in round 2, robot_1 answered: Cannot decide: not settled"
    ):
        assert not simulate(FIVE, events=[{"round": 2, "decide": [1]}], rounds=60).decisions


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"rule": "tracking"}, "needs rule: census, since robot_2's rule tracking keeps no list"),
        ({"overrides": {3: {"rule": "dmed"}}}, "robot_3's rule dmed"),
        ({"events": [{"round": 9, "decide": [6]}]}, "no robot 'robot_6'"),
        ({"events": [{"round": 0, "decide": [1]}]}, "robot_1 only starts in round 0"),
        ({"events": [*EVENTS, {"round": 145, "decide": [5]}]}, "only starts in round 145"),
        ({"events": [*EVENTS, {"round": 70, "decide": [5]}]}, "robot_5 is absent in round 70"),
    ],
)
def test_a_request_that_cannot_work_is_refused_before_the_run(keys, words):
    with pytest.raises(SettingsError, match=words):
        load_scenario(FIVE | {"events": EVENTS}, keys)


def test_other_rules_are_still_compared_on_such_a_scenario():
    scenarios, _ = under_each_rule(load_scenario(FIVE | {"events": EVENTS}))
    assert simulate(scenarios["tracking"]).decisions == ()


def test_the_log_shows_two_values_of_one_number_and_stays_flat():
    log = DecisionLog()
    for robot, value in enumerate([(1, np.nan), (1, np.nan), (2, np.nan)]):
        log.add(7, robot, 1, value)
    assert [(each.value[0], each.robots) for each in log.decisions()] == [(1, 2), (2, 1)]
    for number in range(2, MOST_DECISIONS + 2):
        log.add(number + 7, 0, number, (0, 0))
    assert [each.number for each in log.decisions()] == [*range(2, MOST_DECISIONS + 2)]
