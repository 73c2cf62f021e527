"""`dmed swarm` gives the right answers, on timers and in lockstep."""

import numpy as np
import pytest
from rules import EVERY_RULE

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


def on_timers(lab, scenario, is_right, *arguments, environment=()):
    """Run until the monitor's details are right twice in a row, and return the result so far.

    The monitor counts rounds by the clock, so after a set number a slow machine's robots lag.
    """
    here = ("--domain", lab.node.context.get_domain_id(), "--rounds", 10**5)
    swarm = lab.dmed("swarm", scenario, "--json", *here, *arguments, environment=environment)

    def is_right_now():
        details = lab.details("/swarm_monitor")
        numbers = {key: float(value) for key, value in details.items() if key != "true_median"}
        return bool(numbers) and is_right(numbers)

    lab.until(lambda: is_right_now() and is_right_now())
    return swarm.interrupt().result()


def within(most, robots, after_round=0):
    """Whether just these robots have an estimate, and none is farther off than `most`."""

    def is_right(details):
        heard = {name for name, error in details.items() if "robot" in name and error >= 0}
        return (
            details["round"] > after_round
            and heard == {f"robot_{n}" for n in robots}
            and details["error.worst"] <= most
        )

    return is_right


@pytest.mark.slow
def test_the_built_in_example_reaches_the_median_in_its_rounds(lab):
    result = in_lockstep(lab, "paper")
    assert (result.engine, result.rounds, len(result.estimates)) == ("ros", 250, 40)
    assert result.true_median == [20, 21]
    assert result.error["paper"][-1] <= 0.08


@pytest.mark.long
def test_it_does_so_on_the_robots_own_timers_too(lab):
    def is_right(details):
        return within(np.inf, range(1, 41))(details) and details["error.paper"] <= 0.08

    result = on_timers(lab, "paper", is_right, "--set", "rate=25", "--out", lab.folder / "out")
    assert (result["engine"], result["true_median"]) == ("ros", [20, 21])
    assert load_result(lab.folder / "out").estimates == result["estimates"]


@pytest.mark.slow
def test_a_run_on_timers_ends_after_its_rounds(lab):
    assert lab.dmed("swarm", "{robots: 2, rounds: 7}", "--json").result()["rounds"] == 7


@pytest.mark.sampled("census")
@pytest.mark.usefixtures("wmsr")
@pytest.mark.parametrize(
    ("estimator", "processes"),
    [*(({"rule": rule}, 2) for rule in EVERY_RULE), ({"literal": True}, 7)],
    ids=str,
)
def test_lockstep_equals_the_simulator(lab, estimator, processes):
    scenario = lab.scenario(
        robots=7,
        seed=5,
        rounds=150,
        network={"topology": "geometric", "degree": 4, "dropout": 0.3, "delay_rounds": 1},
        sensors={"noise": 2, "bias": 10, "values": {"first": [1, -5], "step": [1, 3]}},
        estimator=estimator,
        events=EVENTS,
    )
    on_ros = in_lockstep(lab, scenario, "--processes", processes)
    np.testing.assert_allclose(on_ros.history, simulate(scenario).history, rtol=0, atol=1e-9)
    assert (
        on_ros.bytes_per_robot_round == simulate(scenario, real_robots=True).bytes_per_robot_round
    )


@pytest.mark.slow
def test_lockstep_decides_and_refuses_as_the_simulator_does(lab):
    asking = [{"round": n, "decide": robots} for n, robots in ((2, [1]), (35, [1, 6]), (130, [2]))]
    scenario = lab.scenario(
        robots=7,
        rounds=160,
        network={"dropout": 0.3},
        sensors={"noise": 0.01, "values": {"first": [1, -5], "step": [1, 3]}},
        estimator={"rule": "census"},
        events=EVENTS + asking,
    )
    on_ros = in_lockstep(lab, scenario, "--processes", 1)
    with pytest.warns(UserWarning, match="in round 2, robot_1 answered"):
        expected = simulate(scenario)
    assert [(each.number, each.robots) for each in expected.decisions] == [(1, 7), (2, 7)]
    assert (on_ros.decisions, on_ros.warnings) == (expected.decisions, expected.warnings)
    np.testing.assert_allclose(on_ros.history, expected.history, rtol=0, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("robots", [3, pytest.param(101, marks=pytest.mark.long)])
def test_an_event_asks_for_a_decision_on_timers(lab, robots):
    """The monitor counts rounds by the clock, so ask until a robot is settled."""
    events = [{"round": n, "decide": [1]} for n in (1, *range(50, 5000, 50))]
    keys = {"estimator": {"rule": "census", "min_voters": robots}, "events": events}
    scenario = lab.scenario(robots=robots, rate=50 if robots == 3 else 5, **keys)

    def is_right(details):
        return details.get("decision.learned_by") == robots

    result = on_timers(lab, scenario, is_right, "--processes", 1)
    first = result["decisions"][0]
    assert (first["number"], first["value"], first["robots"]) == (1, (robots + 1) / 2, robots)
    assert "robot_1 answered: Cannot decide: not settled" in result["warnings"][0]


@pytest.mark.long
def test_lockstep_equals_the_simulator_on_patrol(lab):
    on_ros = in_lockstep(lab, "patrol", "--processes", 1, "--rounds", 100)
    expected = simulate("patrol", rounds=100)
    np.testing.assert_allclose(on_ros.history, expected.history, rtol=0, atol=1e-9)
    assert expected.true_median == pytest.approx([21.4 + 3 * np.sin(2 * np.pi * 9.9 / 60)] * 2)
    assert expected.error["worst"][-1] < 0.5


@pytest.mark.long
def test_lockstep_equals_the_simulator_when_a_sensor_leaves_its_valid_range(lab):
    scenario = lab.scenario(
        robots=5,
        rounds=100,
        sensors={"noise": 0.1, "spikes": {"chance": 0.2, "value": -127}},
        estimator={"rule": "census", "valid_range": [0, 85]},
        events=[{"round": 20, "stuck": {1: -127, 2: -127}}],
    )
    on_ros = in_lockstep(lab, scenario, "--processes", 1)
    np.testing.assert_allclose(on_ros.history, simulate(scenario).history, rtol=0, atol=1e-9)
    assert on_ros.history[-1] == pytest.approx(4, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["census", pytest.param("tracking", marks=pytest.mark.long)])
def test_lockstep_equals_the_simulator_where_recorded_sensors_end_or_begin_late(lab, rule):
    rows = (f"{n},{'1' * (n < 2)},{'2' * (n % 9 < 2)},{'3' * (n > 2)},9" for n in range(12))
    (lab.folder / "log.csv").write_text("\n".join(["time,a,b,c,d", *rows]))
    sensors = {"file": "log.csv", "noise": 0.1, "spikes": {"chance": 0.1, "value": -127}}
    estimator = {"rule": rule, "valid_range": [0, 85]}
    scenario = lab.scenario(rounds=120, sensors=sensors, estimator=estimator)
    on_ros = in_lockstep(lab, scenario, "--processes", 1)
    np.testing.assert_allclose(on_ros.history, simulate(scenario).history, rtol=0, atol=1e-9)


@pytest.mark.long
def test_lockstep_equals_the_simulator_with_overrides(lab):
    keys = {"robots": 5, "rounds": 80, "sensors": {"noise": 2}, "estimator": {"rule": "tracking"}}
    overrides = {2: {"memory_readings": 2}, 3: {"memory_readings": 5}, 5: {"rule": "dmed"}}
    scenario = lab.scenario(**keys, overrides=overrides)
    expected = simulate(scenario).history
    assert np.abs(expected - simulate(keys).history).max() > 1
    on_ros = in_lockstep(lab, scenario, "--processes", 1)
    np.testing.assert_allclose(on_ros.history, expected, rtol=0, atol=1e-9)


@pytest.mark.slow
@pytest.mark.sampled("bag")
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


@pytest.mark.slow
def test_a_log_and_events_play_on_timers(lab):
    (lab.folder / "log.csv").write_text("time,1,2,3,4,5\n0,1,2,3,4,5\n1,11,12,13,14,15\n")
    events = [
        {"round": 0, "leave": [5]},
        {"round": 60, "leave": [1], "join": [5], "stuck": {2: 99}},
        {"round": 70, "leave": [3]},
    ]
    estimator = {"rule": "tracking", "sensor_timeout_seconds": 0}
    keys = {"sensors": {"file": "log.csv"}, "estimator": estimator, "events": events}
    result = on_timers(lab, lab.scenario(rate=50, **keys), within(0.3, [2, 4, 5], after_round=70))
    assert result["true_median"] == [15, 15]


@pytest.mark.slow
def test_robots_at_different_rates_agree_under_the_default_executor(lab):
    scenario = lab.scenario(
        robots=7,
        rate=40,
        network={"topology": "ring", "dropout": 0.2},
        sensors={"noise": 0.5},
        estimator={"rule": "tracking"},
        overrides={1: {"rate": 20}, 4: {"rate": 80}, 7: {"rate": 13}},
    )
    default = {"DMED_ROS_EXECUTOR": "default"}
    is_right = within(0.3, range(1, 8))
    result = on_timers(lab, scenario, is_right, "--processes", 2, environment=default)
    assert result["true_median"] == [4, 4]


@pytest.mark.slow
def test_a_large_swarm_shares_timers_and_agrees(lab):
    keys = {"network": {"topology": "geometric", "degree": 16}, "estimator": {"rule": "tracking"}}

    def is_right(details):
        """The monitor lists the 100 worst, and a robot with no estimate last."""
        return sum(error <= 1 for name, error in details.items() if "robot" in name) == 100

    result = on_timers(lab, lab.scenario(robots=101, rate=20, **keys), is_right)
    assert (result["true_median"], len(result["estimates"])) == ([51, 51], 101)


@pytest.mark.long
@pytest.mark.parametrize("name", ["unequal", "broken", "leave", "join"])
def test_field_scenarios_on_the_robots_own_timers(lab, name):
    is_right = within(0.3, range(1, 32 if name == "leave" else 42), after_round=400)
    result = on_timers(lab, f"field/{name}", is_right, "--set", "rate=30")
    assert len(result["estimates"]) == (31 if name == "leave" else 41)
