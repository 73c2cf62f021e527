"""A reset on one robot restarts the whole group."""

import pytest
from consensus.group import Group, line
from rules import ITERATIVE_RULES

FIRST, SECOND = [10, 30, 20, 5, 25], [510, 530, 520, 505, 525]


def rounds_to(group, median):
    """The rounds after which the group stays within 1 of the median, of 600."""
    errors = [group.run(1).error(median) for _ in range(600)]
    assert errors[-1] < 1
    return max((round_ for round_, error in enumerate(errors, 1) if error >= 1), default=0)


@pytest.mark.long
@pytest.mark.parametrize(("edges", "hops"), [(None, 1), (line(range(5)), 4)], ids=["all", "line"])
def test_after_a_reset_dmed_finds_a_new_median_as_fast_as_the_first(edges, hops):
    group, without_reset = (Group(FIRST, edges, rule="dmed", gamma0=g) for g in (None, 12))
    first = rounds_to(group, 20)
    without_reset.run(600)
    for each in (group, without_reset):
        each.values = dict(enumerate(SECOND))
        each.run(1)
    group[0].reset()
    assert rounds_to(group, 520) <= first + hops
    assert without_reset.run(600).error(520) > 400


@pytest.mark.parametrize("rule", ITERATIVE_RULES)
def test_a_reset_reaches_everyone_once_through_loss_and_a_robot_with_no_sensor(rule):
    group = Group([10, 30, None, 5, 25], line(range(5)), loss=0.3, rule=rule).run(100)
    group[0].reset()
    group[4].reset()
    assert not group[0].settled
    assert {robot.exchange.epoch for robot in group.run(100).robots.values()} == {1}
    assert all(robot.rule.round <= 100 for robot in group.robots.values())


def test_a_newcomer_neither_undoes_nor_repeats_a_reset():
    group = Group(FIRST, rule="dmed").stop(4).run(50)
    group[0].reset()
    group.run(300).start(4).run(30)
    assert {robot.exchange.epoch for robot in group.robots.values()} == {1}
    assert min(robot.rule.round for robot in group.robots.values()) > 300


def test_a_sensor_that_spoke_once_still_votes_after_a_reset():
    group = Group(FIRST, every=10**9, rule="dmed").run(50)
    group[0].reset()
    assert group.run(400).error(20) < 1
    assert all(robot.voting for robot in group.robots.values())
