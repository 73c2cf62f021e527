"""Who is called broken."""

import findings
import numpy as np
import pytest
from consensus.group import census, line

from dmed_ros.consensus.rules.census.report import State


@pytest.mark.sampled(4)
@pytest.mark.parametrize(
    ("values", "noise", "named"),
    [
        ([21, 22, 23, 24, 85], 0.2, "4"),
        ([21, 22, 23, 24, 25, 26, -127, 85, 85], 0, "678"),
        ([21, 21, 21, 21, 85], 0, "4"),
        ([20, 20, 20, 20, 40], 0, "4"),
        ([0, 0, 0, 0, 9], 0, "4"),
        ([0.5, 0.5, 0.5, 0.5, 1.2], 0, "4"),
        ([101325, 101325, 101325, 90000], 0, "3"),
        ([21, 21, 21, 21, 30], 1, "4"),
        ([21, 21, 21, 21, 23], 1, ""),  # sure to differ, but within the noise
        ([21, 21, 21, 22, 20], 0, ""),  # whole degrees
        ([21.25, 21.25, 21.25, 21.3125], 0, ""),
        ([69.8, 69.8, 69.8, 71.6], 0, ""),  # whole degrees Celsius, in Fahrenheit
        ([0, 0, 0, 0, 1], 0, ""),
        ([21, 85], 0, ""),  # there is no telling which
        ([21, 21.1, 85, 85.1], 0, ""),
    ],
)
def test_every_robot_names_the_same_outliers(values, noise, named):
    group = census(values, line(range(len(values))), noise=noise).run(40)
    for _ in range(20):
        for name, robot in group.run(3).robots.items():
            assert robot.rule.outliers == list(named)
            assert robot.rule.is_outlier == (str(name) in named)


def test_sensors_that_flicker_between_two_levels_are_no_outliers():
    group, random = census([21] * 5), np.random.default_rng(0)
    for _ in range(300):
        truth = [21, 21, 21.25, 21.5, 21.9]
        group.values = dict(enumerate(random.normal(truth, 0.12).round().tolist()))
        assert not group.run(1)[0].rule.outliers


@pytest.mark.slow
def test_a_sensor_that_hovers_at_the_limit_does_not_flicker_and_one_that_recovers_is_cleared():
    group, flags = census([20, 21, 22, 23, 45.7], noise=0.3), []
    for round_ in range(600):
        group.values[4] = 45.7 + 4 * np.sin(round_ / 10)  # the limit is 22 + 8 · 1.48 · 2
        flags.append(group.run(1)[4].rule.is_outlier)
    assert np.count_nonzero(np.diff(flags)) == 1
    assert "outlier: it reads 4" in group[4].rule.problems()["outlier"]
    group.values[4] = 24
    group.rounds_until(lambda group: not group[0].rule.outliers, 30)


def test_a_step_of_all_sensors_names_nobody():
    group = census([21] * 9, line(range(9)), noise=0.1, loss=0.3).run(100)
    group.values = dict.fromkeys(group.values, 60)
    for _ in range(60):
        assert not any(robot.rule.outliers for robot in group.run(1).robots.values())


def test_outliers_are_far_from_the_median_whatever_the_quantile():
    assert census([21, 22, 23, 24, 85], quantile=1).run(30)[0].rule.outliers == ["4"]


def test_the_report_has_every_robot_but_those_that_said_goodbye():
    group = census([21, 22, 23, 24, 85, None, 22, 22], line(range(8))).run(40)
    members, low, high, spread = group.shut_down(7).stop(6).run(70)[0].rule.report()[:4]
    assert (low, high, spread) == ([21], [85], [1])
    assert [member[1:3] for member in members[:6]] == [
        *((State.VOTES, [21 + hops]) for hops in range(4)),
        (State.OUTLIER, [85]),
        (State.NO_READING, ()),
    ]
    assert all(hops - 1 <= member.age_rounds < 30 for hops, member in enumerate(members[:6]))
    assert (members[6].name, members[6].state) == ("6", State.LOST)


@pytest.mark.long
def test_among_41_sound_robots_hardly_any_is_named():
    row = findings.outliers("alike", 30)
    assert row.met, row.cells
