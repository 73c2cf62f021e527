"""The scenarios under `test/faults`, each made after a fault that others have met."""

import shutil
import warnings
from pathlib import Path

import pytest

from dmed_ros.errors import SettingsError
from dmed_ros.scenario import load_scenario
from dmed_ros.simulation import simulate

FAULTS = Path(__file__).parents[1] / "faults"
BY_NAME = "transforms[child_frame_id=dock_tag].transform.translation.x"


def sample(name):
    if any((FAULTS / name).glob("*/metadata.yaml")) or (FAULTS / name / "bag").exists():
        pytest.importorskip("rosbags", reason="reading bags needs `pip install rosbags`")
    return FAULTS / name / "scenario.yaml"


@pytest.mark.parametrize(
    ("name", "median", "warning"),
    [
        ("no_fix", 48.1, "dropped 10 of 10 readings"),
        ("echo_csv", 21.5, ""),
        ("file_per_robot", 21, ""),
        ("empty_storage_id", 31, ""),
        ("mcap_cut_short", 31, "read the 600 whole messages"),
        ("char_topic", 1, ""),
        ("sensor_ends", 30.35, ""),
        ("header_digits", 3.3, "robot_1_2, robot_1_3"),
        ("station_ids", 19, ""),
        ("bag_per_robot", 21, ""),
    ],
)
def test_these_run(name, median, warning):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        result = simulate(sample(name))
    assert result.history[-1] == pytest.approx(median, abs=0.01)
    found = [str(each.message) for each in caught if each.category is UserWarning]
    assert bool(found) == bool(warning) and all(warning in text for text in found)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("stamp_zero", "3 sample.s. before a gap of 53.9 years"),
        ("clock_days", "gap of 3 days after 1.5 s.* start_seconds: 259200"),
        ("tf_mixed", "now dock_tag and now wheel; .* transforms.child_frame_id=dock_tag"),
        ("no_time_column", "does not run like a time"),
        ("pair_table", "repeat a time .* `columns"),
        ("nbsp_thousands", "may be one number or two"),
    ],
)
def test_these_are_refused_with_the_cause(name, cause):
    with pytest.raises(SettingsError, match=cause):
        simulate(sample(name))


@pytest.mark.parametrize(
    ("name", "remedy", "median"),
    [
        ("clock_days", {"sensors.start_seconds": 259200}, 31),
        (
            "tf_mixed",
            {"estimator.sensor_field": BY_NAME},
            4.1,
        ),
        ("bag_per_robot", {"sensors.bag": FAULTS / "bag_per_robot"}, 21),
    ],
)
def test_these_run_as_their_messages_advise(name, remedy, median):
    result = simulate(sample(name), remedy)
    assert result.history[-1] == pytest.approx(median, abs=0.01) and result.settled[-1] == 1


def test_valid_range_drops_and_counts_in_tables_and_bags():
    with pytest.warns(UserWarning, match=r"dropped \d+ of \d+ recorded readings, .* valid_range"):
        result = simulate(sample("glitch"), {"estimator.valid_range": [-40, 85]})
    assert result.history.min() > 15
    with pytest.warns(UserWarning, match="valid_range"):
        result = simulate(sample("empty_storage_id"), {"estimator.valid_range": [0, 25]})
    assert result.history[-1] == pytest.approx(21, abs=0.01)
    with pytest.raises(SettingsError, match=r"600 of 600 recorded readings are outside \[0.0, 1"):
        simulate(sample("empty_storage_id"), {"estimator.valid_range": [0, 1]})


@pytest.mark.parametrize("rule", ["dmed", "tracking", "census"])
def test_a_majority_of_sentinels_has_no_vote(rule):
    given = {"sensors": {"values": [-127, -127, 21]}, "estimator": {"valid_range": [-40, 85]}}
    result = simulate(given, rule=rule, rounds=100)
    assert result.history[-1] == pytest.approx(21) and result.true_median == [21, 21]


@pytest.mark.parametrize(("timeout", "median"), [(5, 9), (0, 3)])
def test_a_sensor_stuck_outside_valid_range_loses_its_vote_after_the_timeout(timeout, median):
    estimator = {"rule": "census", "valid_range": [0, 85], "sensor_timeout_seconds": timeout}
    events = [{"round": 20, "stuck": {1: -127, 2: -127}}]
    given = {"sensors": {"values": [1, 2, 3, 9, 10]}, "estimator": estimator, "events": events}
    history = simulate(given, rounds=80).history
    assert history[68] == pytest.approx(3) and history[-1] == pytest.approx(median)


def test_listing_the_robots_picks_among_an_exports_columns(tmp_path):
    (tmp_path / "log.csv").write_text("time,tb1_temp,tb1_hum,tb2_temp\n0,20,50,22\n")
    given = {"robots": ["tb1_temp", "tb2_temp"], "sensors": {"file": tmp_path / "log.csv"}}
    assert load_scenario(given).truth.at(0).tolist() == [[20], [22]]


@pytest.mark.parametrize("name", ["実験（１）", "a\xa0b “c” –1 \u200b🤖"])
def test_a_path_is_not_tidied(tmp_path, name):
    folder = shutil.copytree(FAULTS / "file_per_robot", tmp_path / name)
    (tmp_path / "beside.yaml").write_text(f"sensors: {{file: {{a: '{name}/tb1.csv'}}}}", "utf-8")
    for path in (folder / "scenario.yaml", tmp_path / "beside.yaml")[: 1 + name.endswith("）")]:
        assert 21 in load_scenario(load_scenario(path).as_text()).truth.at(0)
