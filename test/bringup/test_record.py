"""`dmed record`, beside robots that it did not start."""

import csv
import resource
import signal
import sys
import time

import numpy as np
import pytest
from nodes.robot.test_quantity_nodes import TAGS, decide, named
from std_msgs.msg import Float64

from dmed_ros.cli import main
from dmed_ros.nodes.robot.estimator import DmedNode
from dmed_ros.results import load_result
from dmed_ros.simulation import simulate

VALUES = {"tb1": 20.5, "fleet/tb2": 21.5, "fleet/tb3": 85.0}


# A fleet of over 100 has no hosts to speak for it, as a simulated one has.
@pytest.mark.parametrize("absent", [1, pytest.param(98, marks=pytest.mark.long)])
def test_a_recording_has_each_robots_reading_estimate_settled_and_time(lab, absent):
    lab.robots(VALUES, rule="census", min_voters=3)
    lab.publish("/dock_0/reading", Float64(data=21.0))  # with no node, it has no vote
    lab.until(lambda: all(map(lab.settled, VALUES)))
    robots = [*VALUES, *(f"dock_{n}" for n in range(absent))]
    scenario = lab.scenario(robots=robots, sensors={"topic": "reading"}, rate=20)
    out, began = lab.folder / "out", time.time()
    recorder = lab.dmed("record", scenario, "--json", "--out", out)

    def has_heard_everyone():
        details = lab.details(f"/dmed_record_{recorder.process.pid}")
        errors = [float(details.get(robot, "nan")) for robot in VALUES]
        return details.get("true_median") == "21.5" and errors == [0] * 3

    lab.until(lambda: has_heard_everyone() and has_heard_everyone())
    printed = recorder.interrupt().result()
    assert (printed["rule"], printed["estimates"]) == ("unknown", dict.fromkeys(VALUES, 21.5))
    assert printed["warnings"][0].startswith("nothing usable was heard on /dock_0/median")

    with (out / "fleet.csv").open() as file:
        header, *rows = csv.reader(file)
    assert header == ["time", "round", "robot", "reading", "estimate", "settled"]
    assert len(rows) == printed["rounds"] * len(robots)
    assert [row[2:] for row in rows[-len(robots) :][:4]] == [
        *([robot, str(value), "21.5", "1"] for robot, value in VALUES.items()),
        ["dock_0", "21.0", "", "0"],
    ]
    times = [float(row[0]) for row in rows[:: len(robots)]]
    assert [began, *times] == sorted([began, *times]) and times[0] < times[-1] < time.time()
    np.testing.assert_allclose(load_result(out).fleet.time, times, rtol=0, atol=1e-6)

    columns = {"time": "time", "robot": "robot", "value": "reading"}
    sensors = {"file": out / "fleet.csv", "columns": columns, "seconds_per_round": 1000}
    replayed = simulate({"sensors": sensors}, rule="census", rounds=30)
    assert replayed.true_median == [21, 21.5]


def fleet_of(lab):
    """Three robots that are settled, and the scenario that names them."""
    lab.robots(VALUES, rule="census", min_voters=3, rate=10.0)
    lab.until(lambda: all(map(lab.settled, VALUES)))
    return lab.scenario(robots=[*VALUES], sensors={"topic": "reading"}, rate=20)


def rows_in(out):
    return (out / "fleet.csv").read_text().splitlines()[1:] if (out / "fleet.csv").exists() else []


def has_all_readings(out):
    return [row.split(",")[3] for row in rows_in(out)[-3:]] == [*map(str, VALUES.values())]


def assert_opens(out, rounds):
    assert main(["plot", str(out)]) == 0 and load_result(out).rounds == rounds
    replayed = simulate({"sensors": {"file": out / "fleet.csv"}}, rule="census", rounds=rounds + 20)
    assert replayed.true_median == [21.5, 21.5]


def test_a_recorder_that_is_killed_has_saved_every_round_and_is_not_run_over_them(lab, capsys):
    scenario, out = fleet_of(lab), lab.folder / "out"
    recorder = lab.dmed("record", scenario, "--out", out)
    lab.until(lambda: has_all_readings(out))
    done = int(lab.details(f"/dmed_record_{recorder.process.pid}")["round"])
    assert recorder.interrupt(signal.SIGKILL).wait() == -signal.SIGKILL
    rows = rows_in(out)
    assert len(rows) >= 3 * done
    assert [int(row.split(",")[1]) for row in rows] == [n // 3 + 1 for n in range(len(rows))]
    assert_opens(out, len(rows) // 3)

    assert main(["record", str(scenario), "--out", str(out)]) == 2
    assert "holds a recording" in capsys.readouterr().err and rows_in(out) == rows


@pytest.mark.slow
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_a_named_quantity_is_recorded_with_its_decisions_however_it_ends(lab, ending):
    given = named(air={"sensor_topic": "temperature", "quantile": 0.0}, tags=TAGS)
    for robot, value in VALUES.items():
        lab.add(DmedNode, f"/{robot}", shared_topic="/air", **given)
        lab.publish(f"/{robot}/temperature", Float64(data=value))
    lab.until(lambda: all(lab.settled(f"{robot}/air") for robot in VALUES))
    assert decide(lab, "/tb1/air/dmed/decide")[0]
    scenario = lab.scenario(robots=[*VALUES], sensors={"topic": "temperature"})
    out = lab.folder / "out"
    recorder = lab.dmed("record", scenario, "--quantity", "air", "--out", out)

    def has_rows(count):
        return has_all_readings(out) and (out / "decisions.csv").read_text().count("\n") == count

    lab.until(lambda: has_rows(4) and "have quantile: 0, but" in recorder.log)
    assert decide(lab, "/tb1/air/dmed/decide")[0]
    lab.until(lambda: has_rows(7))
    recorder.interrupt(ending).wait()
    result = load_result(out)
    assert result.estimates == dict.fromkeys(VALUES, 20.5)
    assert [(x.number, x.value, x.robots) for x in result.decisions] == [
        (number, (20.5,), 3) for number in (1, 2)
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("picked", "cause"),
    [
        ((), "the robots have the quantities air, tags, and a recording holds one"),
        (("--quantity", "tags"), "tags has a median for each key"),
    ],
)
def test_what_cannot_be_recorded_is_refused_and_leaves_no_folder(lab, picked, cause):
    lab.add(DmedNode, "/tb1", **named(air={}, tags=TAGS))
    scenario, out = lab.scenario(robots=["tb1"], sensors={"topic": "reading"}), lab.folder / "out"
    recorder = lab.dmed("record", scenario, "--out", out, *picked)
    lab.until(lambda: recorder.process.poll() is not None)
    assert recorder.wait() == 2 and cause in recorder.log and not out.exists()


def test_a_full_disk_ends_it_with_a_message_and_all_whole_rounds(lab):
    """The limit on a file's size is set once the readings have come."""
    scenario, out = fleet_of(lab), lab.folder / "out"
    recorder = lab.dmed("record", scenario, "--out", out)
    lab.until(lambda: has_all_readings(out))
    room = (out / "fleet.csv").stat().st_size + 3001
    resource.prlimit(recorder.process.pid, resource.RLIMIT_FSIZE, (room, room))
    lab.until(lambda: recorder.process.poll() is not None)
    assert recorder.wait() == 1 and "File too large. What was recorded" in recorder.log
    rows = rows_in(out)
    assert len(rows) % 3 == 0 and room - 200 < (out / "fleet.csv").stat().st_size
    assert_opens(out, len(rows) // 3)


@pytest.mark.slow
def test_a_note_that_is_put_beside_it_costs_nothing_and_neither_does_a_second_run(lab):
    scenario, out = fleet_of(lab), lab.folder / "out"
    recorder = lab.dmed("record", scenario, "--json", "--out", out)
    lab.until(lambda: has_all_readings(out))
    (out / "notes.txt").write_text("rain at noon")
    printed = recorder.interrupt().result()
    assert load_result(out).as_json() == printed
    assert (out / "notes.txt").read_text() == "rain at noon"
    (out / "notes.txt").unlink()
    assert main(["record", str(scenario), "--out", str(out)]) == 2
    assert_opens(out, printed["rounds"])


@pytest.mark.slow
def test_with_no_folder_given_it_makes_one(lab):
    command = (sys.executable, "-m", "dmed_ros", "record", fleet_of(lab), "--rounds", 5)
    recorder = lab.run("env", "-C", lab.folder, *command)
    lab.until(lambda: recorder.process.poll() is not None)
    (out,) = lab.folder.glob("dmed_record_*")
    assert recorder.wait() == 0 and out.name in recorder.log and load_result(out).rounds == 5


@pytest.mark.slow
def test_a_terminal_that_closes_does_not_cost_the_recording(lab):
    lab.robots({"tb1": 20.5}, rule="census")
    scenario, out = lab.scenario(robots=["tb1"], sensors={"topic": "reading"}), lab.folder / "out"
    inherited = signal.signal(signal.SIGHUP, signal.SIG_DFL)  # the tests may run under nohup
    recorder = lab.dmed("record", scenario, "--out", out)
    signal.signal(signal.SIGHUP, inherited)
    lab.until(lambda: "round" in lab.details(f"/dmed_record_{recorder.process.pid}"))
    assert recorder.interrupt(signal.SIGHUP).wait() == 0
    assert load_result(out).estimates == {"tb1": 20.5}
