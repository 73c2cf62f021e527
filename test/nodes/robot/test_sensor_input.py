"""Any driver's topic becomes a reading, or diagnostics say why not."""

import math
import signal
import statistics

import pytest
from geometry_msgs.msg import Point, PointStamped, PoseStamped
from nav_msgs.msg import Path
from rclpy.qos import qos_profile_sensor_data
from rclpy.serialization import serialize_message
from sensor_msgs import msg as sensors
from std_msgs.msg import Float32, Float64, Float64MultiArray

from dmed_ros.nodes.robot.estimator import DmedNode
from dmed_ros.nodes.robot.sensor_input import SensorInput
from dmed_ros.nodes.toolkit.wire import LATCHED


def test_the_usual_types_need_no_settings(lab):
    messages = {
        "a": Float64(data=7.5),
        "b": Float32(data=7.5),
        "c": sensors.Temperature(temperature=7.5),
        "d": sensors.FluidPressure(fluid_pressure=7.5),
        "e": sensors.Range(range=7.5),  # with both limits 0, as many drivers leave them
        "f": sensors.Illuminance(illuminance=7.5),
        "g": sensors.RelativeHumidity(relative_humidity=7.5),
        "h": sensors.BatteryState(voltage=7.5),
    }
    for name, message in messages.items():
        lab.add(DmedNode, name)
        lab.publish(f"/{name}/reading", message)
    lab.agree(messages, 7.5, 0)


def test_other_types_take_a_field_or_a_list_of_them(lab):
    for name, field in {"a": "point.z", "b": ["point.y", "point.x"]}.items():
        lab.add(DmedNode, name, sensor_topic="/place", sensor_field=field)
    lab.publish("/place", PointStamped(point=Point(x=1.0, y=2.0, z=3.0)))
    vectors = lab.watch("/b/median_vector", Float64MultiArray, LATCHED)
    lab.agree("a", 3, 0)
    lab.until(lambda: vectors)
    assert list(vectors[-1].data) == [2, 1]
    assert [dimension.label for dimension in vectors[-1].layout.dim] == ["point.y", "point.x"]


def test_a_rounds_readings_are_averaged_and_none_counts_twice(lab):
    node = lab.add(DmedNode, "a", rule="dmed")
    sensor = SensorInput(node, "/probe", node.settings, lambda *_: None)
    publisher = lab.publisher("/probe", Float64)
    for value in (1.0, math.nan, 2.0, math.inf, 6.0, -math.inf):
        publisher.publish(Float64(data=value))
    lab.until(lambda: sensor.accepted + sensor.dropped == 6)
    assert [sensor.take(0.1, node.robot.rule.combine) for _ in range(2)] == [[3.0], None]
    assert sensor.dropped == 3


def test_best_effort_latched_late_and_slow_sensors_are_all_used(lab):
    latched = lab.node.create_publisher(Float64, "/latched/reading", LATCHED)
    latched.publish(Float64(data=4.0))
    lab.publish("/best_effort/reading", Float64(data=4.0), qos=qos_profile_sensor_data)
    lab.publish("/slow/reading", Float64(data=4.0), rate=0.5)
    names = ["best_effort", "slow", "late"]
    nodes = [lab.add(DmedNode, name) for name in names]
    nodes += [lab.add(DmedNode, "latched", sensor_timeout_seconds=0.1)]
    lab.told("/late/dmed_node", "nobody publishes it")
    assert math.isnan(lab.median("late"))
    lab.publish("/late/reading", Float64(data=4.0))
    lab.agree([*names, "latched"], 4, 0)
    assert all(node.robot.voting for node in nodes)


def test_a_stream_that_is_transient_local_times_out(lab):
    node = lab.add(DmedNode, "a", sensor_timeout_seconds=0.5)
    stream = lab.publish("/a/reading", Float64(data=4.0), qos=LATCHED)
    lab.agree("a", 4, 0)
    stream.cancel()
    lab.told("/a/dmed_node", "its publisher is silent", "does not vote")
    assert not node.robot.voting


@pytest.mark.parametrize("updates", [1, 2])
def test_a_latched_value_holds_but_after_updates_only_while_its_driver_lives(lab, updates):
    node = lab.add(DmedNode, "a", rule="census", sensor_timeout_seconds=0.1)
    driver = lab.publisher("/a/reading", Float64, LATCHED)
    for value in range(updates):
        driver.publish(Float64(data=float(value)))
        lab.agree("a", value, 0.01)
    lab.node.destroy_publisher(driver)
    lab.until(lambda: not node.count_publishers("/a/reading"))
    for _ in range(3):
        lab.details("/a/dmed_node")
    assert node.robot.voting == (updates == 1)


@pytest.mark.parametrize("invalid", [math.nan, -127.0])
def test_an_invalid_latched_value_ends_the_vote(lab, invalid):
    node = lab.add(DmedNode, "a", valid_range=[-40, 85])
    driver = lab.publisher("/a/reading", Float64, LATCHED)
    driver.publish(Float64(data=4.0))
    lab.agree("a", 4, 0)
    driver.publish(Float64(data=invalid))
    lab.told("/a/dmed_node", "the last 1 were NaN", "does not vote")
    assert not node.robot.voting
    driver.publish(Float64(data=6.0))
    lab.until(lambda: node.robot.voting)


@pytest.mark.slow
def test_messages_that_are_slow_to_decode_are_skipped_and_the_newest_counts(lab):
    """A burst of them takes any machine longer to decode than a node has to spare at once."""
    node = lab.start("dmed_node", "/a", rule="census", sensor_field="poses[0].pose.position.x")
    publisher, path = lab.publisher("/a/reading", Path, 100), Path(poses=[PoseStamped()] * 1000)
    old = serialize_message(path)
    path.poses[0].pose.position.x = 7.0
    for data in [old] * 59 + [serialize_message(path)]:
        publisher.publish(data)
    lab.until(lambda: lab.median("a") == 7)
    details = lab.details("/a/dmed_node")
    assert int(details["skipped_readings"]) > 0
    assert int(details["skipped_readings"]) + int(details["readings"]) == 60
    assert node.interrupt(signal.SIGTERM).wait() == 0


def test_a_message_that_is_too_short_for_its_type_is_named(lab):
    lab.add(DmedNode, "a")
    publisher = lab.publisher("/a/reading", sensors.Range)
    publisher.publish(serialize_message(sensors.Range())[:-8])
    lab.told("/a/dmed_node", "do not fit this ROS's definition")
    publisher.publish(sensors.Range(range=2.0))
    lab.agree("a", 2, 0)


def test_a_fast_sensor_is_averaged_whole(lab):
    """A burst is a round's worth of a sensor at 1 kHz. No round runs until all have arrived."""
    lab.start("dmed_node", "/a", rule="dmed", rate=0.001)
    publisher, medians = lab.publisher("/a/reading", Float64, 100), lab.medians("a")
    values = [float(n * n % 977) ** 2 for n in range(300)]
    for sent in (100, 200, 300):
        for value in values[sent - 100 : sent]:
            publisher.publish(Float64(data=value))
        lab.until(lambda sent=sent: lab.details("/a/dmed_node")["readings"] == str(sent))
    lab.set_parameter("/a/dmed_node", "rate", 10)
    lab.until(lambda: medians)
    assert medians[0].data == pytest.approx(statistics.fmean(values), rel=1e-12)


def test_a_driver_that_comes_back_with_another_qos_is_followed(lab):
    lab.add(DmedNode, "a", rule="tracking", rate=50.0)
    reliable = lab.publisher("/a/reading", Float64)
    reliable.publish(Float64(data=1.0))
    lab.agree("a", 1, 0)
    lab.node.destroy_publisher(reliable)
    lab.publish("/a/reading", Float64(data=9.0), qos=qos_profile_sensor_data)
    lab.agree("a", 9, 0.1)


def test_infinite_ranges_are_dropped_and_counted(lab):
    lab.add(DmedNode, "a")
    message = sensors.Range(range=math.inf, min_range=0.1, max_range=4.0)
    lab.publish("/a/reading", message)
    lab.told("/a/dmed_node", "infinite", "does not vote")
    message.range = 2.0
    lab.agree("a", 2, 0)
    assert int(lab.details("/a/dmed_node")["dropped_readings"]) > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        (
            {"sensor_topic": "tmep"},
            ["/a/tmep", "nobody publishes", "/a/temp (sensor_msgs/msg/Temp"],
        ),
        (
            {"sensor_type": "sensor_msgs/msg/Range"},
            ["Range", "carries sensor_msgs/msg/Temperature"],
        ),
        ({"sensor_field": "celsius"}, ["'celsius'", "temperature, variance"]),
    ],
)
def test_a_wrong_topic_type_or_field_is_named_with_what_exists(lab, parameters, words):
    lab.publish("/a/temp", sensors.Temperature(temperature=20.0))
    node = lab.start("dmed_node", "/a", **{"sensor_topic": "temp", **parameters})
    lab.told("/a/dmed_node", *words)
    lab.until(lambda: all(word in node.log for word in words))


def test_a_silent_robot_stops_voting_but_follows_the_group(lab):
    settings = {"rule": "tracking", "sensor_timeout_seconds": 0.5}
    lab.robots({"a": 1, "b": 2, "c": 3}, **settings)
    timers = [lab.publish(f"/{name}/reading", Float64(data=9.0)) for name in "de"]
    for name in "de":
        lab.add(DmedNode, name, rate=50.0, shared_topic="/air", **settings)
    lab.agree("abcde", 3, 0.05)
    for timer in timers:
        timer.cancel()
    lab.told("/d/dmed_node", "No reading on /d/reading", "silent", "does not vote")
    lab.agree("abcde", 2, 0.05)
