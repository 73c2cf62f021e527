"""A recording opens after any end, and no command replaces it or its own input."""

import json
import shutil
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from dmed_ros.cli import main
from dmed_ros.errors import SettingsError
from dmed_ros.results import load_result, save_result
from dmed_ros.results.fleet import LOST, fleet_rows
from dmed_ros.results.plots import estimates_figure
from dmed_ros.results.recording_writer import RecordingWriter
from dmed_ros.results.storage import result_folder, write_result
from dmed_ros.scenario import load_scenario
from dmed_ros.simulation import simulate

KILLED = Path(__file__).with_name("recording_1")
DECIDED = Path(__file__).with_name("recording_1_decisions")
ROBOTS = ("tb1", "tb2", "tb3")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def record(folder, rounds, time=lambda round_: 1.8e9 + round_ / 10):
    """tb3 is not settled in round 15 alone, and from round 21 on it is lost and has no reading."""
    description = {"rule": "census", "robots": ROBOTS, "labels": [], "links": []}
    writer = RecordingWriter(
        result_folder(folder), description | {"space": "line", "quantile": 0.5}
    )
    for round_ in range(1, rounds + 1):
        third = 1.0 if round_ <= 20 else np.nan
        estimates, readings = np.array([[21.0], [21], [21 * third]]), [[20.9], [21], [85 * third]]
        settled = [True, True, round_ <= 20 and round_ != 15]
        writer.add(fleet_rows(round_, ROBOTS, estimates, (time(round_), readings, settled)))
    writer.close()
    return folder


def test_the_sample_of_a_killed_recorder_keeps_its_meaning():
    result = load_result(KILLED)
    assert (result.rule, result.robots, result.true_median) == ("census", ROBOTS, [21, 21])
    assert result.rounds == len(result.fleet.time) > 20 and result.settled[-1] == 1


def test_the_sample_with_decisions_keeps_its_meaning_and_has_them_in_its_picture():
    result = load_result(DECIDED)
    assert [(x.number, x.value, x.robots) for x in result.decisions] == [
        (1, (20.5,), 3),
        (2, (20.5,), 3),
    ]
    numbers = estimates_figure(result).axes[0].findobj(lambda each: each.get_gid() == "number")
    assert [each.get_text() for each in numbers] == ["1", "2"]


@pytest.mark.parametrize("tail", [b"", bytes(300)], ids=["killed", "power cut"])
def test_a_decision_that_is_cut_short_never_gets_another_value(tmp_path, tail):
    table = shutil.copytree(DECIDED, tmp_path / "monday") / "decisions.csv"
    whole = table.read_bytes()
    for cut in range(len(whole) - 12, len(whole)):
        table.write_bytes(whole[:cut] + tail)
        result = load_result(table.parent)
        assert [(x.value, x.robots) for x in result.decisions] == [((20.5,), 3), ((20.5,), 2)]
        assert "decisions.csv: skipped 1 line(s)" in result.warnings[0]


def test_decisions_with_moved_columns_are_refused_and_a_mark_or_blank_lines_do_no_harm(tmp_path):
    table = shutil.copytree(DECIDED, tmp_path / "monday") / "decisions.csv"
    rows = [line.split(",") for line in table.read_text().splitlines()]
    table.write_text("".join(",".join(row) + "\r\n\r\n" for row in rows), encoding="utf-8-sig")
    result = load_result(table.parent)
    assert result.decisions == load_result(DECIDED).decisions and not result.warnings
    table.write_text("".join(",".join(row[::-1]) + "\n" for row in rows))
    with pytest.raises(SettingsError, match="line 1: expected time,round,robot,number,value"):
        load_result(table.parent)


@pytest.mark.parametrize("tail", [b"", bytes(300)], ids=["killed", "power cut"])
def test_it_opens_wherever_it_is_cut(tmp_path, tail):
    table = record(tmp_path / "monday", 5) / "fleet.csv"
    whole = table.read_bytes()
    last_round = whole.index(b"1800000000.500000")
    for cut in range(last_round, len(whole) - 1):
        table.write_bytes(whole[:cut] + tail)
        result = load_result(table.parent)
        assert (result.rounds, result.estimates) == (4, dict.fromkeys(ROBOTS, 21))
        truth = load_scenario({"sensors": {"file": table}}).truth
        assert truth.at(9).ravel().tolist() == [20.9, 21, 85]


def test_a_summary_that_a_power_cut_has_emptied_is_no_obstacle(tmp_path):
    (record(tmp_path, 5) / "result.json").touch()
    assert load_result(tmp_path).rounds == 5


def test_a_long_one_opens_in_flat_memory_and_hides_no_lapse(tmp_path, monkeypatch):
    monkeypatch.setattr("dmed_ros.results.recorder._OPEN_ENDED_BYTES", 50 * 96)
    folder = record(tmp_path / "long", 5001)
    tracemalloc.start()
    result = load_result(folder)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(result.round) <= 50 and result.rounds == 5001
    assert peak < 100 * 3 * 5001  # a row that is kept takes about 400 bytes
    assert load_result(record(tmp_path / "short", 401)).states.worst[:3, 2].tolist() == [
        1,
        LOST,
        LOST,
    ]


def test_the_picture_has_names_seconds_and_who_was_lost_or_not_settled(tmp_path):
    """The recorder's clock is set back by an hour in round 10."""
    folder = record(tmp_path, 41, lambda round_: 1.8e9 + round_ / 10 - 3600 * (round_ > 9))
    estimates, lanes = estimates_figure(load_result(folder)).axes
    assert estimates.get_xlabel() == lanes.get_xlabel() == "seconds"
    assert estimates.get_xlim() == pytest.approx((0, 4))
    assert set(ROBOTS) < {text.get_text() for text in estimates.get_legend().get_texts()}
    assert tuple(label.get_text() for label in lanes.get_yticklabels()) == ROBOTS
    spans = {
        bars.get_label(): [
            tuple(path.get_extents().intervalx.round(3)) for path in bars.get_paths()
        ]
        for bars in lanes.collections
    }
    assert spans == {
        "tb1: settled": [(0, 4)],
        "tb2: settled": [(0, 4)],
        "tb3: settled": [(0, 1.3), (1.4, 1.9)],
        "tb3: not settled": [(1.3, 1.4)],
        "tb3: lost": [(1.9, 4)],
    }


@pytest.mark.parametrize(("old", "new"), [("", ""), (",", ";"), (",tb", ".0,tb"), ("\n", "\r\n")])
def test_in_a_replay_a_reading_that_had_timed_out_does_not_count_again(tmp_path, old, new):
    """Also once a spreadsheet has saved the file."""
    table = record(tmp_path, 40) / "fleet.csv"
    table.write_text(table.read_text().replace(old, new))
    scenario = load_scenario({"sensors": {"file": table}})
    assert [scenario.truth.at(n)[2, 0] > 0 for n in (19, 26)] == [True, False]
    assert not scenario.verify()


@pytest.mark.parametrize(
    "command", [["simulate"], ["compare"], ["sweep", "--vary", "seed=1"], ["swarm"]], ids=str
)
@pytest.mark.parametrize("recording", [KILLED, KILLED.parents[1] / "release/c943a33/recorded"])
def test_no_command_replaces_a_recording_that_it_replays(tmp_path, capsys, command, recording):
    monday = shutil.copytree(recording, tmp_path / "monday")
    (replay := tmp_path / "replay.yaml").write_text("sensors: {file: monday/fleet.csv}")
    assert main([command[0], str(replay), *command[1:], "--out", str(monday)]) == 2
    assert "holds a recording, which is never replaced" in capsys.readouterr().err
    assert contents(monday) == contents(recording)


def test_the_readings_of_a_simulator_may_be_replaced(tmp_path):
    recorded = load_result(KILLED)
    for _ in range(2):
        save_result(replace(recorded, use_sim_time=True), tmp_path)
    assert load_result(tmp_path).use_sim_time
    save_result(recorded, tmp_path)
    with pytest.raises(SettingsError, match="holds a recording"):
        save_result(recorded, tmp_path)


def test_no_command_replaces_any_other_file_that_it_reads(tmp_path, capsys):
    save_result(simulate({"robots": 3, "rounds": 5}), tmp_path / "run")
    (tmp_path / "link").symlink_to("run")
    before = contents(tmp_path / "run")
    scenario = json.dumps({"sensors": {"file": str(tmp_path / "run/estimates.csv")}})
    assert main(["simulate", scenario, "--out", str(tmp_path / "link")]) == 2
    assert "this run reads" in capsys.readouterr().err and contents(tmp_path / "run") == before


def test_a_note_that_is_added_during_any_run_stays_and_costs_nothing(tmp_path):
    out = result_folder(tmp_path)
    (tmp_path / "notes.txt").write_text("rain")
    write_result(simulate({"robots": 3, "rounds": 5}), out)
    assert load_result(tmp_path).rounds == 5 and (tmp_path / "notes.txt").read_text() == "rain"


def test_a_recording_that_begins_during_a_run_stays_too(tmp_path):
    out = result_folder(tmp_path)
    record(tmp_path, 3)
    with pytest.raises(SettingsError, match="holds a recording"):
        write_result(simulate({"robots": 3, "rounds": 5}), out)
    assert load_result(tmp_path).rounds == 3
