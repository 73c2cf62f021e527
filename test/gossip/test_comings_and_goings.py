"""Robots that leave, join, restart, or split and heal."""

import random

import pytest
from consensus.group import census, line

from dmed_ros.gossip import roll
from dmed_ros.wire.record import author_id


def voters(group, *names):
    return [group[name].rule.details()["voters"] for name in names or group.robots]


def test_an_even_count_gives_the_midpoint_and_each_field_has_its_own():
    group = census([(1, 40), (2, 30), (4, 20), (1e9, 10)], line(range(4))).run(4)
    assert {robot.estimate for robot in group.robots.values()} == {(3, 25)}


def test_one_way_links_are_enough():
    group = census([5, 1, 4, 2, 3], [(n, (n + 1) % 5) for n in range(5)])
    for n in range(5):
        group.drop((n + 1) % 5, n)
    assert group.run(5).estimates() == [3] * 5
    group.rounds_until(lambda group: all(group.settled()), 40)


@pytest.mark.slow
def test_a_robot_that_nobody_hears_still_gets_every_vote_from_one_neighbor():
    group = census([*range(31), None], [*((a, b) for a in range(31) for b in range(a)), (0, 31)])
    group.drop(31, 0).run(100)
    assert (group[31].estimate, group[31].settled, voters(group, 31)) == ((15,), True, [31])


def test_a_goodbye_travels_a_hop_a_round_and_leaves_the_rest_settled():
    group = census([1, 2, 3, 4, 5], line(range(5))).run(40).shut_down(4)
    assert group.run(1).estimates() == [3, 3, 3, 2.5]
    assert group.run(3).estimates() == [2.5] * 4
    assert all(all(group.run(1).settled()) for _ in range(100))


def test_a_silent_departure_is_followed_within_the_timeout():
    group = census([1, 2, 3, 4, 5], link_timeout_rounds=40).run(41)
    group.rounds_until(lambda group: group[4].exchange.gossip.own.held[0].written_at > 41, 10)
    assert group.stop(4).run(39).estimates() == [3] * 4
    assert group[0].rule.details()["overdue"] == "4"
    assert group.run(5).estimates() == [2.5] * 4


def test_a_robot_that_restarts_has_one_vote_at_all_times():
    group = census([1, 2, 3, 4, 5], line(range(5)), loss=0.3).run(60)
    for value in (10, 0, 10, 0):
        group.values[0] = value
        group.start(0)
        assert all(voters(group.run(1), 2, 3, 4) == [5] * 3 for _ in range(20))
        assert group.estimates() == [4 if value else 3] * 5


def test_parts_find_their_own_medians_and_join_again():
    group = census([1, 2, 3, 10, 20], line(range(5))).run(40).split(0, 1, 2)
    assert group.run(80).estimates() == [2, 2, 2, 15, 15]
    group.heal().rounds_until(
        lambda group: group.estimates() == [3] * 5, 10 + 4
    )  # a beat, and hops


@pytest.mark.slow
def test_a_vote_survives_the_loss_of_its_shortest_way():
    group = census(range(21), [(n, (n + 1) % 21) for n in range(21)]).run(60)
    group.drop(0, 20).drop(20, 0)
    assert all(group.run(1).estimates() == [10] * 21 for _ in range(150))


def counts_vote_of(robot, name):
    table = robot.rule.table
    return author_id(name) in table.authors(table.voting)


@pytest.mark.slow
@pytest.mark.sampled(2)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("edges", [None, line(range(8))], ids=["complete", "line"])
def test_a_dead_robots_vote_neither_returns_nor_lives_on_under_constant_churn(edges, seed):
    group, chance = census(range(8), edges, loss=0.3, seed=seed), random.Random(seed)
    group.run(60).stop(7)
    expired = set()
    for round_ in range(200):
        group.start(chance.randrange(1, 7)).run(1)
        holding = {name for name in group.robots if counts_vote_of(group[name], "7")}
        assert (0 in holding or round_) and not (0 in holding and 0 in expired)
        assert not (holding and round_ > 110)
        expired |= group.robots.keys() - holding


def test_old_packets_that_come_late_do_not_bring_a_dead_robot_back():
    group = census([1, 2, 3], line(range(3))).run(40).drop(1, 0).run(5).stop(1, 2).run(100)
    for data in group.sent[1][-5:]:
        group[0].receive(data)
    assert voters(group.run(1), 0) == [1]


@pytest.mark.slow
def test_a_slow_robot_keeps_its_vote_among_fast_ones():
    periods = {0: 1, 1: 1, 2: 1, 3: 30}
    group = census([1, 2, 3, 4], line(range(4)), periods=periods).run(300)
    assert all(group.run(30).estimates() == [2.5] * 4 for _ in range(20))


def test_two_robots_with_one_name_have_one_vote_and_are_reported():
    group = census([1, 2, 3, 4, 5], line(range(5)))
    twin = census({0: 5}).start(*[0] * 9)[0]
    group.robots[4] = twin
    group.run(200)
    assert voters(group, 1, 2, 3) == [4] * 3
    problems = [text for n in (1, 2, 3) for text in group[n].talk.problems().values()]
    assert "Two robots share the vote of 0. Give each its own robot_name." in problems


def test_a_full_table_is_reported_and_never_settled(monkeypatch):
    monkeypatch.setattr(roll, "MAX_VOTES", 4)
    group = census(range(6)).run(60)
    assert voters(group) == [4] * 6
    assert {robot.why_unsettled for robot in group.robots.values()} == {
        "the table of votes is full"
    }
    assert "use rule: tracking" in group[0].talk.problems()["full"]
    assert all(group.stop(4, 5).run(150).settled())
