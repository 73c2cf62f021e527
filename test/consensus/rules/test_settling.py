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


@pytest.mark.long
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


@pytest.mark.long
@pytest.mark.parametrize("noise", [0, 0.1])
@pytest.mark.parametrize("broken", [65535, -999])
def test_a_broken_pair_at_the_end_of_a_line_leaves_nobody_settled_and_wrong(rule, broken, noise):
    values = [broken, broken, 21, 21.5, 22]
    group = Group(values, line(range(5)), noise=noise, rule=rule)
    settled, wrong = group.trust(1500, sorted(values)[2], 0.5)
    assert wrong <= 0.05
    assert settled > 0.3 or rule == "dmed"


@pytest.mark.long
@pytest.mark.parametrize("noise", [0, 0.1])
@pytest.mark.parametrize("lead", [10, 200])
def test_nor_does_a_broken_pair_that_starts_first(rule, lead, noise):
    group = Group([65535, 65535, 21, 21.5, 22], noise=noise, rule=rule).stop(2, 3, 4)
    settled, wrong = group.run(lead).start(2, 3, 4).trust(1500, 22, 0.5)
    assert wrong <= 0.05
    assert settled > 0.3 or rule == "dmed"


@pytest.mark.long
def test_a_room_that_is_read_in_whole_degrees_is_settled(rule):
    group = Group([21] * 9, loss=0.2, rule=rule)

    def read(_):
        group.values = {name: round(group.random.gauss(21.3, 0.15)) for name in group.values}

    group.trust(200, 21.3, 0.5, before=read)
    settled, wrong = group.trust(800, 21.3, 0.5, before=read)
    assert settled >= 0.85 and not wrong


@pytest.mark.long
@pytest.mark.parametrize(("noise", "loss"), [(0, 0), (0.2, 0.3)])
@pytest.mark.parametrize("odd_one", [0, 5, 10])
@pytest.mark.parametrize("trouble", ["restarts", "alternates"])
def test_one_troubled_robot_of_eleven_does_not_unsettle_the_rest(
    rule, trouble, odd_one, noise, loss
):
    """A sensor that alternates votes on either side, so the median is among two values."""
    group = Group(range(20, 31), noise=noise, loss=loss, rule=rule)
    rest = [name for name in range(11) if name != odd_one]

    def disturb(round_):
        if trouble == "alternates":
            group.values[odd_one] = 1e4 * (-1) ** round_
        elif round_ % 20 == 0:
            group.start(odd_one)

    group.trust(400, 25, 1, before=disturb)
    settled, wrong = group.trust(1000, 25, 1.1, among=rest, before=disturb)
    assert settled >= 0.85 and not wrong
