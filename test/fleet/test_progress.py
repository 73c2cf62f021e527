"""Which part goes on, and how soon. Ten rounds are a second."""

import pytest
from consensus.group import census, line, ring
from consensus.signed_group import SignedGroup

from dmed_ros.errors import RunError, SettingsError

NAMES = ["tb1", "tb2", "tb3", "tb4", "tb5"]
LOSSES = pytest.mark.parametrize("loss", [0, pytest.param(0.3, marks=pytest.mark.slow)])
GROUPS = pytest.mark.parametrize("make", [census, SignedGroup])


def all_settled(group):
    return all(group.settled())


def formed(count, edges=None, make=census, **options):
    group = make([100 + n / 10 for n in range(count)], edges, **options)
    group.rounds_until(all_settled, 300)
    return group.run(40)


def members(group):
    return {robot.rule.details()["members"] for robot in group.robots.values()}


@LOSSES
@GROUPS
@pytest.mark.parametrize("edges", [None, line(range(7))], ids=["all", "line"])
def test_the_larger_part_goes_on_and_all_do_after_the_healing(make, edges, loss):
    group = formed(7, edges, make, loss=loss).split(0, 1, 2).run(50)
    assert not any(any(group.run(1).settled()[:3]) for _ in range(100))
    assert all(group.settled()[3:])
    assert group.estimates(3, 6) == [pytest.approx(100.45)] * 2
    group.run(50).heal().rounds_until(all_settled, 100)
    assert group.run(100).estimates() == [100.3] * 7
    assert (all_settled(group), members(group)) == (True, {7})


@LOSSES
@GROUPS
@pytest.mark.parametrize("side", [(0, 1, 2), (0, 2, 4)])
def test_of_two_equal_parts_exactly_one_does(make, side, loss):
    group = formed(6, None, make, loss=loss).split(*side).run(150)
    going = {name for name in range(6) if group[name].settled}
    assert going in (set(side), set(range(6)) - set(side))


@pytest.mark.slow
@pytest.mark.parametrize("loss", [0, 0.3])
@pytest.mark.parametrize("order", [range(6), range(8, 2, -1)], ids=["up", "down"])
def test_nine_that_lose_power_one_by_one_leave_three_that_are_settled(order, loss):
    group = formed(9, loss=loss)
    for name in order:
        group.stop(name).run(300)
    assert (group.settled(), members(group)) == ([True] * 3, {3})


@LOSSES
@pytest.mark.parametrize("pause", [0, 200])
@pytest.mark.parametrize("three", [(0, 1, 2), (2, 3, 4)])
def test_three_of_five_may_restart_at_once(three, pause, loss):
    group = formed(5, loss=loss).stop(*three).run(pause).start(*three)
    group.rounds_until(all_settled, 50)
    assert len({robot.exchange.fleet.members for robot in group.run(30).robots.values()}) == 1
    assert all(robot.exchange.fleet.seat is not None for robot in group.robots.values())


def test_those_who_say_goodbye_leave_the_count_at_once():
    group = formed(7)
    for name in range(4):
        group.shut_down(name)
    assert all(all_settled(group.run(1)) for _ in range(100))
    assert members(group) == {3}


def test_newcomers_add_no_weight_until_they_are_taken_in():
    group = census([100 + n / 10 for n in range(8)]).stop(5, 6, 7).run(60)
    group.split(0, 1, 5, 6, 7).run(50).start(5, 6, 7)
    assert group.run(200).settled() == [False] * 2 + [True] * 3 + [False] * 3


def test_a_stopped_part_names_who_is_absent_and_goes_on_after_forget():
    group = census(dict.fromkeys(NAMES, 21.0)).run(60).stop(*NAMES[2:]).run(1200)
    robot = group["tb2"]
    assert robot.why_unsettled == (
        "3 of the fleet's 5 members are absent, and may be going on without this part: "
        "tb3, tb4, tb5"
    )
    assert "call the service dmed/forget" in robot.talk.problems()["absent"]
    assert robot.forget() == "The robots that are here become the fleet."
    group.rounds_until(all_settled, 30)
    assert (members(group.run(10)), robot.talk.problems()) == ({2}, {})
    assert "goes on as it is" in robot.forget()


def test_forget_is_refused_where_there_is_nothing_to_forget():
    with pytest.raises(RunError, match="the roster is the fleet"):
        SignedGroup([1, 2])[0].forget()


def test_with_fleet_a_cold_start_waits_for_more_than_half_and_names_the_rest():
    group = census(dict.fromkeys(NAMES, 21.0), fleet=NAMES).stop(*NAMES[2:])
    assert not any(any(group.run(1).settled()) for _ in range(200))
    assert group["tb1"].why_unsettled.endswith("without this part: tb3, tb4, tb5")
    group.start("tb3").rounds_until(all_settled, 40)
    assert group.run(50)["tb1"].rule.details()["absent"] == "tb4, tb5"
    group.split("tb4", "tb5").start("tb4", "tb5")
    assert group.run(200).settled() == [True] * 3 + [False] * 2


def test_fleet_needs_census():
    with pytest.raises(SettingsError, match=r"fleet: .* needs rule: census"):
        census([1, 2], fleet=NAMES).settings.__class__(rule="dmed", fleet=NAMES)


@LOSSES
def test_two_fleets_that_meet_become_one(loss):
    group = census([100 + n / 10 for n in range(7)], loss=loss).split(0, 1, 2).run(100)
    assert (all_settled(group), members(group)) == (True, {3, 4})
    group.heal().run(100)
    assert (all_settled(group), members(group)) == (True, {7})


@pytest.mark.parametrize("stray", range(4))
def test_what_is_left_of_a_fleet_that_cannot_go_on_does_not_stop_one_that_can(stray):
    own = [stray, 4, 5, 6]
    group = census([100 + n / 10 for n in range(7)]).split(*own).run(60).stop(4, 5, 6).run(100)
    assert group.heal().run(60).settled() == [True] * 4


def test_min_voters_takes_the_place_of_the_rule():
    group = formed(5, min_voters=2).split(0, 1).run(80)
    assert all_settled(group)
    assert group[0].talk.problems() == {}


@pytest.mark.slow
def test_the_smallest_packets_carry_a_list_of_twelve():
    group = census(range(12), ring(range(12)), packet_bytes=60)
    group.rounds_until(lambda group: all_settled(group) and members(group) == {12}, 1000)


@pytest.mark.parametrize(
    ("robots", "left"),
    [pytest.param(41, 3, marks=pytest.mark.slow), pytest.param(100, 3, marks=pytest.mark.long)],
)
def test_with_keys_a_few_that_keep_power_are_unsettled_within_5_s(robots, left):
    group = SignedGroup([100 + n / 100 for n in range(robots)])
    group.rounds_until(all_settled, 200)
    group.run(10).stop(*range(left, robots)).rounds_until(lambda g: not any(g.settled()), 50)
    assert not any(any(group.run(1).settled()) for _ in range(100))


@pytest.mark.slow
def test_long_gaps_in_the_past_do_not_keep_a_room_settled():
    group = census([21.0] * 7, min_voters=4).run(40)
    for _ in range(12):
        group.split(0, 1, 2).run(99).heal().run(1)
    group.stop(3, 4, 5, 6).run(49)
    assert not any(any(group.run(1).settled()) for _ in range(100))


@pytest.mark.parametrize("options", [{}, {"min_voters": 2}])
@pytest.mark.parametrize("pause", [0, 100])
def test_with_keys_a_robot_whose_count_of_starts_is_behind_is_not_settled(pause, options):
    group = SignedGroup([21, 22, 23, 24, 25], **options).run(60).stop(4).run(pause)
    group.robots[4] = group._new_robot(4, 1)
    assert not any(group.run(1)[4].settled for _ in range(200))
    assert "in start 5, and this is start 1" in group[4].talk.problems()["later start"]
