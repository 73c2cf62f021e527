"""A median for each key, and things that are seen now and then."""

import math

import pytest
from consensus.group import line
from consensus.warehouse import Warehouse

from dmed_ros.consensus.rules.census.report import State
from dmed_ros.consensus.rules.things import own_things

DOCK = {"dock": {"fields": 2, "is_stationary": True}}
TAGS = {"tags": {"fields": 2, "is_stationary": True, "has_keys": True}}
JOINTS = {"joints": {"has_keys": True}}
OLD, NEW = (1.0, 2.0), (4.0, 2.0)


def near(point, tolerance=0.05):
    return pytest.approx(point, abs=tolerance)


def docks(robots=5, **options):
    return Warehouse(robots, DOCK, **{"noise": 0.01, **options}).run(40)


def rows(group, name=0, quantity="dock"):
    return {row.name: row for row in group[name].quantities[quantity].exchange.report().members}


def test_two_robots_that_agree_settle_it_for_all_and_for_good():
    group = docks(edges=line(range(5)), loss=0.2)
    assert group.answers("dock") == ["no estimate yet"] * 5
    group.glimpse(0, "dock", OLD).run(30)
    assert group.answers("dock") == ["1 fresh vote(s), where 2 are needed"] * 5
    (answer,) = set(group.glimpse(4, "dock", OLD).run(600).answers("dock"))
    assert answer == near(OLD)
    assert set(group.start(2).run(100).answers("dock")) == {answer}


def test_two_that_disagree_do_not_and_nor_do_two_equal_camps():
    group = docks()
    for name, place in enumerate([OLD, NEW, OLD, NEW]):
        group.seen[name]["dock"] = place
        group.run(40)
        assert group[4].quantities["dock"].settled == (name == 2)


def test_a_sighting_lasts_as_long_as_its_robot_is_a_member():
    group = docks().glimpse(0, "dock", OLD).glimpse(1, "dock", OLD).run(30).stop(1)
    assert group.run(80).answers("dock") == [near(OLD)] * 4
    assert group.run(100).answers("dock") == ["1 fresh vote(s), where 2 are needed"] * 4


@pytest.mark.parametrize("rounds", [1, 30])
@pytest.mark.parametrize("movers", [(3, 4), (0, 1), (1, 4)])
def test_once_two_have_seen_it_elsewhere_older_votes_stop_counting(movers, rounds):
    group = docks()
    for name in range(3):
        group.glimpse(name, "dock", OLD, 50)
    group.run(40).glimpse(movers[0], "dock", NEW, rounds).run(40)
    assert group.answers("dock") == [near(OLD)] * 5
    group.glimpse(movers[1], "dock", NEW, rounds).run(10)
    assert group.answers("dock") == [near(NEW)] * 5
    assert rows(group)["2"].state is State.OUTDATED
    for name in movers:
        group.run(40).glimpse(name, "dock", OLD, 2)
    assert group.run(40).answers("dock") == [near(OLD)] * 5


def test_two_that_are_wrong_do_not_outvote_three_that_see_it_afterwards():
    group = docks()
    group.seen[3]["dock"] = group.seen[4]["dock"] = NEW
    for name in range(3):
        group.run(20).glimpse(name, "dock", OLD)
    assert group.run(200).answers("dock") == [near(OLD)] * 5


@pytest.mark.parametrize("place", range(4))
def test_a_robot_that_is_off_is_named_whenever_it_looked(place):
    group = docks()
    for name in [*range(place), 3, *range(place, 3)]:
        group.glimpse(name, "dock", NEW if name == 3 else OLD, 10).run(30)
    assert group.answers("dock") == [near(OLD)] * 5
    assert [each.exchange.tally().outliers for each in group.of("dock")] == [["3"]] * 5
    assert "sees it far from the rest" in group[3].quantities["dock"].rule.problems()["outlier"]


def test_the_report_gives_a_sightings_true_age_also_on_a_robot_that_came_later():
    group = docks(3).glimpse(0, "dock", OLD, 30).run(300).glimpse(1, "dock", OLD).run(100)
    group.start(2).glimpse(0, "dock", OLD).run(60)
    for name in range(3):
        ages = {key: row.age_rounds for key, row in rows(group, name).items()}
        assert ages == {"0": pytest.approx(60, abs=2), "1": pytest.approx(161, abs=2)}


def test_the_stopped_part_of_a_split_has_no_settled_key():
    group = Warehouse(5, TAGS)
    for name in range(5):
        group.glimpse(name, "tags", {"7": OLD, "door": NEW})
    assert group.run(40).maps("tags") == [{"7": [*OLD], "door": [*NEW]}] * 5
    assert [len(each) for each in group.split(0, 1).run(50).maps("tags")] == [0, 0, 2, 2, 2]


def test_keys_that_move_follow_a_step_and_end_with_their_votes():
    group = Warehouse(3, JOINTS, noise=0.01)
    for name in range(3):
        group.seen[name]["joints"] = {"lift": (0.4,), "pan": (1.0 + 9 * (name == 2),)}
    assert group.run(50).maps("joints") == [{"lift": near([0.4]), "pan": near([1])}] * 3
    for name in range(3):
        group.seen[name]["joints"] = {"lift": (0.9,)}
        group[name].quantities["joints"].rule.own.drop("pan")
    assert group.run(6).maps("joints") == [{"lift": near([0.9])}] * 3
    assert rows(group, 0, "joints")["lift"].more["voters"] == "3"


def test_a_key_in_two_frames_is_not_settled():
    group = Warehouse(3, TAGS).run(40)
    for name, frame in enumerate(["map", "map", "odom"]):
        group[name].quantities["tags"].rule.see("1", OLD, frame)
        group[name].quantities["tags"].rule.see("2", OLD, "map")
    assert group.run(5).maps("tags") == [{"2": [*OLD]}] * 3


def test_past_the_limit_old_keys_make_way_and_nothing_grows(monkeypatch):
    monkeypatch.setattr(own_things, "MAX_THINGS", 60)
    group = Warehouse(2, TAGS)
    for key in range(400):
        for name in range(2):
            group.seen[name]["tags"] = {str(key): (key, 0.0)}
        group.run(1)
    things = group.run(2)[0].quantities["tags"].rule
    assert sorted(map(int, things.settled())) == [*range(340, 400)]
    assert all(len(x.held) < 75 for x in group[0].talk.gossip.roll.sources.values())
    assert "A new one takes the place" in things.problems()["too many keys"]
    group.glimpse(0, "tags", {f"new {key}": OLD for key in range(100)})
    assert things.details()["refused_sightings"] > 50


def test_a_pose_is_one_reading_whatever_the_sign_of_its_quaternion():
    group = Warehouse(3, {"dock": {"fields": 7, "space": "pose", "is_stationary": True}}).run(40)
    for name, (yaw, sign) in enumerate([(3.13, 1), (3.14, -1), (3.15, 1)]):
        turn = sign * math.sin(yaw / 2), sign * math.cos(yaw / 2)
        group.glimpse(name, "dock", (1 + name / 100, 2, 0, 0, 0, *turn), 3)
    assert group.run(5).answers("dock") == [near((1.01, 2, 0, 0, 0, 1, 0.0008), 1e-4)] * 3
