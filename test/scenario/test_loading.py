"""Finding, changing and checking scenarios."""

from pathlib import Path

import numpy as np
import pytest

from dmed_ros.errors import SettingsError
from dmed_ros.scenario import load_scenario, shipped
from dmed_ros.scenario.roster import Roster

FORMAT_1 = Path(__file__).with_name("format_1") / "warehouse.yaml"


def test_a_format_1_file_keeps_its_meaning():
    scenario = load_scenario(FORMAT_1)
    assert scenario.verify() == []
    assert scenario.robots == ("base", "fleet/tb1", "robot_3", "robot_4")
    assert (scenario.seed, scenario.rounds, scenario.rate) == (7, 40, 5)
    assert scenario.network.heard_by("fleet/tb1") == ["base", "robot_3"]
    losses, sensors = scenario.network.losses, scenario.sensors
    assert (losses.dropout, losses.burst_rounds, losses.delay_rounds) == (0.25, 3, 1)
    assert (sensors.noise, sensors.noise_model) == (0.1, "laplace")
    assert (sensors.bias, sensors.bias_decay) == (1, 2)
    assert scenario.truth.at(19).ravel().tolist() == [20, 20.5, 21, 21.5]
    assert scenario.truth.at(20).ravel().tolist() == [122, 20.5, 21, 21.5]
    assert (scenario.estimator.rule, scenario.estimator.memory_readings) == ("tracking", 20)
    assert scenario.node_settings("robot_3").rate == 2
    assert scenario.absent_at_start == {"robot_4"}


@pytest.mark.parametrize("path", sorted(shipped("scenarios").glob("*.yaml")), ids=lambda p: p.stem)
def test_shipped_examples_load_by_name_with_no_warning(path):
    assert load_scenario(path.stem).verify() == []


def test_paths_are_relative_to_the_file_and_survive_as_text(tmp_path, monkeypatch):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/links.csv").write_text("a,b,0.5\nb,a,1\n")
    (tmp_path / "site/run.yaml").write_text("network: {links: links.csv}\n")
    monkeypatch.chdir(tmp_path)
    text = load_scenario("site/run.yaml").as_text()
    monkeypatch.chdir(tmp_path.parent)
    scenario = load_scenario(text)
    assert (scenario.robots, scenario.network.mean_delivery().tolist()) == (("a", "b"), [1, 0.5])


def test_an_override_displaces_what_cannot_stand_beside_it_and_leaves_the_original():
    paper = load_scenario("paper")
    ring = load_scenario(paper, {"network.topology": "ring", "dropout": 0.5, "rounds": None})
    assert (ring.network.pair_count, ring.network.losses.dropout, ring.rounds) == (40, 0.5, None)
    assert paper.document["network"]["topology"] == "geometric"


def test_another_kind_of_network_displaces_what_needs_a_range():
    assert load_scenario("patrol", {"network.topology": "ring"}).network.pair_count == 15
    assert load_scenario("patrol", {"network.range_meters": 9}).file.network.motion.speed == 1.5


def test_robots_that_only_a_file_or_only_the_scenario_has_are_counted(tmp_path):
    (tmp_path / "links.csv").write_text("1,2,1\n2,1,1\n7,1,1\n8,1,1\n")
    extra, missing = load_scenario(
        {"robots": 3}, {"network.links": tmp_path / "links.csv"}
    ).verify()
    assert "names 2 robot(s) that the scenario lacks: robot_7, robot_8" in extra
    assert "has nothing on 1 robot(s): robot_3" in missing


def test_the_roster_follows_the_events_in_order():
    events = [{"round": 5, "join": [1, 2]}, {"round": 0, "leave": [1]}, {"round": 5, "leave": [2]}]
    roster = Roster(load_scenario({"robots": 3, "events": events}))
    assert (roster.enter(0), roster.present.tolist()) == (([], []), [False, True, True])
    assert (roster.enter(5), roster.present.tolist()) == (([0, 1], [0]), [True, False, True])


def test_several_fields_get_labels():
    scenario = load_scenario({"robots": 2, "sensors": {"values": {"first": [1, 10], "step": 2}}})
    assert scenario.labels == ("field_1", "field_2")
    np.testing.assert_array_equal(scenario.truth.at(0), [[1, 10], [3, 12]])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"netwrok": {}}, "unknown key 'netwrok'; did you mean 'network'"),
        ({"network.drop_out": 0.1}, "network: unknown key 'drop_out'; did you mean 'dropout'"),
        ({"format": 2}, "format: expected a whole number from 1 to 1, found 2"),
        ({"robots": None}, "robots is missing"),
        ({"robots": 0}, "robots: expected a whole number from 1"),
        ({"robots": ["tb3-1"]}, "'tb3-1' is not a name that ROS allows.*tb3_1"),
        ({"robots": [1, "robot_1"]}, "robot_1 is named twice"),
        ({"rounds": -5}, "rounds: expected a whole number"),
        ({"network.dropout": 10}, "dropout: expected a number, at least 0, at most 1, found 10"),
        ({"network": "ring"}, "network: expected a mapping"),
        ({"network": {"topology": "ring", "edges": []}}, "found topology and edges"),
        ({"network": {"topology": "ring", "radius": 1}}, "radius needs topology: geometric"),
        ({"network.edges": [[1, 9]]}, "edges: there is no robot 'robot_9'"),
        ({"network.edges": [[1, 1]]}, "two different robots"),
        ({"network.edges": [1, 2]}, "expected a pair"),
        ({"network.links": "absent.csv"}, "absent.csv: no such file"),
        ({"sensors.values": [1, 2]}, "found 2 entries for 3 robots"),
        ({"sensors.values": [1, 2, [3, 4]]}, "the same number of fields"),
        ({"sensors.values": [1, 2, float("nan")]}, "expected a number, found nan"),
        ({"sensors.noise": -1}, "noise: expected a number, at least 0"),
        ({"sensors.bag": "folder"}, "bag and topics go together"),
        ({"sensors": {"topic": "temp", "noise": 1}}, "cannot be added to a live topic"),
        ({"sensors": {"topic": "temp", "drift": {}}}, "drift cannot be added to a live topic"),
        ({"sensors.drift": 0.1}, "drift: expected a mapping"),
        ({"sensors.drift.amplitude": 3}, "drift: amplitude needs period_seconds"),
        ({"sensors.drift.slope": [1, 2]}, "drift: slope: found 2 numbers for 1 field"),
        ({"sensors.resolution": -1}, "resolution: expected a number, at least 0"),
        ({"sensors.spikes.chance": 0.1}, "spikes: expected a chance and a value"),
        ({"sensors.spikes": {"chance": 0.1, "value": [1, 2]}}, "spikes: value: found 2 numbers"),
        ({"network.path_loss.sigma": 6}, "unknown key 'sigma'; did you mean 'sigma_db'"),
        ({"network.topics": ["/map"]}, "topics: '/map' would be one topic for all"),
        ({"network.topics": ["my map"]}, "topics: 'my map' is not a name that ROS allows"),
        ({"network.path_loss": {}}, "path_loss needs range_meters"),
        ({"network.motion.speed": 1}, "motion needs range_meters"),
        (
            {"network": {"range_meters": 9, "motion": {"speed": 5e3}}},
            "would drive 500 m in a round",
        ),
        (
            {"robots": 3000, "network": {"range_meters": 9, "motion": {}}},
            "directed links; the limit",
        ),
        ({"estimator.valid_range": [5, 1]}, "valid_range: expected "),
        ({"estimator.gamma0": 0}, "estimator: gamma0: expected a number, above 0"),
        ({"estimator.rate": 5}, "rate does not belong here"),
        ({"overrides": {9: {}}}, "overrides: there is no robot 'robot_9'"),
        ({"events": [{"leave": [1]}]}, "entry 1: an event needs a round"),
        ({"events": [{"round": 1}]}, "needs a robot under leave, join, stuck, lie or decide"),
        ({"events": [{"round": 1, "leave": [9]}]}, "events: there is no robot 'robot_9'"),
        ({"events": [{"round": 1, "stuck": {1: [1, 2]}}]}, "robot_1 has 2 of 1 fields"),
        ({"robots.first": 1}, "cannot set robots.first"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_scenario_names_the_key_and_the_cause(changes, message):
    with pytest.raises(SettingsError, match=message):
        load_scenario({"robots": 3}, changes).verify()
