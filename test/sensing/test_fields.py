"""Picking numbers out of messages, both rclpy's and the bag reader's."""

import importlib
import math
from types import SimpleNamespace

import numpy as np
import pytest

from dmed_ros.errors import SettingsError
from dmed_ros.sensing.fields import field_reader, numeric_fields, usual_field
from dmed_ros.sensing.origin import origin_reader

RANGE = "sensor_msgs/msg/Range"
IMU = "sensor_msgs/msg/Imu"
ARRAY = "std_msgs/msg/Float64MultiArray"


def bag_message(types, name):
    """Make a rosbags message with the defaults that rclpy's would have."""
    values = []
    for _, (kind, detail) in types.fielddefs[name][1]:
        if kind.name == "NAME":
            values.append(bag_message(types, detail))
        elif kind.name == "BASE":
            values.append({"string": "", "bool": False}.get(detail[0], 0))
        else:
            (entry_kind, entry), length = detail
            numbers = entry_kind.name == "BASE" and entry[0] != "string"
            values.append(np.zeros(length) if numbers else [])
    return types.types[name](*values)


@pytest.fixture(params=["rclpy", "rosbags"])
def make(request):
    if request.param == "rclpy":
        pytest.importorskip("sensor_msgs.msg", reason="needs ROS 2's messages")
    else:
        typesys = pytest.importorskip("rosbags.typesys", reason="needs `pip install rosbags`")
        types = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)

    def make_message(name, /, **values):
        if request.param == "rclpy":
            package, _, kind = name.split("/")
            message = getattr(importlib.import_module(f"{package}.msg"), kind)()
        else:
            message = bag_message(types, name)
        for field, value in values.items():
            setattr(message, field, value)
        return message

    return make_message


def labeled(make, entries):
    message = make(ARRAY, data=list(entries.values()))
    dimension = "std_msgs/msg/MultiArrayDimension"
    message.layout.dim = [make(dimension, label=label, size=1) for label in entries]
    return message


def test_usual_fields():
    assert usual_field("std_msgs/msg/UInt16") == "data"
    assert usual_field("sensor_msgs/msg/BatteryState") == "voltage"
    assert [usual_field(name) for name in (IMU, ARRAY, "std_msgs/msg/String")] == [None] * 3


def test_paths(make):
    message = make(IMU, orientation_covariance=np.arange(9.0))
    message.linear_acceleration.z = 9.8
    fields = ["linear_acceleration.z", "orientation_covariance[2]", "orientation_covariance.8"]
    read = field_reader(make(IMU), IMU, fields)
    assert read(message) == (9.8, 2, 8)
    message.linear_acceleration.z = math.nan
    assert read(message) is None


def test_numeric_fields_leave_out_text_and_constants(make):
    found = numeric_fields(make(RANGE))
    assert found[:5] == ["radiation_type", "field_of_view", "min_range", "max_range", "range"]
    assert found[-2:] == ["header.stamp.sec", "header.stamp.nanosec"]


@pytest.mark.parametrize(
    ("low", "high", "value", "expected"),
    [
        (0.0, 0.0, 5.5, (5.5,)),
        (0.0, 0.0, math.inf, None),
        (0.5, 4.0, 4.0, (4.0,)),
        (0.5, 4.0, 4.5, None),
        (0.5, 4.0, 0.0, None),
        (0.5, 4.0, -math.inf, None),
    ],
)
def test_ranges(make, low, high, value, expected):
    read = field_reader(make(RANGE), RANGE, [])
    assert read(make(RANGE, min_range=low, max_range=high, range=value)) == expected


@pytest.mark.parametrize(
    ("name", "field", "valid", "invalid"),
    [
        ("LaserScan", "ranges[0]", {"ranges": [2.0], "range_max": 3.0}, {"range_max": 1.0}),
        ("LaserScan", "ranges.0", {"ranges": [2.0]}, {"range_min": 2.5, "range_max": 9.0}),
        ("Illuminance", "illuminance", {"illuminance": 2.0}, {"illuminance": -1.0}),
        ("RelativeHumidity", "", {"relative_humidity": 2.0}, {"relative_humidity": -1.0}),
        ("BatteryState", "", {"voltage": 2.0}, {"voltage": 0.0}),
        ("BatteryState", "charge", {"charge": 2.0, "present": True}, {"present": False}),
        ("BatteryState", "percentage", {"percentage": 2.0, "voltage": 9.0}, {"percentage": -0.01}),
        ("BatteryState", "", {"voltage": 2.0}, {"voltage": float(np.float32(65.535))}),
        ("Temperature", "", {"temperature": 2.0}, {"temperature": -999.0}),
        ("CameraInfo", "k[4]", {"k": np.full(9, 2.0)}, {"k": np.zeros(9)}),
    ],
)
def test_a_message_that_calls_its_value_invalid_gives_no_reading(make, name, field, valid, invalid):
    name = f"sensor_msgs/msg/{name}"
    read = field_reader(make(name), name, [field] if field else [])
    assert read(make(name, **valid)) == (2,)
    assert read(make(name, **valid | invalid)) is None


@pytest.mark.parametrize(
    ("status", "latitude", "counts"),
    [(0, 48.0, True), (0, 0.0, False), (-1, 48.0, False), (-2, 48.0, True), (-2, 0.0, False)],
)
def test_a_fix_also_inside_another_message(make, status, latitude, counts):
    name = "sensor_msgs/msg/NavSatFix"
    fix = make(name, latitude=latitude)
    fix.status.status = status
    expected = (latitude,) if counts else None
    assert field_reader(make(name), name, ["latitude"])(fix) == expected
    read = field_reader(SimpleNamespace(gps=make(name)), "my/msg/State", ["gps.latitude"])
    assert read(SimpleNamespace(gps=fix)) == expected


@pytest.mark.parametrize(
    ("field", "huge", "counts"),
    [
        ("pose.pose.position.x", [], True),
        ("pose.pose.position.x", range(6), False),
        ("pose.pose.position.z", [2, 3, 4], True),  # a planar robot
        ("pose.pose.orientation.x", [2, 3, 4], True),
        ("pose.pose.orientation.z", [3, 4, 5], False),
        ("twist.twist.linear.x", range(6), False),
    ],
)
def test_odometry_that_has_lost_track(make, field, huge, counts):
    name = "nav_msgs/msg/Odometry"
    message = make(name)
    message.pose.pose.orientation.w = 1.0
    for axis in huge:
        message.pose.covariance[7 * axis] = message.twist.covariance[7 * axis] = 9999
    assert (field_reader(make(name), name, [field])(message) is not None) == counts


def test_a_pose_of_seven_zeros_is_none(make):
    name = "geometry_msgs/msg/PoseStamped"
    message, read = make(name), field_reader(make(name), name, ["pose.position.x"])
    message.pose.orientation.w = 0.0
    assert read(message) is None
    message.pose.position.y = 1.0  # a tracker that gives positions alone
    assert read(message) == (0,)


def test_an_orientation_that_stays_while_the_gyro_turns_is_none(make):
    message, read = make(IMU), field_reader(make(IMU), IMU, ["orientation.z"])

    def readings(z, turn_rate, count):
        message.orientation.z, message.orientation.w = z, 1.0
        message.angular_velocity.z = turn_rate
        return [read(message) is not None for _ in range(count)]

    assert readings(0.0, 0.02, 9) == [True] * 9  # at rest
    assert readings(0.0, 0.2, 2) + readings(0.0, 0.0, 2) == [False] * 4
    assert readings(0.5, 0.2, 4) == [True, True, False, False]


def transforms(make, *children):
    entries = [make("geometry_msgs/msg/TransformStamped", child_frame_id=x) for x in children]
    for place, entry in enumerate(entries):
        entry.header.frame_id, entry.transform.translation.x = "map", float(place)
    return SimpleNamespace(transforms=entries)


def test_an_entry_is_picked_by_a_key_of_its_own(make):
    fields = ["transforms[child_frame_id=tag_3].transform.translation.x"]
    read = field_reader(transforms(make), "tf2_msgs/msg/TFMessage", fields)
    origin_of = origin_reader(transforms(make), fields)
    assert read(found := transforms(make, "wheel", "/tag_3")) == (1,)
    assert origin_of(found).for_others(is_position=True) == "map"
    assert read(other := transforms(make, "wheel")) is origin_of(other) is None


def test_an_entry_is_picked_by_a_list_beside_it_and_a_bare_index_has_a_name(make):
    name = "sensor_msgs/msg/JointState"
    joints = make(name, name=["pan", "lift"], position=[1.5, 0.41])
    assert field_reader(make(name), name, ["position[name=lift]"])(joints) == (0.41,)
    assert origin_reader(make(name), ["position[0]"])(joints).entries == (
        ("pan", "position[name=pan]"),
    )
    for wrong in ("position[nmae=lift]", "position[name=]", "position[name=lift].x", "[name=a]"):
        with pytest.raises(SettingsError, match="has no numeric field"):
            field_reader(make(name), name, [wrong])


def test_a_message_is_picked_by_its_frame(make):
    read, message = field_reader(make(RANGE), RANGE, ["range[header.frame_id=left]"]), make(RANGE)
    for frame, distance, expected in (("left", 2, (2,)), ("right", 2, None), ("left", 9, None)):
        message.header.frame_id, message.range, message.max_range = frame, float(distance), 4.0
        assert read(message) == expected


def test_only_the_part_of_an_imu_with_a_covariance_of_minus_1_is_dropped(make):
    message = make(IMU, angular_velocity_covariance=np.full(9, -1.0))
    assert field_reader(make(IMU), IMU, ["angular_velocity.z"])(message) is None
    assert field_reader(make(IMU), IMU, ["linear_acceleration.z"])(message) == (0,)


@pytest.mark.parametrize("fields", [["x"], ["y", "x"]])
def test_valid_range_includes_its_ends(make, fields):
    name = "geometry_msgs/msg/Point"
    read = field_reader(make(name), name, fields, valid_range=(-40, 85))
    found = [read(make(name, x=x)) for x in (-127.0, -40.0, 85.0, 85.5)]
    assert [each and each[-1] for each in found] == [None, -40, 85, None]


def test_an_index_past_the_end_drops_the_reading(make):
    read = field_reader(make(ARRAY), ARRAY, ["data[1]"])
    assert read(make(ARRAY, data=[1.0, 2.0])) == (2,)
    assert read(make(ARRAY, data=[1.0])) is None


def test_fields_inside_a_list_that_the_sample_leaves_empty(make):
    name = "geometry_msgs/msg/Polygon"
    read = field_reader(make(name), name, ["points[0].y"])
    assert read(make(name, points=[make("geometry_msgs/msg/Point32", y=2.0)])) == (2,)


def test_labels_are_looked_up_in_each_message(make):
    read = field_reader(make(ARRAY), ARRAY, ["position.x", "data.0"])
    assert read(labeled(make, {"data.0": 1.0, "position.x": 2.0})) == (2, 1)
    assert read(labeled(make, {"position.x": 3.0, "data.0": 4.0})) == (3, 4)
    assert read(labeled(make, {"other": 3.0})) is None
    with pytest.raises(SettingsError, match="numeric fields are: a, b, data"):
        field_reader(labeled(make, {"a": 1.0, "b": 2.0}), ARRAY, ["c"])


@pytest.mark.parametrize(
    "fields",
    [[], [""], ["orientation"], ["orientation.q"], ["header.frame_id"], ["orientation.x.real"]],
)
def test_a_wrong_field_lists_the_right_ones(make, fields):
    with pytest.raises(SettingsError, match=r"numeric fields are: orientation\.x, "):
        field_reader(make(IMU), IMU, fields)
