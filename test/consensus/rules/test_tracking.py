"""The tracking rule on single robots: changes of the group, the network and the values."""

import pytest
from consensus.group import Group, line, star
from rules import ITERATIVE_RULES

SEVEN = [1, 2, 3, 14, 15, 16, 17]


@pytest.mark.long
def test_each_part_of_a_split_group_finds_its_own_median_and_they_agree_after_healing():
    group = Group(SEVEN, loss=0.2).run(300)
    assert group.error(14) < 0.01
    group.split(0, 1, 2).run(400)
    assert group.error(2, among=range(3)) < 0.01
    assert group.error(15, 16, among=range(3, 7)) < 0.01
    assert group.heal().run(400).error(14) < 0.01


@pytest.mark.long
@pytest.mark.parametrize("rounds", [20, 100])
def test_after_an_outage_of_every_link_the_group_finds_the_median_that_it_has_by_then(rounds):
    group = Group(SEVEN, line(range(7)), loss=0.2).run(300)
    group.dropped, group.values[0] = set(group.links), 99
    assert all(group.run(1).error(1, 99) == 0 for _ in range(rounds))
    assert group.heal().run(500).error(15) < 0.01


def test_robots_leave_without_notice_and_come_back():
    group = Group(SEVEN, line(range(7)), loss=0.2).run(400)
    assert group.stop(5, 6).run(600).error(3) < 0.01
    assert group.start(5, 6).run(600).error(14) < 0.01


@pytest.mark.long
@pytest.mark.parametrize("restarted", [0, 6], ids=["hub", "leaf"])
def test_a_restart_leaves_the_median_where_it_was(restarted):
    group = Group(SEVEN, star(range(7))).run(400).start(restarted)
    others = [name for name in range(7) if name != restarted]
    assert max(group.run(1).error(14, among=others) for _ in range(300)) < 0.01
    assert group.error(14) < 0.01


def test_robots_that_run_at_different_rates_have_one_vote_each():
    periods = {0: 0.2, 1: 0.2, 2: 0.5, 3: 1, 4: 1, 5: 2, 6: 2}
    assert Group(SEVEN, loss=0.2, periods=periods).run(500).error(14) < 0.05


def test_a_robot_that_stops_voting_no_longer_counts():
    group = Group(SEVEN).run(200)
    for name in (5, 6):
        group.values[name] = None
        group[name].stop_voting()
    assert group.run(400).error(3) < 0.01


@pytest.mark.long
@pytest.mark.parametrize(("offset", "unit"), [(0, 1e-9), (101_325, 100), (-5e9, 1e3)])
def test_no_setting_depends_on_the_unit(offset, unit):
    group = Group([offset + unit * value for value in SEVEN], line(range(7)), loss=0.2)
    assert group.run(600).error(offset + unit * 14) < 0.01 * unit


@pytest.mark.parametrize("rule", ITERATIVE_RULES)
def test_each_field_has_a_median_of_its_own(rule):
    group = Group([(0, 50), (10, -900), (70, 40)], rule=rule).run(600)
    assert group.error(10, field=0) < 0.5
    assert group.error(40, field=1) < 0.5


def test_the_robot_that_completes_the_quorum_counts_before_anyone_is_settled():
    group = Group([1, 2, 3], min_neighbors=2).stop(2).run(200).start(2)
    group.rounds_until(lambda group: any(group.settled()), 1000)
    assert group.error(2) < 0.1


@pytest.mark.long
@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize("loss", [0, 0.3])
def test_nobody_is_settled_while_the_estimate_creeps_away_from_equal_readings(start, loss):
    """The scale is at its floor by then, so the first steps are tiny."""
    group = Group([start] * 5, line(range(5)), loss=loss).run(200)
    assert all(group.settled())
    group.values |= {2: 2, 3: 3, 4: 3}
    assert not any(group.run(25).settled())
    group.rounds_until(lambda group: any(group.settled()), 1500)
    assert group.error(2) < 0.1


@pytest.mark.parametrize("values", [[1, 2, 3], [1e6, 20, 21], [0, 20, 21]])
def test_a_pair_that_started_first_follows_a_third_robot_and_is_unsettled_on_the_way(values):
    """Two votes give no scale, so it has to grow from its floor."""
    median = sorted(values)[1]
    group = Group(values, noise=0.05, loss=0.2).stop(2).run(15).start(2).run(25)
    assert not any(group.settled())
    group.rounds_until(lambda group: any(group.settled()), 500)
    assert group.error(median) < 0.1


def test_robots_with_one_value_and_noisy_sensors_stay_settled():
    group = Group([5] * 5, line(range(5)), noise=1, loss=0.2).run(300)
    assert all(all(group.run(1).settled()) for _ in range(500))
