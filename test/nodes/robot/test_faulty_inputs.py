"""Drivers and fleets as people have really had them. No controller may be told a wrong value."""

import math

import pytest
from geometry_msgs.msg import Point, PointStamped, PoseStamped, Quaternion, Vector3
from nav_msgs.msg import Odometry
from nodes.robot.fleet import Fleet
from sensor_msgs.msg import BatteryState, Imu, JointState, NavSatFix, Range, Temperature
from std_msgs.msg import Float64, Header

from dmed_ros.nodes.toolkit.wire import LATCHED

MAP = Header(frame_id="map")
CELSIUS = {"temperature": 0.02}


def thermometers(fleet, values, **options):
    messages = [Temperature(temperature=float(value)) for value in values]
    return messages, [fleet.drive(n, each, **options) for n, each in enumerate(messages)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("periods", "noise"),
    [
        ([10] * 5, 0),
        pytest.param([25, 8, 25, 0.05, 1], 0.002, marks=pytest.mark.long),
        *(pytest.param([x] * 5, 0.002, marks=pytest.mark.long) for x in (0.05, 1, 8, 25)),
        pytest.param([0.05, 1, 8, 8, 1], 0.002, marks=pytest.mark.long),
    ],
)
def test_slow_sensors_out_of_step_of_which_two_are_broken(lab, periods, noise):
    fleet = Fleet(lab, 5, sensor_field="pose.position.x")
    phases = (0.2, 0.5, 0.8, 0.6, 0.7)  # so that the broken ones are two of the first four
    for n, x in enumerate((1.0, 1.1, 1.2, 9.0, 9.5)):
        pose = PoseStamped(header=MAP)
        pose.pose.position.x = x
        fleet.drive(
            n, pose, periods[n], first=1 + phases[n] * periods[n], noise={"pose.position.x": noise}
        )
    fleet.found_by_all()
    lab.until(lambda: all(node.robot.voting for node in fleet.nodes))
    fleet.run(2)
    told, rounds = fleet.told(), sum(node.published for node in fleet.nodes)
    fleet.run(2.2 * max(periods))
    later, rounds = fleet.told(), sum(node.published for node in fleet.nodes) - rounds
    assert told + later == pytest.approx([1.2] * len(told + later), abs=0.01)
    assert abs(len(later) - rounds) <= 5  # every round of every robot, but one under way


@pytest.mark.slow
def test_a_timeout_that_is_too_short_for_the_sensors_gives_no_wrong_value(lab):
    fleet = Fleet(lab, 5, sensor_timeout_seconds=5.0)
    for n, (value, first) in enumerate({1.0: 2, 1.1: 5, 1.2: 8, 9.0: 6, 9.5: 7}.items()):
        fleet.drive(n, Float64(data=value), 10, first=first)
    fleet.found_by_all()
    fleet.run(30)
    assert fleet.told() == []
    fleet.says(0, "too slow for sensor_timeout_seconds")


@pytest.mark.slow
def test_a_robot_that_comes_back_between_two_slow_readings_is_awaited(lab):
    fleet = Fleet(lab, 5)
    for n, value in enumerate((1.0, 1.1, 1.2, 9.0, 9.5)):
        fleet.drive(n, Float64(data=value), 8)
    fleet.until_all_are_told()
    for enabled in (False, True):
        lab.set_parameter("/tb2/dmed_node", "enabled", enabled)
    fleet.run(10)
    assert set(fleet.told()) == {1.2}


@pytest.mark.slow
def test_receivers_that_send_0_0_as_a_fix(lab):
    fleet = Fleet(lab, 3, vector=True)
    for n, place in enumerate(({"latitude": 52.1, "longitude": 5.2}, {}, {})):
        fix = NavSatFix(**place)
        fix.status.status = 0
        fleet.drive(n, fix)
    fleet.until_voters(1)
    assert fleet.stays_unsettled(1, "marked as invalid")
    assert fleet.nodes[1].robot.estimate[:2] == pytest.approx((52.1, 5.2))


@pytest.mark.slow
def test_odometry_that_loses_track(lab):
    fleet = Fleet(lab, 3, vector=True, sensor_field=[f"pose.pose.position.{x}" for x in "xy"])
    messages = [Odometry(header=MAP) for _ in range(3)]
    for n, message in enumerate(messages):
        message.pose.pose.position = Point(x=5 + n / 10, y=3.0)
        fleet.drive(n, message)
    fleet.until_all_are_told()
    for message in messages[1:]:
        message.pose.pose.position, message.pose.pose.orientation.w = Point(), 0.0
        message.pose.covariance[::7] = 9999
    fleet.run(1)
    assert {tuple(each) for each in fleet.told()} <= {(5.1, 3), (5.05, 3)}
    assert fleet.stays_unsettled(1, "marked as invalid")
    fleet.until_voters(1)


def test_imus_that_never_fill_their_orientation(lab):
    fleet, turned = Fleet(lab, 3, vector=True), Quaternion(z=0.7071, w=0.7071)
    gyro = {"angular_velocity": Vector3(z=0.2)}
    fleet.drive(0, Imu(orientation=turned, **gyro), noise={"orientation.z": 0.001})
    for n in (1, 2):
        fleet.drive(n, Imu(**gyro), noise={"angular_velocity.z": 0.01})
    fleet.until_voters(1)
    assert fleet.stays_unsettled(1, "marked as invalid")
    assert fleet.nodes[1].robot.estimate == pytest.approx((0, 0, 0.7071, 0.7071), abs=0.01)


def test_batteries_whose_percentage_is_unknown(lab):
    fleet = Fleet(lab, 3, sensor_field="percentage")
    for n, (volts, share) in enumerate(((15.6, 0.7), (65.535, -0.01), (65.535, -0.01))):
        fleet.drive(n, BatteryState(voltage=volts, percentage=share, present=True))
    fleet.until_voters(1)
    assert fleet.stays_unsettled(1, "marked as invalid")
    assert lab.median("tb1") != -0.01 and fleet.nodes[1].robot.estimate == pytest.approx([0.7])


def joints_in_three_orders(lab, field):
    fleet = Fleet(lab, 3, sensor_field=field)
    for n, (order, lift) in enumerate((("lpt", 0.4), ("plt", 0.41), ("ptl", 0.42))):
        joints = {"l": ("lift", lift), "p": ("pan", 1.5), "t": ("tilt", -0.7)}
        names, positions = zip(*map(joints.get, order), strict=True)
        fleet.drive(n, JointState(name=names, position=positions))
    return fleet


def test_an_index_that_is_another_joint_on_each_robot(lab):
    fleet = joints_in_three_orders(lab, "position[0]")
    assert fleet.stays_unsettled(0, "'[lift]'", "tb1 in '[pan]'", "position[name=lift]")


def test_the_joint_by_its_name(lab):
    fleet = joints_in_three_orders(lab, "position[name=lift]")
    fleet.drive(0, JointState(name=["wheel"], position=[7.0]), 0.02)  # another driver's joints
    fleet.until_all_are_told()
    assert set(fleet.told()) == {0.41}


def test_an_index_whose_joint_changes(lab):
    fleet = Fleet(lab, 3, sensor_field="position[0]")
    for robot, name in ((0, "lift"), (0, "wheel"), (1, "lift"), (2, "lift")):
        fleet.drive(robot, JointState(name=[name], position=[1.0]))
    fleet.until_all_are_told()  # by the other two votes
    fleet.says(0, "mixes several sources", "sensor_field: position[name=", "does not vote")
    assert not fleet.nodes[0].robot.voting


@pytest.mark.slow
@pytest.mark.parametrize("field", ["position[0]", "position[name=lift]"])
def test_a_second_publisher_that_sends_zeros(lab, field):
    fleet = Fleet(lab, 3, sensor_field=field)
    for n in range(3):
        for position in (0.4 + n / 100, 0.0):
            fleet.drive(n, JointState(name=["lift"], position=[position]))
    assert fleet.stays_unsettled(0, "2 publishers", "a topic of its own", "does not vote")


def test_a_second_publisher_that_is_idle(lab):
    fleet = Fleet(lab, 3)
    thermometers(fleet, (20, 21, 22), noise=CELSIUS)
    for name in fleet.names:
        lab.node.create_publisher(Temperature, f"/{name}/reading", 10)
    fleet.until_all_are_told()
    assert all(abs(each - 21) < 0.1 for each in fleet.told())


def test_three_drivers_on_one_absolute_topic(lab):
    fleet = Fleet(lab, 3, sensor_topic="/temperature")
    for value, period in ((20.0, 0.5), (21.0, 0.5), (85.0, 0.05)):
        fleet.drive("/temperature", Temperature(temperature=value), period, noise=CELSIUS)
    assert fleet.stays_unsettled(0, "3 publishers", "set sensor_topic to a relative name")


def test_two_sensors_with_their_own_frames_on_one_topic(lab):
    fleet = Fleet(lab, 2, own={1: {"sensor_field": "range[header.frame_id=left]"}})
    for n in range(2):
        for frame, meters in (("left", 1.0), ("right", 3.0)):
            fleet.drive(n, Range(header=Header(frame_id=frame), range=meters))
    fleet.says(0, "its frame is now", "sensor_field: range[header.frame_id=")
    lab.agree(fleet.names, 1, 0)


@pytest.mark.slow
def test_two_sound_robots_of_three_with_one_name(lab):
    fleet = Fleet(lab, 3, own={n: {"robot_name": "pi"} for n in (0, 1)}, min_voters=2)
    thermometers(fleet, (20, 21, 85), noise=CELSIUS)
    assert fleet.stays_unsettled(2, "Two robots share the vote of pi")


@pytest.mark.slow
def test_a_field_that_ros_reads_as_true(lab):
    for name, y in zip("abc", (2.0, 3.0, 4.0), strict=True):
        lab.publish(f"/{name}/reading", Point(x=1.0, y=y))
        lab.start("dmed_node", f"/{name}", sensor_field="y", shared_topic="/air")
    lab.agree("abc", 3, 0)


@pytest.mark.slow
def test_transient_local_drivers_that_keep_a_pace_and_hang(lab):
    fleet = Fleet(lab, 5)
    messages, drivers = thermometers(fleet, [21] * 5, period=6, qos=LATCHED)
    fleet.until_all_are_told()
    fleet.run(19)
    for driver in drivers[:3]:
        driver.cancel()
    for message in messages:
        message.temperature = 40.0
    fleet.run(19)
    assert [node.robot.rule.voters for node in fleet.nodes] == [2] * 5
    fleet.told()
    assert fleet.stays_unsettled(4, "2 fresh vote(s), where 3 are needed")


@pytest.mark.slow
def test_two_drivers_of_six_that_disagree(lab):
    fleet = Fleet(lab, 6)
    thermometers(fleet, (21.8, 85), noise=CELSIUS)
    assert fleet.stays_unsettled(0, "only two votes, and they disagree")


@pytest.mark.slow
@pytest.mark.sampled(1)
@pytest.mark.parametrize("headings", [(179, -179, 178, -178), (170, 175, -172), (3.1, -3.1, 3.0)])
def test_headings_near_the_seam_with_no_space(lab, headings):
    fleet = Fleet(lab, len(headings) + 1)  # the last has no compass
    for n, heading in enumerate(headings):
        fleet.drive(n, Float64(data=float(heading)))
    assert fleet.stays_unsettled(0, "angles that wrap", "set space: line")


@pytest.mark.parametrize(
    ("kind", "field", "given"),
    [(Float64, "data", {"space": "line"}), (Temperature, "temperature", {})],
)
def test_numbers_that_only_look_like_such_headings(lab, kind, field, given):
    fleet = Fleet(lab, 3, **given)
    for n, value in enumerate((3.1, -3.1, 3.0)):
        fleet.drive(n, kind(**{field: value}))
    fleet.until_all_are_told()
    assert set(fleet.told()) == {3}


def test_a_quaternion_taken_field_by_field(lab):
    fleet = Fleet(lab, 3, vector=True, sensor_field=list("xyzw"))
    for n in range(3):
        fleet.drive(n, Quaternion(z=math.sin(n), w=math.cos(n)))
    assert fleet.stays_unsettled(0, "quaternion", "space: rotation")


def test_positions_in_each_robots_own_odom(lab):
    fleet = Fleet(lab, 3, vector=True, sensor_field=["point.x", "point.y"])
    for n, name in enumerate(fleet.names):
        fleet.drive(n, PointStamped(header=Header(frame_id=f"{name}/odom"), point=Point(x=1.0)))
    assert fleet.stays_unsettled(0, "different frame_ids", "'tb0/odom'")
