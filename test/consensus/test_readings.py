"""A robot's own reading under census: spikes, steps, resolution and the window."""

import random
import statistics

import pytest

from dmed_ros.consensus import Robot, Settings
from dmed_ros.consensus.spike_guard import SpikeGuard


def votes(readings, **settings):
    robot = Robot("me", 1, Settings(rule="census", **settings))
    found = []
    for reading in readings:
        robot.step([reading])
        found.append(robot.estimate[0])
    return found


def noise_of(readings):
    guard = SpikeGuard()
    for reading in readings:
        guard.admit(reading, statistics.median(readings))
    return guard.noise


@pytest.mark.parametrize("spike", [-127, 0, 85, 1e100])
def test_spikes_never_enter_even_from_a_sensor_with_no_noise(spike):
    assert votes(([21.25] * 9 + [spike] + [21.25] * 8 + [spike] * 2) * 10) == [21.25] * 200


def test_three_in_a_row_on_one_side_are_a_step_each_time():
    assert votes([21, 21, 21, 24, 24, 24, 24, 21, 21, 21]) == [21] * 5 + [24] * 4 + [21]
    assert votes([21] * 15 + [30, 10] * 3 + [21]) == [21] * 22


def test_a_sensor_that_speaks_only_of_changes_is_believed_after_a_while():
    robot = Robot("me", 1, Settings(rule="census"))
    for reading in ([21], [24], *[None] * 48):
        robot.step(reading)
    assert robot.estimate == (21,)
    robot.step()
    assert robot.estimate == (24,)


@pytest.mark.parametrize("start", [[-127, 21], [21, -127], [-127, -127, 21]])
def test_a_spike_among_the_first_readings_is_forgotten(start):
    assert votes(start + [21] * 8)[-1] == 21


@pytest.mark.parametrize(("low", "high"), [(21, 22), (0, 1), (-0.5, 0), (2, 2.5), (294.15, 294.65)])
def test_a_flicker_between_two_levels_is_noise_and_is_averaged(low, high):
    readings = ([low] * 9 + [high]) * 30 + [low] * 5
    assert noise_of(readings) == pytest.approx((high - low) / 2)
    assert votes(readings)[-1] == pytest.approx(low + 0.1 * (high - low), abs=0.02 * (high - low))


def test_the_noise_is_measured_through_spikes():
    chance = random.Random(0)
    runs = [
        [-127 if chance.random() < 0.05 else chance.gauss(21, 0.3) for _ in range(100)]
        for _ in range(30)
    ]
    assert statistics.mean(map(noise_of, runs)) == pytest.approx(0.3, rel=0.05)


def test_a_ramp_that_begins_is_followed_and_its_lag_fades():
    readings = [5.0] * 100 + [5 + 0.1 * t for t in range(1, 60)]
    assert votes(readings) == pytest.approx(readings, abs=0.21)
    assert votes(readings)[-1] == pytest.approx(readings[-1], abs=0.01)


@pytest.mark.long
def test_memory_readings_bounds_the_window():
    chance = random.Random(0)
    readings = [chance.gauss(0, 1) for _ in range(2000)]
    errors = [statistics.pstdev(votes(readings, memory_readings=m)[500:]) for m in (1, 10, 1000)]
    assert errors[0] == pytest.approx(1, abs=0.05)
    assert errors[1] == pytest.approx((0.1 / 1.9) ** 0.5, rel=0.3)
    assert errors[2] < 0.1


@pytest.mark.parametrize(
    ("batch", "reading"), [([1, 2], 1.5), ([1, -127, 2], 1), ([0.1] * 9 + [-127], 0.1)]
)
def test_a_spike_among_one_rounds_readings_is_left_out(batch, reading):
    assert Robot("me", 1, Settings(rule="census")).rule.combine([[x] for x in batch]) == [reading]
