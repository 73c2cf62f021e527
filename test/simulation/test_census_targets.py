"""Some rows of `benchmarks/census.py` and `decisions.py`, most with fewer trials."""

import census
import decisions
import pytest


def slow(*names):
    return [pytest.param(name, marks=pytest.mark.long) for name in names]


def assert_met(row):
    assert row.met, row.cells


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["star", "weak", *slow("even", "one_way_ring", "six_of_11", "crowd", "delay_5", "ring")]
)
def test_it_is_exact_about_as_soon_as_flooding(name):
    assert_met(census.speed(name, trials=1))


@pytest.mark.parametrize("name", slow("line"))
def test_it_ends_as_near_as_a_central_median(name):
    assert_met(census.error(name, trials=20))  # the targets are for a mean of 20


@pytest.mark.parametrize("name", slow("ramp", "slow_sine"))
def test_its_window_is_nearly_as_good_as_the_best_fixed_one(name):
    assert_met(census.windows(name, trials=1))


@pytest.mark.parametrize(
    "name", slow("spikes", "ramp", "one_room_in_whole_numbers", "restarts", "broken_end")
)
def test_it_is_settled_through_trouble_and_then_right(name):
    # Six wrong rounds are already 1% of one trial.
    assert_met(census.settled(name, trials=5 if name == "restarts" else 1))


@pytest.mark.long
@pytest.mark.parametrize("name", ["all_hear_31", *slow("weak_at_300", "star_at_300")])
def test_packets_stay_small_and_no_vote_expires(name):
    assert_met(census.packets(name, trials=1, rounds=150))


@pytest.mark.long
def test_a_robot_on_a_line_of_101_is_settled_only_near_the_median():
    scenario = census.census("line_101", 0, {"sensors.noise": 0, "sensors.bias": 0, "rounds": 330})
    swarm = census.Disturbed(scenario, lambda _: 0.0, census.as_is)
    errors = [
        error
        for of_round in swarm.errors()
        for robot, error in zip(swarm.robots, of_round, strict=True)
        if robot.settled
    ]
    assert len(errors) > 5000
    assert max(errors) <= 2.5  # a tenth of the votes' median absolute deviation


@pytest.mark.long
def test_with_keys_any_of_41_robots_can_ask_soon_after_a_decision():
    rounds, _ = decisions.measure(41, signed=True)
    assert len(rounds) == decisions.REQUESTS
    assert max(rounds) <= 50
