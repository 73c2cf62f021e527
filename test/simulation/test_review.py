"""What `dmed check` finds."""

import warnings

import pytest
from consensus.group import Group

from dmed_ros.errors import SettingsError
from dmed_ros.scenario import load_scenario
from dmed_ros.simulation import simulate
from dmed_ros.simulation.review import review

BASE = {"robots": 5, "sensors": {"values": {"step": 10}}}


def test_lambda2_is_that_of_the_mean_laplacian():
    found = review(load_scenario(BASE, {"dropout": 0.25}))
    assert found.lambda2 == pytest.approx(5 * 0.75)
    assert (found.two_way_links, found.warnings) == (10, [])
    assert list(found.conditions.values()) == [True] * 4


def test_a_one_way_link_joins_no_groups(tmp_path):
    (tmp_path / "links.csv").write_text("1,2,1\n2,1,1\n2,3,1\n3,4,1\n4,3,1\n4,5,1\n5,4,1\n")
    found = review(load_scenario(BASE, {"network.links": tmp_path / "links.csv"}))
    assert found.groups == [["robot_3", "robot_4", "robot_5"], ["robot_1", "robot_2"]]
    assert (found.lambda2, found.one_way_links) == (0, 1)
    assert "split into 2 groups" in found.summary()


def test_under_census_it_does_if_some_path_leads_back(tmp_path):
    changes = {"rule": "census", "network.links": tmp_path / "links.csv"}
    (tmp_path / "links.csv").write_text("1,2,1\n2,3,1\n3,4,1\n4,5,1\n5,1,1\n")
    assert review(load_scenario(BASE, changes)).warnings == []
    (tmp_path / "links.csv").write_text("1,2,1\n2,3,1\n3,4,1\n4,5,1\n4,1,1\n")
    (warning,) = review(load_scenario(BASE, changes)).warnings
    assert "no path leads there and back from the largest to robot_5" in warning


def test_packets_too_small_for_a_vote_are_refused_before_a_run():
    given = {"robots": 2, "estimator": {"rule": "census", "packet_bytes": 59}}
    with pytest.raises(SettingsError, match=r"packet_bytes: 59 is too small.* at least 60"):
        review(load_scenario(given))


@pytest.mark.sampled(1)
@pytest.mark.parametrize("step", [1e-7, 0.01, 10, 1000])
def test_the_gamma0_in_use_is_about_that_which_real_robots_find(step):
    found = review(load_scenario(BASE, {"sensors.values": {"first": 0, "step": step}}))
    (gamma0,) = found.as_json()["in_use"]["gamma0"]
    robot = Group([n * step for n in range(5)], rule="dmed").run(600)[0]
    assert 0.49 < float(robot.rule.details()["gamma0"]) / gamma0 < 2.01
    assert f"gamma0 in use: {gamma0:.3g}" in found.summary()
    assert (found.warnings, bool(found.notes)) == ([], step != 10)


@pytest.mark.parametrize(
    ("changes", "in_use"),
    [
        ({"estimator.gamma0": 3}, {"gamma0": [3]}),
        ({"estimator.literal": True}, {"gamma0": [20]}),
        ({"rule": "tracking"}, {}),
    ],
)
def test_a_gamma0_that_is_set_is_the_one_in_use(changes, in_use):
    assert review(load_scenario(BASE, {"sensors.values.step": 0.01, **changes})).in_use == in_use


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"estimator.tau3": 0.42}, "the theorem needs 0 < tau3 < 1 - tau1"),
        ({"sensors.bias": 1, "sensors.bias_decay": 0.5}, "tau3 < bias_decay/2"),
        ({"dropout": 0.99}, "20 of 20 link directions deliver more rarely than they time out"),
        ({"dropout": 0.5, "network.burst_rounds": 100}, "set link_timeout_rounds to 300"),
        ({"sensors.values.step": 0.01, "estimator.gamma0": 12}, "set gamma0 to about 0.012"),
        (
            {"sensors.values.step": 1000, "estimator.gamma0": 12},
            "too narrow for readings that spread by 1e+03",
        ),
        ({"sensors.values.first": 101_325, "estimator.literal": True}, "literal mode starts at 0"),
        ({"estimator": {"literal": True, "beta0": 2}}, "literal mode will diverge"),
        ({"estimator.min_neighbors": 5}, "can never be settled"),
        ({"overrides": {2: {"gamma0": 3}}}, "overrides give robot_2 another rule or other gains"),
        ({"events": [{"round": 9, "leave": [1, 2]}]}, "rule: tracking is made for this"),
        ({"rule": "census", "robots": 2001, "network.topology": "star"}, "holds 2,000 votes"),
        (
            {"rule": "tracking", "network.topology": "line", "events": [{"round": 9, "leave": 3}]},
            "from round 9, the network is split",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_kind_of_trouble_gives_its_one_warning(changes, warning):
    (found,) = review(load_scenario(BASE, changes)).warnings
    assert warning in found


@pytest.mark.parametrize(
    "change",
    [
        {"robots": 500, "rounds": 10**9},
        {"network": {"range_meters": 5}},
        {"overrides": {1: {"rate": 5}}},
    ],
    ids=str,
)
def test_it_sees_what_the_simulator_refuses_or_ignores(change):
    with pytest.raises((SettingsError, UserWarning)) as tripped, warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        simulate(BASE | change)
    cause = str(tripped.value).partition(";")[0]
    assert any(cause in warning for warning in review(load_scenario(BASE | change)).warnings)


def test_and_that_live_sensors_cannot_be_simulated():
    (note,) = review(
        load_scenario({"robots": 2, "sensors": {"topic": "t"}}, {"rule": "census"})
    ).notes
    assert "dmed simulate refuses it" in note
