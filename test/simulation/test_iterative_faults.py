"""Inputs on which `dmed` and `tracking` are easily misled."""

from pathlib import Path

import field
import numpy as np
import pytest
import settled
from rules import ITERATIVE_RULES

from dmed_ros.scenario import load_scenario
from dmed_ros.simulation import simulate

FAULTS = Path(__file__).parents[1] / "faults"
WELL_CONNECTED = ("even", "unequal", "pascal", "tesla", "gradient", "broken", "crowd", "two_rooms")


@pytest.mark.long
@pytest.mark.parametrize("rule", ITERATIVE_RULES)
def test_spikes_in_every_sensor_are_left_out(rule):
    result = simulate(FAULTS / "glitch/scenario.yaml", {"rule": rule})
    assert list(result.estimates.values()) == pytest.approx([21.25] * len(result.robots), abs=0.25)


@pytest.mark.long
def test_dmed_outvotes_a_broken_pair_at_the_end_of_a_line():
    result = simulate(FAULTS / "broken_pair/scenario.yaml")
    assert list(result.estimates.values()) == pytest.approx([22] * 5, abs=1)


@pytest.mark.long
def test_the_swings_of_a_long_ring_do_not_split_it_into_strangers():
    """Such parts would give way to each other in turn, and swing ever farther."""
    given = {"robots": 101, "seed": 101, "rounds": 600, "sensors": {"noise": 2, "bias": 10}}
    network = {"topology": "ring", "dropout": 0.3}
    result = simulate(given, {"network": network, "rule": "tracking"}, trials=20)
    assert result.error["worst"].max() < 1000


@pytest.mark.long
@pytest.mark.parametrize("delay", [1, 3])
def test_a_star_with_late_packets_arrives_and_after_a_step_does_not_swing_ever_farther(delay):
    network = {"topology": "star", "delay_rounds": delay, "dropout": 0.02}
    step = {"round": 600, "stuck": {n: n + 500 for n in range(1, 46)}}
    given = {"robots": 45, "seed": 1, "rounds": 1500, "network": network, "events": [step]}
    errors = simulate(given, rule="tracking", trials=2).error["worst"]
    assert errors[590] < 0.01 and errors[-100:].max() < 500


@pytest.mark.long
def test_tracking_follows_a_majority_of_one_after_equal_readings():
    assert field.rounds_after_stillness("21_of_41", 5, 2000) <= 1450


@pytest.mark.long
@pytest.mark.parametrize("name", field.TARGETS)
def test_dmed_is_settled_only_where_it_is_right(name):
    scenario = load_scenario(f"field/{name}", {"rule": "dmed", "rounds": settled.ROUNDS})
    errors, flags = settled.watch(scenario)
    wrong = errors[flags] > field.SPACING.get(name, 1)
    assert np.count_nonzero(wrong) <= 0.05 * np.count_nonzero(flags)
    assert flags.mean() >= 0.3 or name not in WELL_CONNECTED
