"""Picking numbers out of messages, both rclpy's and the bag reader's."""

import importlib
import math
from types import SimpleNamespace

import numpy as np
import pytest

from dmed_ros.errors import SettingsError
from dmed_ros.sensing.fields import field_reader, numeric_fields, usual_field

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

    def make_message(name, **values):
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
