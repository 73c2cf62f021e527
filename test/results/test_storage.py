"""Results as files."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from dmed_ros.errors import RunError, SettingsError
from dmed_ros.results import load_result, save_result
from dmed_ros.results.recorder import Recorder
from dmed_ros.results.storage import result_folder
from dmed_ros.scenario import load_scenario
from dmed_ros.simulation import simulate

# Saved when format 1 was released. Later releases must go on opening it: never change it.
FORMAT_1 = Path(__file__).with_name("format_1")
DECISIONS_1 = Path(__file__).with_name("decisions_1")  # likewise, when it gained `decisions`


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def saved(tmp_path):
    return shutil.copytree(FORMAT_1, tmp_path / "run")


def test_a_format_1_folder_keeps_its_meaning():
    result = load_result(FORMAT_1)
    assert (result.engine, result.rule, result.rounds, result.trials) == ("simulator", "dmed", 3, 1)
    assert result.estimates == {"robot_1": 1.0, "robot_2": 1.0, "robot_3": 7.0}
    np.testing.assert_array_equal(result.history[0, :, 0], [1, 2, np.nan])
    assert result.medians[:, 0].tolist() == [[1, 2], [1, 2], [2, 2]]
    assert result.error["worst"].tolist() == [0, 0, 5]
    assert result.links.tolist() == [[1, 0, 0.5], [0, 1, 0.5], [2, 1, 0.5], [1, 2, 0.5]]


def test_saved_decisions_keep_their_meaning():
    result = load_result(DECISIONS_1)
    (decided,) = result.decisions
    assert (decided.number, decided.value, decided.robots) == (1, (2, 20), 3)
    assert (decided.first_round, decided.last_round) == (33, 34)
    assert result.warnings == ("in round 1, robot_1 answered: Cannot decide: not settled: alone",)
    assert load_result(FORMAT_1).decisions == ()


@pytest.mark.parametrize("sample", [FORMAT_1, DECISIONS_1], ids=lambda path: path.name)
def test_a_result_is_still_written_as_in_format_1(tmp_path, sample):
    save_result(load_result(sample), tmp_path / "again")
    assert contents(tmp_path / "again") == contents(sample)


def test_several_fields_and_absent_robots_come_back_exactly(tmp_path):
    sensors = {"values": [[1, 10], [2, 30], [3, 20]], "noise": 1}
    events = [{"round": 5, "leave": [2]}]
    given = {"rounds": 8, "network": {"topology": "geometric"}, "events": events}
    result = simulate(given, sensors=sensors, trials=3)
    save_result(result, tmp_path / "a" / "b")
    loaded = load_result(tmp_path / "a" / "b")
    assert loaded.as_json() == result.as_json()
    for name in ("history", "medians", "links", "places"):
        np.testing.assert_array_equal(getattr(loaded, name), getattr(result, name))
    header, *_, last = (tmp_path / "a/b/estimates.csv").read_text().splitlines()
    assert header.startswith("round,robot_1.field_1,robot_1.field_2,robot_2.field_1")
    assert last.split(",")[3:5] == ["", ""]
    assert (list(result.estimates), result.true_median) == (
        ["robot_1", "robot_3"],
        [[1, 3], [10, 20]],
    )


def test_a_fleets_log_is_thinned_with_the_estimates_and_comes_back(tmp_path):
    live = {"sensors": {"topic": "pose"}, "estimator": {"sensor_field": ["x", "y"]}}
    scenario = load_scenario({"robots": 1, **live})
    recorder = Recorder(scenario, rounds=4)
    for n in range(1, 7):
        recorder.add(np.array([[[n], [-n]]], float), np.zeros((2, 2)))
        recorder.add_fleet(100 + n, np.array([[10 * n, np.nan]]), np.array([n > 3]))
    save_result(recorder.result("ros", 1, scenario.network), tmp_path / "first")
    assert (tmp_path / "first/fleet.csv").read_text().splitlines() == [
        "time,round,robot,reading.x,reading.y,estimate.x,estimate.y,settled",
        "101.000000,1,robot_1,10.0,,1.0,-1.0,0",
        "103.000000,3,robot_1,30.0,,3.0,-3.0,0",
        "105.000000,5,robot_1,50.0,,5.0,-5.0,1",
        "106.000000,6,robot_1,60.0,,6.0,-6.0,1",
    ]
    save_result(load_result(tmp_path / "first"), tmp_path / "again")
    assert contents(tmp_path / "again") == contents(tmp_path / "first")


def test_an_earlier_result_is_replaced_and_its_pictures_go(saved):
    (saved / "error.png").write_bytes(b"old")
    save_result(simulate({"robots": 2, "rounds": 5}), saved)
    assert (load_result(saved).rounds, contents(saved).keys()) == (5, contents(FORMAT_1).keys())


@pytest.mark.parametrize("name", [".DS_Store", "._result.json", "Thumbs.db", "desktop.ini"])
def test_a_file_managers_litter_is_no_obstacle_and_stays(saved, name):
    (saved / name).write_text("icons")
    save_result(simulate({"robots": 2, "rounds": 5}), saved)
    assert (load_result(saved).rounds, (saved / name).read_text()) == (5, "icons")


KILLED_SAVE = """
import os, pathlib, sys
from dmed_ros.results import load_result, save_result

pathlib.Path.rename = lambda *_: os._exit(9)
save_result(load_result(sys.argv[1]), sys.argv[2])
"""


@pytest.mark.parametrize("is_new", [False, True])
def test_the_next_save_clears_away_a_killed_one_but_not_one_under_way(saved, is_new):
    def leftovers():
        return [*saved.parent.rglob(".dmed-unfinished-*")]

    out = saved.with_name("new") if is_new else saved
    assert subprocess.run([sys.executable, "-c", KILLED_SAVE, FORMAT_1, out]).returncode == 9
    assert len(leftovers()) == 1
    with result_folder(out).writing() as under_way:
        save_result(load_result(FORMAT_1), out)
        assert under_way.is_dir()
    assert leftovers() == []


@pytest.mark.parametrize("name", ["notes.txt", "result.json"])
def test_a_folder_that_holds_something_else_is_left_alone(saved, name):
    (saved / name).write_text('{"mine": 1}')
    before = contents(saved)
    with pytest.raises(SettingsError, match=f"holds other files.*{name}"):
        save_result(load_result(FORMAT_1), saved)
    assert contents(saved) == before


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(28, "No space left on device"), RunError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_nothing_half_written(saved, failure, raised):
    for path in (saved, saved.parent / "new"):
        with pytest.raises(raised), result_folder(path).writing() as folder:
            (folder / "result.json").write_text("{")
            raise failure
    assert (list(saved.parent.iterdir()), contents(saved)) == ([saved], contents(FORMAT_1))


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("result.json", lambda text: text[:40], "result.json: not JSON"),
        ("result.json", lambda text: json.dumps(json.loads(text) | {"format": 2}), "format 2"),
        ("details.json", lambda text: text.replace("medians", "m"), "not a whole saved run"),
        ("estimates.csv", lambda text: text.replace("\n2,", "\n9,"), "line 3: expected round 2"),
        ("estimates.csv", lambda text: text.replace(",", ";"), "line 1: expected 'round'"),
    ],
)
def test_a_damaged_folder_names_the_file(saved, name, change, message):
    (saved / name).write_text(change((saved / name).read_text()))
    with pytest.raises(SettingsError, match=message):
        load_result(saved)
