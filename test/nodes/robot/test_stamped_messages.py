"""Each type's own conventions for what is measured, how well, and what is not."""

import math

import numpy as np
import pytest
from geometry_msgs.msg import Pose, PoseArray, PoseStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import (
    BatteryState,
    Imu,
    JointState,
    LaserScan,
    MagneticField,
    NavSatFix,
    Range,
)

from dmed_ros.sensing.writing import UNKNOWN_VARIANCE, MessageWriter

THREE = np.array([[1.0, 0.1, 0.2], [0.1, 2, 0.3], [0.2, 0.3, 3]])


def written(own, fields, values, covariance=THREE, space="line"):
    kind = type(own)
    type_name = f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
    message = MessageWriter(kind(), type_name, fields, space).write(own, values, covariance)
    return message and deserialize_message(serialize_message(message), kind)


def test_a_range_keeps_the_limits_that_make_it_valid():
    own = Range(radiation_type=1, field_of_view=0.5, min_range=0.25, max_range=4.0, range=3.0)
    found = written(own, (), [2.5], np.array([[0.25]]))
    assert (found.range, found.min_range, found.max_range, found.radiation_type) == (
        2.5,
        0.25,
        4,
        1,
    )
    assert getattr(found, "variance", 0.25) == 0.25  # Humble has none
    assert written(own, (), [1e100]).range == pytest.approx(3.4e38)


def test_a_battery_says_nan_for_what_the_group_does_not_measure():
    found = written(BatteryState(voltage=12.0, current=3.0, serial_number="7"), (), [11.5])
    assert (found.voltage, found.present, found.serial_number) == (11.5, True, "")
    assert np.isnan([found.current, found.percentage, found.temperature]).all()


def test_an_imu_marks_its_other_parts_as_not_measured():
    fields = [f"orientation.{axis}" for axis in "xyzw"]
    found = written(Imu(), fields, [0, 0, 0.6, 0.8], THREE, "rotation")
    assert (found.orientation.z, found.orientation.w) == (0.6, 0.8)
    assert list(found.orientation_covariance) == list(THREE.ravel())
    assert found.angular_velocity_covariance[0] == found.linear_acceleration_covariance[0] == -1


def test_one_axis_of_a_vector_leaves_the_others_unknown():
    found = written(Imu(), ["linear_acceleration.z"], [9.8], np.array([[0.5]]))
    assert list(found.linear_acceleration_covariance[::4]) == [UNKNOWN_VARIANCE] * 2 + [0.5]
    assert found.orientation_covariance[0] == -1
    field = written(MagneticField(), ["magnetic_field.y"], [2e-5]).magnetic_field
    assert (math.isnan(field.x), field.y) == (True, 2e-5)


def test_a_fix_has_its_covariance_east_north_and_up():
    own = NavSatFix()
    own.status.service = 5
    found = written(own, ["latitude", "longitude", "altitude"], [48, 11, 500], THREE, "earth")
    assert list(found.position_covariance) == [2, 0.1, 0.3, 0.1, 1, 0.2, 0.3, 0.2, 3]
    assert (found.status.status, found.status.service, found.position_covariance_type) == (0, 5, 3)
    # On the line its variance would be in degrees, where the message wants meters.
    found = written(own, ["latitude"], [48], np.array([[1e-9]]))
    assert list(found.position_covariance[::4]) == [UNKNOWN_VARIANCE] * 3
    assert math.isnan(found.altitude)


@pytest.mark.parametrize("variance", [0.0, 9.0])
@pytest.mark.parametrize("group", [[48, 11], [48, 11, math.nan]])
def test_a_fix_with_no_altitude_gets_that_of_the_own_receiver(group, variance):
    own = NavSatFix(latitude=48.1, longitude=11.0, altitude=520.0)
    own.position_covariance[8] = variance
    found = written(own, ["latitude", "longitude", "altitude"][: len(group)], group, THREE, "earth")
    assert (found.latitude, found.altitude) == (48, 520)
    assert found.position_covariance[8] == (variance or UNKNOWN_VARIANCE)


def test_an_entry_that_is_picked_by_name_keeps_its_name_wherever_it_moves():
    fields = ["position[name=lift]"]
    writer = MessageWriter(JointState(), "sensor_msgs/msg/JointState", fields, "line")
    assert writer.write(JointState(), [0.41], THREE) is None
    for names, place in ((["pan", "lift"], 1), (["lift", "pan"], 0)):
        found = writer.write(JointState(name=names, position=[1.0, 1.0]), [0.41], THREE)
        assert (found.name, found.position[place]) == (names, 0.41)
        assert math.isnan(found.position[1 - place])


def test_odometry_has_both_frames_and_a_huge_variance_where_it_knows_nothing():
    own = Odometry(child_frame_id="base_link")
    own.header.frame_id, own.twist.twist.linear.x = "map", 3.0
    fields = ["pose.pose.position.y", "pose.pose.position.x"]
    found = written(own, fields, [4, 5], THREE[:2, :2], "point")
    assert (found.header.frame_id, found.child_frame_id) == ("map", "base_link")
    assert (found.pose.pose.position.x, found.pose.pose.orientation.w) == (5, 1)
    assert list(found.pose.covariance[[0, 1, 7, 14, 35]]) == [2, 0.1, 1, *[UNKNOWN_VARIANCE] * 2]
    assert (found.twist.twist.linear.x, found.twist.covariance[0]) == (0, UNKNOWN_VARIANCE)
    assert written(PoseStamped(), ["pose.position.z"], [2]).pose.position.z == 2


def test_arrays_and_whole_numbers():
    scan = written(LaserScan(angle_increment=0.5, ranges=[1.0] * 3), ["ranges[1]"], [2])
    np.testing.assert_array_equal([scan.angle_increment, *scan.ranges], [0.5, np.nan, 2, np.nan])
    joints = written(JointState(name=["a", "b"], position=[0.0, 0.0]), ["position[0]"], [2])
    assert (joints.name, len(joints.position)) == (["a", "b"], 2)
    assert written(PoseArray(poses=[Pose()]), ["poses[0].position.x"], [2]).poses[0].position.x == 2
    assert written(PoseArray(), ["poses[0].position.x"], [2]) is None
    grid = written(OccupancyGrid(), ["info.width", "data[0]"], [2.6, 999])
    assert (grid.info.width, grid.data[0]) == (3, 127)
