"""The commands that need no ROS: what they print, what they save, and their exit statuses."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from dmed_ros.cli import main
from dmed_ros.consensus import rule_names
from dmed_ros.results import storage

ROOT = Path(__file__).resolve().parents[2]
SMALL = "{robots: 5, rounds: 30, sensors: {values: {step: 10}}}"
PNG = b"\x89PNG"


@pytest.fixture
def dmed(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder, and return its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: (main(words), *capsys.readouterr())


def test_simulate_prints_only_json_and_saves_the_same(dmed):
    changes = ["--set", "estimator.tau3=0.42", "--set", "sensors.noise=5e-06", "--rounds", "7"]
    status, out, err = dmed("simulate", SMALL, *changes, "--trials", "2", "--json", "--out", "run")
    result = json.loads(out)
    assert (status, out) == (0, Path("run/result.json").read_text())
    assert err.startswith("warning: the theorem needs")
    assert [result[key] for key in ("format", "rule", "rounds", "trials")] == [1, "dmed", 7, 2]
    assert (result["true_median"], result["error"]["round"]) == ([21, 21], [1, 2, 3, 4, 5, 6, 7])
    last = Path("run/estimates.csv").read_text().splitlines()[-1]
    assert list(map(float, last.split(","))) == [7, *result["estimates"].values()]


def test_simulate_with_no_scenario_sums_up_the_example(dmed):
    status, out, err = dmed("simulate")
    assert (status, err) == (0, "")
    assert "40 robots" in out and "true median: 20 to 21" in out


def test_a_summary_ends_with_what_the_run_showed(dmed):
    scenario = "{rounds: 50, sensors: {values: [1, 2, 9]}, estimator: {rule: %s}}"
    *_, settled, last = dmed("simulate", scenario % "census")[1].splitlines()
    assert settled.endswith("100% of the robots")
    assert last == "Every robot ended on the true median; the farthest began 7 away."
    assert "not yet; under dmed" in dmed("simulate", scenario % "dmed", "--real-robots")[1]


def test_simulate_warns_of_a_gamma0_that_does_not_fit(dmed):
    close = ("simulate", SMALL, "--set", "sensors.values.step=0.01")
    status, _, err = dmed(*close, "--set", "estimator.gamma0=12")
    assert status == 0 and "set gamma0 to about 0.012" in err
    assert dmed(*close)[2] == ""


def test_plot_draws_three_pictures_beside_a_saved_run(dmed):
    dmed("simulate", SMALL, "--out", "run")
    status, out, _ = dmed("plot", "run")
    assert (status, out.split()) == (0, [f"run/{name}" for name in storage.PICTURES])
    assert all(Path(path).read_bytes().startswith(PNG) for path in out.split())


def test_check_reports_trouble_and_still_succeeds(dmed):
    status, out, _ = dmed("check", SMALL, "--set", "network.edges=[[1, 2]]", "--json")
    assert (status, json.loads(out)["lambda2"], len(json.loads(out)["groups"])) == (0, 0, 4)
    assert dmed("check", SMALL)[1].endswith("no trouble found\n")


@pytest.mark.long
def test_compare_reports_every_method_and_saves_its_picture(dmed):
    status, out, _ = dmed("compare", SMALL, "--tolerance", "0.5", "--json", "--out", "run")
    methods = " ".join(rule_names()) + " average subgradient sign flooding central"
    assert (status, " ".join(json.loads(out)["methods"])) == (0, methods)
    assert Path("run/comparison.png").read_bytes().startswith(PNG)
    assert "already holds its picture" in dmed("plot", "run")[2]
    assert dmed("simulate", SMALL, "--out", "run")[0] == 2


def test_sweep_prints_a_table_and_saves_what_json_prints(dmed):
    words = ["sweep", SMALL, "--vary", "sensors.values=[1,2,3,4,5],{step: 2}", "rounds=1"]
    status, out, err = dmed(*words, "--set", "rule=tracking", "--out", "run")
    assert (status, err.count(": ok")) == (0, 2)
    assert out.splitlines()[-1].split()[:5] == ['{"step":', "2}", "1", "2.4", "4"]
    assert dmed(*words, "--set", "rule=tracking", "--out", "run", "--json") == (
        0,
        Path("run/result.json").read_text(),
        "2 of 2 rows are already in run\n",
    )
    assert Path("run/sweep.png").read_bytes().startswith(PNG)
    assert "already holds its picture" in dmed("plot", "run")[2]


def test_a_sweep_with_a_failed_row_prints_the_rest_and_gives_status_1(dmed):
    status, out, _ = dmed("sweep", SMALL, "--vary", "dropout=2,0")
    failed, sound = out.splitlines()[3:5]
    assert (status, failed.split(), len(sound.split())) == (1, ["2", "FAILED"], 7)
    assert "dropout=2 failed: scenario: network: dropout: expected a number" in out


@pytest.mark.slow
def test_reproduce_prints_its_table_and_saves_its_figure(dmed):
    status, out, _ = dmed("reproduce", "--rounds", "100", "--trials", "2", "--out", "run")
    assert status == 0 and "(0.18 to 0.26)" in out
    assert Path("run/paper.png").read_bytes().startswith(PNG)
    assert len(json.loads(Path("run/result.json").read_text())["curves"]) == 4


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("simulate absent.yaml", "absent.yaml: no such file"),
        ("simulate corridoor", "did you mean 'corridor'"),
        ("simulate field/evn", "did you mean 'even'"),
        ("simulate --set dropout", "--set: expected dotted.key=value"),
        ("simulate --set network.dropuot=0.5", "did you mean 'dropout'"),
        ("simulate --set network.dropout=[", "not valid YAML"),
        ("simulate --set estimator.alpha0=0", "alpha0: expected a number, above 0"),
        ("simulate --rounds many", "rounds: expected a whole number"),
        ("simulate --trials 0", "--trials: expected a whole number"),
        ("simulate --trials 1000000000", "of memory"),
        ("simulate --out .", "holds other files (notes.txt)"),
        ("simulate --out notes.txt/run", "notes.txt is a file"),
        ("check notes.txt", "expected `key: value` lines"),
        ("compare --tolerance -1", "--tolerance: expected a number"),
        ("compare --rounds 1000000000 --trials 1000000", "of memory"),
        ("sweep --vary dropout", "--vary: expected dotted.key=A,B,C"),
        ("sweep --vary seed=1 --vary seed=2", "seed is given twice"),
        ("sweep --vary seed=1,[", "not valid YAML"),
        ("sweep --vary sede=1,2 --out run", "did you mean 'seed'"),
        ("sweep --vary seed=1,2 --trials 1000000000", "of memory"),
        ("sweep --vary seed=1,2 --out .", "holds other files (notes.txt)"),
        ("record paper", "needs the robots' own sensors"),
        ('record comings_and_goings --set sensors={"topic":"t"}', "has no events"),
        ("reproduce --seed x", "--seed: expected a whole number"),
        ("reproduce --trials 1000000000", "of memory"),
        ("plot .", "expected a folder from --out"),
    ],
)
def test_bad_input_gives_one_line_and_status_2(dmed, words, message):
    Path("notes.txt").write_text("mine")
    status, out, err = dmed(*words.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert [path.name for path in Path().iterdir()] == ["notes.txt"]


def test_a_full_disk_gives_status_1_but_still_the_result(dmed, monkeypatch):
    def full(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(storage.csv, "writer", full)
    status, out, err = dmed("simulate", SMALL, "--json", "--out", "run")
    assert (status, json.loads(out)["rounds"], list(Path().iterdir())) == (1, 30, [])
    assert "cannot write run: No space left on device" in err


def test_simulate_loads_neither_ros_nor_matplotlib():
    command = [sys.executable, "-X", "importtime", "-m", "dmed_ros", "simulate", SMALL]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=60, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "numpy" in loaded and not loaded & {"rclpy", "launch", "matplotlib"}


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("command", ["simulate", "check"])
def test_output_to_a_full_disk_gives_one_message(command):
    with Path("/dev/full").open("w") as full:
        words = [sys.executable, "-m", "dmed_ros", command, "{robots: 2, rounds: 1}", "--json"]
        done = subprocess.run(words, cwd=ROOT, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1
    assert (
        done.stderr == f"dmed {command}: error: cannot write the output: No space left on device\n"
    )
