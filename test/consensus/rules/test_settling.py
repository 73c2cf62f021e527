"""`settled`, the signal that a controller waits for."""

import pytest
from consensus.group import Group, line, star
from rules import ITERATIVE_RULES

pytestmark = pytest.mark.parametrize("rule", ITERATIVE_RULES)
VALUES = [5, 15, 20, 25, 90]


def all_settled(group):
    return all(group.settled())


def test_it_comes_after_the_warm_up_near_the_median_and_stays(rule):
    group = Group(VALUES, noise=0.5, loss=0.2, rule=rule)
    assert group[0].why_unsettled == "no estimate yet"
    assert group.run(4)[0].why_unsettled == "warming up"
    group.rounds_until(all_settled, 400)
    assert group.error(20) < 1
    assert all(all_settled(group.run(1)) for _ in range(200))


def test_it_needs_min_neighbors(rule):
    group = Group(VALUES, star(range(5)), rule=rule, min_neighbors=2).run(1500)
    assert group[1].why_unsettled == "too few two-way neighbors"
    assert group[0].settled


def test_it_ends_when_the_others_are_gone(rule):
    group = Group(VALUES, rule=rule)
    group.rounds_until(all_settled, 400)
    assert group.split(0).run(52)[0].why_unsettled == "alone"


def test_it_ends_when_nobody_has_a_fresh_reading_and_returns_with_one(rule):
    group = Group([20, 20, 20, 20], line(range(4)), rule=rule)
    group.rounds_until(all_settled, 400)
    group.values = dict.fromkeys(range(4))
    for robot in group.robots.values():
        robot.stop_voting()
    reasons = {robot.why_unsettled for robot in group.run(40).robots.values()}
    assert reasons == {"nobody has a fresh reading"}
    group.values[0] = 20
    assert all_settled(group.run(10))


def test_it_ends_when_two_parts_with_different_medians_meet(rule):
    group = Group([1, 2, 3, 41, 42, 43, 44], rule=rule).split(0, 1, 2)
    group.rounds_until(all_settled, 600)
    assert not any(group.heal().run(5).settled())
