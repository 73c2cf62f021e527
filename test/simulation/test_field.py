"""Both rules on the field scenarios and on public data, against medians worked out here."""

import statistics
from pathlib import Path

import numpy as np
import pytest

from dmed_ros.scenario import load_scenario
from dmed_ros.simulation.run import run


@pytest.mark.slow
@pytest.mark.sampled(1)
@pytest.mark.parametrize(
    ("name", "rule", "median", "most"),
    [
        ("even", "tracking", 21, 0.12),
        pytest.param("gradient", "tracking", 21, 0.12, marks=pytest.mark.long),
        ("line", "tracking", 5, 0.12),
        pytest.param("crowd", "tracking", 51, 0.15, marks=pytest.mark.long),
        pytest.param("unequal", "tracking", 21, 0.12, marks=pytest.mark.long),
        ("one_way", "tracking", 21, 0.12),
        pytest.param("pascal", "tracking", 103_425, 12, marks=pytest.mark.long),
        ("tesla", "tracking", 5.21e-5, 0.12e-7),
        pytest.param("star", "tracking", 21, 0.12, marks=pytest.mark.long),
        ("leave", "tracking", 16, 0.12),
        pytest.param("join", "tracking", 21, 0.12, marks=pytest.mark.long),
        ("broken", "tracking", 28, 0.15),
        ("two_rooms", "tracking", 20, 0.001),
        pytest.param("weak", "tracking", 21, 0.2, marks=pytest.mark.long),
        pytest.param("ring", "tracking", 21, 0.7, marks=pytest.mark.long),
        ("unequal", "dmed", 21, 0.6),
        pytest.param("one_way", "dmed", 21, 0.6, marks=pytest.mark.long),
    ],
)
def test_field_targets(name, rule, median, most):
    result = run(load_scenario(f"field/{name}", {"rule": rule}), trials=6)
    assert result.true_median == pytest.approx([median, median], rel=1e-9)
    assert result.error["worst"][-1] <= most


@pytest.mark.slow
def test_the_intel_labs_temperatures_are_followed_and_its_failing_mote_is_outvoted(shared):
    scenario = load_scenario(Path(__file__).parents[2] / "benchmarks" / "intel_lab.yaml")
    result = run(scenario)
    assert result.error["mean"][result.round >= 300].mean() <= 0.10
    assert scenario.truth.at(4319)[scenario.robots.index("robot_18"), 0] > 60
    assert 23 < result.estimates["robot_18"] < 24


@pytest.mark.slow
def test_the_grenoble_trace_drives_fifty_robots_to_their_median(shared):
    """Over its two days radios 7 and 35 lose their links, and the rest go on without them."""
    values = np.random.default_rng(0).lognormal(3, 1, 50)
    trace = {"trace": shared / "data/grenoble/grenoble.k7.gz", "seconds_per_round": 170}
    given = {"network": trace, "sensors": {"values": values}, "estimator": {"rule": "tracking"}}
    history = run(load_scenario(given)).history[..., 0]
    for round_, cut_off in ((150, []), (999, [7, 35])):
        estimates, rest = np.delete(history[round_], cut_off), np.delete(values, cut_off)
        assert estimates.min() >= statistics.median_low(rest) - 0.01
        assert estimates.max() <= statistics.median_high(rest) + 0.01
        np.testing.assert_allclose(history[round_, cut_off], values[cut_off])


@pytest.mark.slow
@pytest.mark.parametrize("robots", [6, 5], ids=["an interval", "a point"])
def test_the_turtlebot_bag_drives_the_robots_along_its_median(shared, turtlebot_ranges, robots):
    pytest.importorskip("rosbags.rosbag2", reason="reading bags needs `pip install rosbags`")
    folder = shared / "data/turtlebots_bag"
    pairs = ("3/n_4", "3/n_5", "3/n_7", "4/n_5", "4/n_7", "7/n_5")
    topics = {n: f"/uwb/tof/n_{pair}/distance" for n, pair in enumerate(pairs[:robots], 1)}
    scenario = {
        "rounds": 800,
        "network": {"topology": "ring", "dropout": 0.2},
        "sensors": {"bag": folder, "topics": topics, "seconds_per_round": 0.01},
        "estimator": {"rule": "tracking", "memory_readings": 5},
    }
    result = run(load_scenario(scenario))

    distances = []
    for round_ in range(200, 800, 10):
        latest = turtlebot_ranges(round_ * 1e7)
        ranges = [latest[topic] for topic in topics.values()]
        theta = statistics.median_low(ranges), statistics.median_high(ranges)
        assert tuple(result.medians[round_, 0]) == theta
        estimates = result.history[round_]
        distances.append(np.abs(estimates - estimates.clip(*theta)).max())
    assert np.mean(distances) < 0.05  # meters
