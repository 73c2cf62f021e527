"""DMED's five guards, each beside the literal rule, which shows what it guards against."""

import pytest
from consensus.group import Group, line, star
from rules import ITERATIVE_RULES

from dmed_ros.consensus import decode

NINE = [1, 4, 7, 10, 13, 16, 19, 22, 25]


def both(*arguments, **settings):
    """A group with the guards, and one without them but with the same gains."""
    settings = {"rule": "dmed", "beta0": 0.3, "gamma0": 12, **settings}
    return Group(*arguments, **settings), Group(*arguments, literal=True, **settings)


@pytest.mark.long
def test_robots_that_are_heard_more_often_do_not_weigh_more():
    guarded, literal = both(NINE, loss={n: 0.1 if n < 4 else 0.7 for n in range(9)})
    assert guarded.run(600).error(13) < 0.5
    assert literal.run(600).error(13) > 2


def test_a_neighbors_last_estimate_is_used_until_the_link_times_out():
    group = Group([1, 2], rule="dmed", link_timeout_rounds=30).run(50).stop(1)
    assert len(group.run(30)[0].rule.partners) == 1
    assert group.run(1)[0].exchange.heard == []


@pytest.mark.long
def test_one_way_links_do_not_bias_the_result():
    guarded, literal = both(NINE)
    for group in (guarded, literal):
        for low in range(3):
            for high in range(5, 9):
                group.drop(high, low)
    assert guarded.run(600).error(13) < 0.5
    assert literal.run(600).error(13) > 2
    assert (len(guarded[8].exchange.heard), len(guarded[8].rule.partners)) == (8, 5)


def test_a_crowd_does_not_overflow():
    guarded, literal = both(range(1, 32))
    assert guarded.run(40).error(16) < 0.5
    assert literal.run(40).error(16) > 1e9


@pytest.mark.long
def test_both_ends_of_a_link_weigh_it_by_the_larger_degree():
    """Otherwise the hub of a star would count for three robots. βₜ is held above the cap."""
    group = Group([30, *range(1, 11)], star(range(11)), rule="dmed", tau2=0)
    assert decode(group.run(20)[0].send()).link_weight == pytest.approx(1 / 11, rel=1e-10)
    assert group.run(1000).error(6) < 0.6


def test_warm_up_reaches_a_barometers_reading():
    guarded, literal = both([101_315, 101_325, 101_340])
    assert guarded.run(300).error(101_325) < 1
    assert literal.run(300).error(101_325) > 100_000


@pytest.mark.parametrize("values", [[20, 1e6], [20, 21, 22, 1e6], [-1e6, -1e6, 20, 21]])
def test_warm_up_never_averages_two_middle_values(values):
    group = Group(values, rule="dmed")
    for _ in range(10):
        assert set(group.run(1).estimates()) <= set(values)
    assert group.error(20, 22) == 0


def test_a_late_starter_takes_up_the_groups_round_and_outvotes_nobody():
    guarded, literal = both([10, 11, 12, 13, 500])
    jolts = []
    for group in (guarded, literal):
        group.stop(4).run(1000).start(4)
        jolts.append(max(group.run(1).error(11, 12, among=range(4)) for _ in range(100)))
    assert jolts[0] < 0.5
    assert jolts[1] > 2
    assert abs(guarded[4].rule.round - guarded[0].rule.round) <= 1


def test_the_round_number_keeps_pace_with_the_timer():
    group = Group(NINE, rule="dmed", periods=dict.fromkeys(range(9), 1)).run(500)
    assert all(498 <= robot.rule.round <= 501 for robot in group.robots.values())


@pytest.mark.sampled(3)
@pytest.mark.parametrize("third", [122, 1e6])
@pytest.mark.parametrize(("apart", "order"), [(0, (0, 1, 2)), (500, (0, 1, 2)), (500, (2, 0, 1))])
@pytest.mark.parametrize("rule", ITERATIVE_RULES)
def test_three_robots_find_21_whatever_the_third_reads(rule, third, apart, order):
    """At 50 rounds a second: they start ten seconds apart, and have arrived 20 s later."""
    group = Group([20, 21, third], rule=rule, periods=dict.fromkeys(range(3), 1)).stop(0, 1, 2)
    for name in order:
        group.start(name).run(apart)
    assert group.run(1000).error(21) < 0.5


@pytest.mark.parametrize("rule", ITERATIVE_RULES)
def test_a_robot_goes_through_the_phases_and_waits_again_when_left_alone(rule):
    group = Group([1, 2], rule=rule, link_timeout_rounds=5)
    phases = [group.run(1)[0].rule.details()["phase"] for _ in range(20)]
    voting = group[0].rule.WARM_UP_ROUNDS - 1
    assert phases == ["waiting"] * 2 + ["voting"] * voting + ["running"] * (18 - voting)
    assert group.stop(1).run(11)[0].rule.details()["phase"] == "waiting"


@pytest.mark.long
@pytest.mark.parametrize("rule", ITERATIVE_RULES)
def test_a_robot_with_no_sensor_passes_the_consensus_on(rule):
    group = Group([5, None, 15, 25], line(range(4)), rule=rule)
    assert group.run(1).robots[1].send() == b""
    assert group.run(2000).error(15) < 1
