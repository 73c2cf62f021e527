"""`dmed swarm` gives the right answers, on timers and in lockstep."""

import numpy as np
import pytest

from dmed_ros.results import load_result
from dmed_ros.simulation import simulate

BAG_TOPICS = {
    robot: f"/uwb/tof/n_{one}/n_{other}/distance"
    for robot, (one, other) in enumerate(["45", "37", "75", "35", "47", "34"], 1)
}
EVENTS = [
    {"round": 0, "leave": [7]},
    {"round": 40, "leave": [2], "stuck": {3: 1e6}},
    {"round": 70, "join": [7, 2, 4]},
]


def in_lockstep(lab, scenario, *arguments):
    out = lab.folder / "out"
    lab.dmed("swarm", scenario, "--lockstep", "--json", "--out", out, *arguments).result()
    return load_result(out)


def test_the_built_in_example_reaches_the_median(lab):
    result = lab.dmed("swarm", "--set", "rate=25", "--json", "--out", lab.folder / "out").result()
    assert (result["engine"], result["rounds"], len(result["estimates"])) == ("ros", 250, 40)
    assert result["true_median"] == [20, 21]
    assert result["error"]["paper"][-1] <= 0.08
    assert load_result(lab.folder / "out").estimates == result["estimates"]


@pytest.mark.parametrize(
    ("estimator", "processes"),
    [({"rule": "dmed"}, 2), ({"literal": True}, 1), ({"rule": "tracking"}, 7)],
)
def test_lockstep_equals_the_simulator(lab, estimator, processes):
    scenario = lab.scenario(
        robots=7,
        seed=5,
        rounds=150,
        network={"topology": "ring", "dropout": 0.3, "delay_rounds": 1},
        sensors={"noise": 2, "bias": 10, "values": {"first": [1, -5], "step": [1, 3]}},
        estimator=estimator,
        events=EVENTS,
    )
    on_ros = in_lockstep(lab, scenario, "--processes", processes)
    np.testing.assert_allclose(on_ros.history, simulate(scenario).history, rtol=0, atol=1e-9)


@pytest.mark.filterwarnings("ignore:.*shared/data")
@pytest.mark.parametrize("data", ["log and links", "trace", "bag"])
def test_users_files_drive_ros_as_they_drive_the_simulator(lab, shared, data):
    folder, keys = shared / "data", {"rounds": 60, "estimator": {"rule": "tracking"}}
    if data == "bag":
        pytest.importorskip("rosbags")
        keys["sensors"] = {"bag": folder / "turtlebots_bag", "topics": BAG_TOPICS}
    elif data == "trace":
        keys["network"] = {
            "trace": folder / "grenoble" / "grenoble.k7.gz",
            "seconds_per_round": 600,
        }
    else:
        keys["network"] = {"links": folder / "intel_lab" / "connectivity.txt"}
        keys["sensors"] = {
            "file": folder / "intel_lab" / "data_2004-03-08_pm.txt",
            "columns": {"time": [1, 2], "robot": 4, "value": 5},
            "seconds_per_round": 10,
        }
    scenario = lab.scenario(**keys)
    expected = simulate(scenario)
    assert np.isfinite(expected.history[-1]).sum() >= 6
    np.testing.assert_allclose(
        in_lockstep(lab, scenario).history, expected.history, rtol=0, atol=1e-9
    )


def test_a_log_and_events_play_on_timers(lab):
    (lab.folder / "log.csv").write_text("time,1,2,3,4,5\n0,1,2,3,4,5\n1,11,12,13,14,15\n")
    events = [
        {"round": 0, "leave": [5]},
        {"round": 60, "leave": [1], "join": [5], "stuck": {2: 99}},
        {"round": 70, "leave": [3]},
    ]
    keys = {"sensors": {"file": "log.csv"}, "estimator": {"rule": "tracking"}, "events": events}
    result = lab.dmed("swarm", lab.scenario(rate=50, rounds=400, **keys), "--json").result()
    assert result["true_median"] == [15, 15]
    assert result["estimates"] == pytest.approx({f"robot_{n}": 15 for n in (2, 4, 5)}, abs=0.3)


def test_robots_at_different_rates_agree_under_the_default_executor(lab):
    scenario = lab.scenario(
        robots=7,
        rate=40,
        rounds=400,
        network={"topology": "ring", "dropout": 0.2},
        sensors={"noise": 0.5},
        estimator={"rule": "tracking"},
        overrides={1: {"rate": 20}, 4: {"rate": 80}, 7: {"rate": 13}},
    )
    run = lab.dmed(
        "swarm", scenario, "--processes", 2, "--json", environment={"DMED_ROS_EXECUTOR": "default"}
    )
    result = run.result()
    assert len(result["estimates"]) == 7
    assert result["error"]["worst"][-1] <= 0.3


def test_a_large_swarm_shares_timers_and_agrees(lab):
    keys = {"network": {"topology": "geometric", "degree": 16}, "estimator": {"rule": "tracking"}}
    result = lab.dmed(
        "swarm", lab.scenario(robots=101, rate=20, rounds=150, **keys), "--json"
    ).result()
    assert result["estimates"] == pytest.approx({f"robot_{n}": 51 for n in range(1, 102)}, abs=1)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["unequal", "broken", "leave", "join"])
def test_field_scenarios_on_the_robots_own_timers(lab, shared, name):
    scenario = shared / "scenarios" / "field" / f"{name}.yaml"
    result = lab.dmed("swarm", scenario, "--set", "rate=30", "--json").result()
    assert len(result["estimates"]) == (31 if name == "leave" else 41)
    assert result["error"]["worst"][-1] <= 0.3
