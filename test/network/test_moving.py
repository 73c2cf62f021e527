"""Robots that move, and links that fade with their distance."""

import math
from statistics import NormalDist

import numpy as np
import pytest

from dmed_ros.errors import SettingsError
from dmed_ros.network.motion import Motion, Waypoints
from dmed_ros.network.path_loss import PathLoss
from dmed_ros.network.radio import Radio
from dmed_ros.scenario import load_scenario
from dmed_ros.simulation import simulate
from dmed_ros.simulation.review import review


def formula(meters):
    """For the example `patrol`."""
    return NormalDist(0, 6).cdf(25 * math.log10(30 / meters))


def play(scenario, rounds):
    """Rounds × links: each link's length, and whether it delivered."""
    network = scenario.network
    radio = Radio(network, scenario.seed)
    places = np.array([network.places_in(round_) for round_ in range(rounds)])
    meters = np.linalg.norm(places[:, network.senders] - places[:, network.receivers], axis=2)
    return meters, np.array([radio.delivered(round_)[:, 0] for round_ in range(rounds)])


def test_delivery_by_distance_worked_out_by_hand():
    meters = np.array([0, 1, 10, 100, 1e4, np.nan])
    delivery = PathLoss(exponent=2, sigma_db=20).delivery(meters, 10)
    assert delivery == pytest.approx([1, 0.841345, 0.5, 0.158655, 0.00135, 0], abs=1e-6)
    assert PathLoss(sigma_db=0).delivery(meters, 10).tolist() == [1, 1, 1, 0, 0, 0]


def test_measured_delivery_against_distance_matches_the_formula():
    meters, delivered = play(load_scenario("patrol"), 600)
    for low in range(0, 90, 5):
        chosen = (low <= meters) & (meters < low + 5)
        expected = np.mean([formula(each) for each in meters[chosen]])
        assert chosen.sum() > 200
        error = 4 * math.sqrt(expected * (1 - expected) / chosen.sum())
        assert delivered[chosen].mean() == pytest.approx(expected, abs=error + 1e-3), low


def test_the_mean_delivery_is_that_of_the_run():
    scenario = load_scenario("patrol", {"dropout": 0.2})
    measured = play(scenario, 600)[1].mean(axis=0)
    np.testing.assert_allclose(scenario.network.mean_delivery(), measured, atol=0.07)


def test_without_path_loss_a_link_works_just_while_it_is_in_range():
    changes = {"network.path_loss": None, "network.burst_rounds": 20, "network.motion.speed": 10}
    meters, delivered = play(load_scenario("patrol", changes), 100)
    assert np.array_equal(delivered, meters <= 30)
    assert (delivered[0] != delivered[-1]).any()


def test_links_fade_between_spawn_poses_too_and_far_robots_have_none():
    spawn = {"gazebo.spawn": [[0, 0], [30, 0], [-15, 0], [900, 0]], "robots": 4}
    scenario = load_scenario("patrol", {**spawn, "network.motion": None})
    assert scenario.network.heard_by("robot_1") == ["robot_2", "robot_3"]
    assert scenario.network.mean_delivery()[:2] == pytest.approx([0.5, formula(15)])
    assert review(scenario).groups == [["robot_1", "robot_2", "robot_3"], ["robot_4"]]
    assert load_scenario("patrol", spawn).network.places.tolist() == spawn["gazebo.spawn"]


def test_the_simulator_needs_positions_from_somewhere():
    with pytest.raises(SettingsError, match="range_meters needs motion or the gazebo spawn poses"):
        simulate("patrol", {"network.motion": None})


@pytest.mark.parametrize(("range_meters", "is_needed"), [(30, False), (3, True)])
def test_rare_links_are_reported_only_if_the_group_needs_them(range_meters, is_needed):
    found = review(
        load_scenario("patrol", {"rule": "tracking", "network.range_meters": range_meters})
    )
    assert bool(found.rare_links) == is_needed
    assert "the robots move" in found.notes[-1]


def test_robots_keep_their_speed_and_roam_the_whole_square():
    paths = Waypoints(Motion(area_meters=20, speed=2), robots=10, seed=0)
    places = np.array([paths.at(step / 10) for step in range(1000)])
    steps = np.linalg.norm(np.diff(places, axis=0), axis=2)
    assert steps.max() == pytest.approx(0.2)
    assert np.isclose(steps, 0.2).mean() > 0.95  # a turn cuts its corner
    assert 9 < -places.min() <= 10 and 9 < places.max() <= 10


def test_a_seed_fixes_the_paths_in_whatever_order_they_are_asked_for():
    one, other, third = (Waypoints(Motion(), robots=3, seed=seed) for seed in (0, 0, 1))
    forward = [one.at(seconds) for seconds in (0, 70, 5000)]
    backward = [other.at(seconds) for seconds in (5000, 70, 0)]
    assert np.array_equal(forward, backward[::-1])
    assert not np.array_equal(third.at(70), one.at(70))
