"""How sure the median is."""

import findings
import numpy as np
import pytest
from consensus.group import Group, census

from dmed_ros.consensus.arithmetic import UNKNOWN_VARIANCE


def deviation(robot, readings=()):
    return robot.covariance([(each,) for each in readings])[0, 0] ** 0.5


@pytest.mark.long
@pytest.mark.parametrize("sensors", ["white", "offsets", "low_passed", "steps"])
def test_the_quantity_lies_within_two_deviations_that_are_not_far_too_wide(sensors):
    row = findings.variance(sensors, 100)
    assert row.met, row.cells


def test_it_follows_the_spread_between_sensors_and_ignores_a_broken_one():
    # Their variance is 2.5, Student's factor 1 + 2.2/3.5, and that of a median of five π/10.
    assert deviation(census([19.01, 20.01, 21.01, 22.01, 23.01]).run(30)[0]) == pytest.approx(
        (2.5 * (1 + 2.2 / 3.5) * np.pi / 10) ** 0.5, rel=1e-4
    )
    assert deviation(census([20.01, 21.01, 22.01, 23.01, 850]).run(30)[0]) < 1.5


@pytest.mark.parametrize(
    ("readings", "step"),
    [([21.0], 1), ([21.5], 0.5), ([21.3], 0.1), ([np.float32(21.3)], 0.1), ([21.0625], 0.0625)],
)
def test_sensors_that_all_round_alike_are_only_as_good_as_their_step(readings, step):
    readings = [float(each) for each in readings]
    robot = census(readings * 3).run(30)[0]
    assert deviation(robot, readings) == pytest.approx(step / 12**0.5)


def test_too_few_votes_say_nothing_of_the_quantity():
    for values in ([21], [21, 85]):
        assert deviation(census(values).run(30)[0]) ** 2 >= UNKNOWN_VARIANCE


@pytest.mark.parametrize(
    ("space", "value"), [("line", 0.0), ("rotation", (0, 0, 0, 1)), ("earth", (48, 11, 500))]
)
def test_it_is_never_0(space, value):
    robot = census([value] * 3, space=space).run(30)[0]
    assert robot.settled
    assert robot.covariance(()).diagonal().min() > 1e-9  # robot_localization's own floor


@pytest.mark.parametrize("rule", ["dmed", "tracking", "wmsr"])
def test_under_other_rules_it_is_unknown_until_settled_and_then_that_of_one_sensor(rule, wmsr):
    group = Group([20.01, 21.01, 22.01, 23.01, 24.01], rule=rule).run(3)
    assert deviation(group[0], [20.01]) ** 2 >= UNKNOWN_VARIANCE
    group.rounds_until(lambda group: group[0].settled, 3000)
    assert 0.5 < deviation(group[0], [20.01]) < 4
