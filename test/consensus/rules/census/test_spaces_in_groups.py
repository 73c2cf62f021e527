"""Groups that agree on angles, rotations, points, places and quantiles."""

import math

import numpy as np
import pytest
from consensus.group import census, line

from dmed_ros.consensus import Robot, Settings, decode, encode
from dmed_ros.consensus.spaces import SPACES
from dmed_ros.errors import SettingsError


def facing(degrees, sign=1):
    half = math.radians(degrees) / 2
    return (0.0, 0.0, sign * math.sin(half), sign * math.cos(half))


def off(robot, point):
    space = SPACES[robot.settings.space]
    return np.linalg.norm(space.offsets(np.array(robot.estimate), np.array(point, float)))


def test_headings_on_both_sides_of_the_seam_outvote_a_broken_one():
    group = census([178, 179, -179, -178, 10], line(range(5)), space="degrees").run(60)
    assert group.estimates() == [179] * 5
    assert all(group.settled())
    assert group[0].rule.outliers == ["4"]


def test_quaternions_of_either_sign_give_a_unit_one():
    values = [facing(178), facing(179, -1), facing(-179), facing(-178, -1), facing(10)]
    group = census(values, space="rotation").run(40)
    assert np.abs(group[4].estimate) == pytest.approx(facing(179), abs=1e-9)
    assert all(group.settled())
    assert group[0].rule.outliers == ["4"]


@pytest.mark.parametrize(
    ("fixes", "middle"),
    [
        ([(-17, 179.9999), (-17.0001, -179.9999), (-16.9999, -179.9999), (0, 0)], (-17, 180)),
        ([(89.9999, 0), (89.9999, 120), (89.9999, -120), (0, 0)], (90, 0)),
    ],
)
def test_fixes_around_the_date_line_or_a_pole_give_a_place_among_them(fixes, middle):
    group = census(fixes, space="earth").run(40)
    assert off(group[3], middle) < 16  # meters, which is how far the sound ones are
    assert all(group.settled())


def test_fixes_with_no_altitude_vote_on_the_place_alone():
    none = SPACES["earth"].filled([0, 0, math.nan])[2]
    altitudes = [none, none, none, none, 500, 520, 540]
    group = census([(n / 1e4, 11.0, x) for n, x in enumerate(altitudes)], space="earth").run(40)
    assert group[0].estimate == pytest.approx((3e-4, 11, 520))
    assert (group[0].rule.outliers, all(group.settled())) == ([], True)
    assert group[0].rule.report().spread[1] == 20
    group.values[0], group.values[6] = (0, 11.0, 480), (6e-4, 11.0, none)
    assert group.run(10)[1].estimate[2] == 500


# A space, where the sensor starts, and its noise and its move in each round, as offsets.
SENSORS = {
    "degrees": ("degrees", [180], 2, [3]),
    "radians": ("radians", [math.pi], 0.02, [-0.03]),
    "rotation": ("rotation", facing(180), 0.02, [0.01, 0, 0.03]),
    "date_line": ("earth", [-17, 180, 9], 3, [1, 4, 0]),
    "pole": ("earth", [90, 0], 3, [0, 0]),
}


@pytest.mark.sampled(5)
@pytest.mark.parametrize("moves", [False, True])
@pytest.mark.parametrize("name", SENSORS)
def test_a_robot_averages_its_own_readings_in_the_space(name, moves):
    space_name, truth, noise, move = SENSORS[name]
    space, random, truth = SPACES[space_name], np.random.default_rng(1), np.array(truth, float)
    robot = Robot("a", 1, Settings(rule="census", space=space_name), fields=len(truth))
    errors = []
    for _ in range(300):
        truth = space.moved(truth, np.array(move) * moves)
        reading = space.moved(truth, random.normal(0, noise, len(move)))
        robot.step(reading * (random.choice([-1, 1]) if name == "rotation" else 1))
        errors.append(off(robot, truth) / noise / len(move) ** 0.5)
    assert np.mean(errors[100:]) < (0.45 if moves else 0.2)  # one reading's is about 0.85


@pytest.mark.parametrize(
    ("space", "before", "after"),
    [
        ("degrees", (10.3,), (-170.1,)),
        ("rotation", facing(10), facing(-160)),
        ("earth", (48.1, 11.5, 500.0), (-33.9, 151.2, 3.0)),
        ("point", (1.0, 2.0), (30.0, 2.0)),
    ],
)
def test_a_group_with_no_noise_follows_a_large_step_at_once_and_settles(space, before, after):
    group = census([before] * 3, space=space).run(30)
    group.values = dict.fromkeys(group.values, after)
    assert off(group.run(2)[0], after) < 1e-6
    group.run(5)
    assert all(all(group.run(1).settled()) for _ in range(20))


def test_a_glitch_opposite_to_the_heading_is_left_out_of_a_rounds_readings():
    rule = Robot("a", 1, Settings(rule="census", space="degrees")).rule
    assert rule.combine([[0], [179], [-179], [179], [-179], [180]]) == [-179.75]


@pytest.mark.parametrize(("space", "reading"), [("rotation", (0, 0, 0, 0)), ("earth", (91, 0))])
def test_a_reading_that_is_no_point_does_not_vote(space, reading):
    sound = (1, 0, 0, 0)[: len(reading)]
    group = census([sound, sound, reading], space=space).run(20)
    assert (group[2].rule.voters, group[2].estimate) == (2, sound)


def test_each_robot_may_have_its_own_quantile_and_change_it():
    values = [3, 1, 4, 15, 9, 2.6]
    group = census(values)
    for name, quantile in enumerate([0, 0.1, 0.5, 0.75, 1]):
        group[name].retune(quantile=quantile)
    assert group.run(30).estimates() == np.quantile(values, [0, 0.1, 0.5, 0.75, 1, 0.5]).tolist()
    assert all(group.settled())


def test_an_overdue_vote_unsettles_only_the_quantiles_that_it_could_move():
    group = census([1, 2, 2, 2, 2, 3, 50])
    group[0].retune(quantile=1)
    group.run(30).stop(6).run(30)
    assert (group[0].why_unsettled, group[1].settled) == ("overdue votes could move it", True)


def test_a_robot_with_another_space_is_named_and_not_counted():
    robot, other = (
        Robot(name, ord(name), Settings(rule="census", space=space))
        for name, space in (("a", "radians"), ("b", "degrees"))
    )
    other.step([90])
    robot.receive(other.send())
    robot.step([1])
    assert robot.last_drop[1] == "b has space: degrees, and this robot space: radians"
    assert robot.estimate == (1,)


@pytest.mark.parametrize(
    ("space", "cause"), [(6, "has space: pose, and"), (3, "no point of space: rotation")]
)
def test_a_packet_with_no_point_of_a_known_space_is_dropped(space, cause):
    other = Robot("b", 2, Settings(rule="census"), fields=4)
    other.step([0, 0, 0, 0])
    robot = Robot("a", 1, Settings(rule="census", space="rotation"), fields=4)
    packet = decode(other.send())
    robot.receive(encode(packet._replace(dialect=packet.dialect._replace(space=space))))
    assert cause in robot.last_drop[1]


@pytest.mark.parametrize(
    ("given", "fields", "message"),
    [
        ({"space": "rotation"}, 3, "rotation needs the four fields of a quaternion.*found 3"),
        ({"space": "earth"}, 1, "earth needs latitude, longitude and perhaps altitude; found 1"),
        ({"space": "point"}, 1, "point needs two or more fields"),
        ({"space": "degree"}, 1, "did you mean 'degrees'"),
        ({"quantile": 90}, 1, "quantile: expected a number, at least 0, at most 1, found 90"),
        ({"quantile": -0.1}, 1, "at least 0"),
        ({"quantile": 0.9, "space": "point"}, 2, "point has no order"),
        ({"rule": "dmed", "space": "degrees"}, 1, "space: degrees needs rule: census"),
        ({"rule": "tracking", "quantile": 0.9}, 1, "quantile: 0.9 needs rule: census"),
    ],
)
def test_settings_that_cannot_work_are_refused(given, fields, message):
    with pytest.raises(SettingsError, match=message):
        Robot("a", 1, Settings(**{"rule": "census", **given}), fields=fields)


def test_positions_in_another_frame_get_a_warning_until_that_is_mended():
    group = census([(1, 1), (2, 2), (3, 3)], line(range(3)), space="point")
    for name, frame_id in enumerate(["map", "map", "odom"]):
        group[name].rule.frame_id = frame_id
    assert (
        "this robot's are in 'map', unlike those of 2 in 'odom'"
        in group.run(10)[1].rule.problems()["frames"]
    )
    assert "2 in 'odom'" in group[0].rule.problems()["frames"]
    group[2].rule.frame_id = "map"
    assert not group.run(10)[1].rule.problems()
