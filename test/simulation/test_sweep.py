"""Sweeps: the same numbers as single runs, wherever they run and however they were interrupted."""

import csv
import itertools
import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
from rules import write_package

from dmed_ros.consensus import Rule, register_rule
from dmed_ros.errors import SettingsError
from dmed_ros.simulation import simulate, sweep

ROOT = Path(__file__).resolve().parents[2]
BASE = {"robots": 5, "rounds": 30, "seed": 3, "sensors": {"noise": 0.5}}
# A rule that waits for as long as its file exists.
WAITING = """
import pathlib, time
from dmed_ros.consensus import Rule

class Waiting(Rule):
    def step(self, links):
        while pathlib.Path(__file__).with_name("wait").exists():
            time.sleep(0.01)
        self.estimate = [1.0]
"""

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


class Raising(Rule):
    def step(self, links):
        raise ZeroDivisionError("by nothing")


class Dying(Rule):
    def step(self, links):
        os.kill(os.getpid(), signal.SIGKILL)


class Constant(Rule):
    def step(self, links):
        self.estimate = [10.0]


class Counting(ThreadPoolExecutor):
    submitted = 0

    def submit(self, *arguments):
        self.submitted += 1
        return super().submit(*arguments)


def runs_needed(*arguments, **options):
    with Counting(1) as executor:
        sweep(*arguments, **options, executor=executor)
    return executor.submitted


def untimed(found):
    return [replace(row, seconds=None) for row in found.rows]


def table(folder):
    with (folder / "sweep.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_three_by_three_equals_nine_single_runs(tmp_path):
    vary = {"network.dropout": [0, 0.3, 0.6], "rule": ["dmed", "tracking", "census"]}
    found = sweep(BASE, vary, trials=2, tolerance=0.5, rounds=40, out=tmp_path)
    combinations = itertools.product(*vary.values())
    for (dropout, rule), row, saved in zip(combinations, found.rows, table(tmp_path), strict=True):
        single = simulate(BASE, dropout=dropout, rule=rule, trials=2, rounds=40)
        assert row.values == {"network.dropout": dropout, "rule": rule}
        assert (float(saved["network.dropout"]), saved["rule"]) == (dropout, rule)
        mean = single.error["mean"]
        expected = {
            **{f"{name}_error": curve[-1] for name, curve in single.error.items()},
            "late_error": mean[-4:].mean(),
            "rounds_to_tolerance": next((n + 1 for n in range(40) if max(mean[n:]) <= 0.5), None),
            "settled": single.settled[-1] if rule == "census" else None,
            "bytes_per_robot_round": single.bytes_per_robot_round,
        }
        assert {name: getattr(row, name) for name in expected} == expected
        assert {name: float(saved[name]) if saved[name] else None for name in expected} == expected
    assert len({row.mean_error for row in found.rows}) == 9


@pytest.mark.usefixtures("site")
def test_an_executors_fresh_workers_give_the_same_rows_and_get_the_registered_rules(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples" / "wmsr")
    from dmed_wmsr import Wmsr

    register_rule("mine", Wmsr)
    vary = {"rule": ["tracking", "mine"], "sensors.noise": np.linspace(0, 1, 2)}
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        found = sweep(BASE, vary, executor=executor)
        assert executor.submit(abs, -1).result() == 1
    assert not found.failures
    assert untimed(found) == untimed(sweep(BASE, vary))


@pytest.mark.usefixtures("site")
def test_a_combination_that_fails_is_a_marked_row_and_is_tried_again(tmp_path):
    register_rule("raising", Raising)
    register_rule("dying", Dying)
    vary = {"rule": ["=1+1", "raising", "dying", "tracking"]}
    with pytest.warns(UserWarning, match="cannot run.*unknown rule"):
        sweep(BASE, vary, out=tmp_path)
    rows = table(tmp_path)
    assert [row["status"] for row in rows] == ["failed", "failed", "failed", "ok"]
    assert (rows[0]["rule"], rows[0]["mean_error"]) == ("'=1+1", "")
    assert rows[1]["message"] == "ZeroDivisionError: by nothing"
    assert "signal 9" in rows[2]["message"]
    register_rule("constant", Constant)
    assert runs_needed(BASE, {"rule": ["raising", "constant", "tracking"]}, out=tmp_path) == 2
    assert [row["mean_error"] for row in table(tmp_path)][:2] == ["", "7.0"]


def test_the_scenario_may_leave_a_key_to_the_sweep_whose_values_win():
    found = sweep({"rounds": 1}, {"robots": [3, 5]}, robots=9)
    assert [row.worst_error for row in found.rows] == [1, 2]


def test_two_names_of_one_key_are_warned_of():
    with pytest.warns(UserWarning, match=r"2 combination\(s\) repeat another"):
        sweep(BASE, {"dropout": [0, 0.5], "network.dropout": [0.1, 0.2]})


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"seed": [1, 2], "network.dropuot": [0, 0.5]}, "did you mean 'dropout'"),
        ({"seed": range(10**12)}, "the limit is 10,000"),
        ({"seed": range(101), "rounds": range(100)}, "10,100 combinations"),
        ({"robots": [5, 100_000], "network.delay_rounds": [1000]}, "robots=100000 .* of memory"),
        ({"sensors.file": ["absent.csv"]}, "absent.csv: no such file"),
        ({"seed": [1, 2, 1]}, "seed: the value 1 is given 2 times"),
        ({"seed": []}, "at least one value"),
        ({"rule": "census"}, "expected a list"),
        ({}, "expected a mapping"),
    ],
)
def test_a_bad_sweep_is_refused_before_it_starts(tmp_path, vary, message):
    with pytest.raises(SettingsError, match=message):
        sweep(BASE, vary, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_rows_are_kept_for_more_values_and_never_for_another_sweep(tmp_path):
    log, out, vary = tmp_path / "log.csv", tmp_path / "out", {"seed": [1, 2]}
    log.write_text("time,1,2,3\n0,1,2,3\n")
    scenario = {"rounds": 5, "sensors": {"file": log}}
    assert runs_needed(scenario, vary, out=out) == 2
    saved = (out / "result.json").read_text()

    def assert_refused(vary=vary, **options):
        with pytest.raises(SettingsError, match=r"row\(s\) of another sweep"):
            runs_needed(scenario, vary, out=out, **options)
        assert (out / "result.json").read_text() == saved

    for change in ({"trials": 2}, {"tolerance": 1}, {"real_robots": True}, {"dropout": 0.1}):
        assert_refused(**change)
    assert_refused({"seed": [2, 3]})
    moved = log.with_name("moved.csv")
    moved.write_text(log.read_text())
    log.write_text("time,1,2,3\n0,1,2,4\n")
    assert_refused()
    assert runs_needed(scenario, {"seed": [0, 2, 1]}, {"sensors.file": moved}, out=out) == 1
    assert [row["seed"] for row in table(out)] == ["0", "2", "1"]


@pytest.mark.slow
@pytest.mark.sampled(1)
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL], ids=["Ctrl-C", "killed"])
def test_an_interrupted_sweep_goes_on_from_its_rows(site, tmp_path, ending):
    write_package(site, "waiting", WAITING, "waiting = waiting:Waiting")
    (site / "wait").touch()
    vary = {"rule": ["dmed", "waiting", "tracking"]}
    words = [json.dumps(BASE), "--vary", "rule=dmed,waiting,tracking", "--processes", "2"]
    process = subprocess.Popen(
        [sys.executable, "-m", "dmed_ros", "sweep", *words, "--out", tmp_path],
        cwd=ROOT,
        stderr=subprocess.PIPE,
        text=True,
    )
    try:
        assert any(line.startswith("2/3") for line in process.stderr)
        process.send_signal(ending)
        # The pipe closes only when the waiting combination's process has ended too.
        assert "Traceback" not in process.communicate(timeout=60)[1]
    finally:
        (site / "wait").unlink()
    assert process.returncode == (130 if ending == signal.SIGINT else -ending)
    assert sorted(row["rule"] for row in table(tmp_path)) == ["dmed", "tracking"]
    with (tmp_path / "journal.jsonl").open("a") as journal:
        journal.write('{"values": {"ru')
    assert runs_needed(BASE, vary, out=tmp_path) == 1
    assert untimed(sweep(BASE, vary, out=tmp_path)) == untimed(sweep(BASE, vary))
    assert {path.name for path in tmp_path.iterdir()} == {"result.json", "sweep.csv", "sweep.png"}
