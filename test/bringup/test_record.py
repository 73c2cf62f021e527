"""`dmed record`, beside robots that it did not start."""

import csv
import time

import numpy as np
import pytest
from std_msgs.msg import Float64

from dmed_ros.results import load_result
from dmed_ros.simulation import simulate

VALUES = {"tb1": 20.5, "fleet/tb2": 21.5, "fleet/tb3": 85.0}


@pytest.mark.filterwarnings("ignore:.*fleet.csv. skipped")
# A fleet of over 100 has no hosts to speak for it, as a simulated one has.
@pytest.mark.parametrize("absent", [1, pytest.param(98, marks=pytest.mark.slow)])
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
