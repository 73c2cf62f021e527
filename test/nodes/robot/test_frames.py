"""`frame` and `publish_tf`, on real tf2."""

import math
import random
from collections import deque
from importlib.util import find_spec

import pytest
from geometry_msgs.msg import PoseStamped, TransformStamped
from nodes.robot.test_quantity_nodes import TAGS, last, marker, named, nodes, places
from rclpy.time import Time
from std_msgs.msg import Float64, Float64MultiArray
from visualization_msgs.msg import MarkerArray

from dmed_ros.nodes.robot.estimator import DmedNode

# Under launch_testing's plugin, `importorskip` would hide every test of this folder.
pytestmark = pytest.mark.skipif(not find_spec("tf2_ros"), reason="needs ROS 2's tf2")
if find_spec("tf2_ros"):
    import tf2_ros

DOCK = named(dock={"frame": "map", "stationary": True, "publish_tf": True}, air={})


def transform(parent, child, x, y, yaw, seconds=0.0):
    made = TransformStamped(child_frame_id=child)
    made.header.frame_id, made.header.stamp = (
        parent,
        Time(nanoseconds=round(1e9 * seconds)).to_msg(),
    )
    made.transform.translation.x, made.transform.translation.y = float(x), float(y)
    made.transform.rotation.z, made.transform.rotation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return made


class Turning:
    """Robots that turn on the spot at 1 rad/s. Transforms come a second after the images."""

    def __init__(self, lab, errors):
        self.dock, self.looking = (5.0, 1.0, 0.5), set(errors)
        self._lab, self._errors, self._late, self._random = lab, errors, deque(), random.Random(1)
        self._tf = tf2_ros.TransformBroadcaster(lab.node)
        self._cameras = {n: lab.publisher(f"/tb{n}/dock/reading", PoseStamped) for n in errors}
        lab.every(0.1, self._tick)

    def _tick(self):
        now = self._lab.seconds
        self._late.append(
            [
                transform("map", f"tb{n}/camera", n, off, now + n, now)
                for n, off in self._errors.items()
            ]
        )
        if len(self._late) > 10:
            self._tf.sendTransform(self._late.popleft())
        for n in self.looking:
            (x, y, yaw), own = [self._random.gauss(each, 0.01) for each in self.dock], now + n
            seen = PoseStamped(header=transform(f"tb{n}/camera", "", 0, 0, 0, now).header)
            seen.pose.position.x = math.cos(own) * (x - n) + math.sin(own) * y
            seen.pose.position.y = math.cos(own) * y - math.sin(own) * (x - n)
            seen.pose.orientation = transform("", "", 0, 0, yaw - own).transform.rotation
            self._cameras[n].publish(seen)


def is_at(values, x, y, yaw):
    return list(values) == pytest.approx(
        [x, y, 0, 0, 0, math.sin(yaw / 2), math.cos(yaw / 2)], abs=0.03
    )


def run(lab, seconds):
    end = lab.seconds + seconds
    lab.until(lambda: lab.seconds >= end)


@pytest.mark.slow
def test_turning_robots_find_the_dock_name_the_one_that_is_off_and_follow_a_move(lab):
    fleet = nodes(lab, 5, **DOCK)
    world = Turning(lab, {0: 0, 1: 0, 2: 0, 3: 2})
    lab.told("/tb3/dmed_node: dock", "This robot's sensor is an outlier")
    told = lab.watch("/tb4/dock/settled_median", Float64MultiArray, 100)
    run(lab, 5)
    assert is_at(told[-1].data, 5, 1, 0.5)
    assert lab.details("/tb0/dmed_node: dock")["outliers"] == "tb3"

    world.looking = set()
    run(lab, 5)
    world.dock, world.looking = (8.0, -2.0, 2.0), {0}
    run(lab, 5)
    assert is_at(told[-1].data, 5, 1, 0.5)
    world.looking, rounds = {1}, fleet[0].robot.sequence
    run(lab, 2)
    assert is_at(told[-1].data, 8, -2, 2)
    assert fleet[0].robot.sequence - rounds == pytest.approx(20, abs=1)

    buffer = tf2_ros.Buffer()
    listener = tf2_ros.TransformListener(buffer, lab.node)
    lab.until(lambda: buffer.can_transform("map", "dock", Time()))
    found = buffer.lookup_transform("map", "dock", Time()).transform
    at, q = found.translation, found.rotation
    assert is_at([at.x, at.y, at.z, q.x, q.y, q.z, q.w], 8, -2, 2)
    listener.unregister()


def test_a_reading_with_no_transform_is_dropped_and_counted_and_holds_nothing_up(lab):
    nodes(lab, 2, **DOCK)
    seen = PoseStamped()
    seen.header.frame_id = "nowhere"
    lab.publish("/tb0/dock/reading", seen)
    for n in range(2):
        lab.publish(f"/tb{n}/air/reading", Float64(data=21.0))
    lab.told("/tb0/dmed_node: dock", "cannot be put in 'map'", "does not exist")
    details = lab.details("/tb0/dmed_node: dock")
    assert (int(details["dropped_readings"]) > 0, details["readings"]) == (True, "0")
    assert last(lab, "/tb0/air/settled_median", Float64).data == 21


def test_each_marker_is_turned_from_its_own_frame(lab):
    cameras = [transform("map", "left", 1, 0, math.pi / 2), transform("map", "right", 0, 1, 0)]
    static = tf2_ros.StaticTransformBroadcaster(lab.node)
    static.sendTransform(cameras)
    nodes(lab, 2, **named(tags=TAGS | {"frame": "map"}))
    lab.publish(
        "/tb0/tags/reading",
        MarkerArray(markers=[marker(7, 2, 0, "left"), marker(8, 0, 0, "right")]),
    )
    lab.publish(
        "/tb1/tags/reading", MarkerArray(markers=[marker(7, 1, 1, "right"), marker(8, 0, 1)])
    )
    told = last(lab, "/tb0/tags/settled_median", MarkerArray, lambda x: len(x.markers) == 2)
    assert places(told) == {7: pytest.approx((1, 2)), 8: pytest.approx((0, 1))}
    assert {each.header.frame_id for each in told.markers} == {"map"}


def test_tags_from_tf_go_back_onto_tf_and_are_not_read_again(lab):
    from tf2_msgs.msg import TFMessage

    tags = {"sensor_topic": "/tf", "each": "transforms", "key_field": "child_frame_id"}
    nodes(lab, 2, **named(tags=tags | {"publish_tf": True}))
    lab.publish("/tf", TFMessage(transforms=[transform("map", "tag_3", 4, 1, 1)]))
    (told,) = last(lab, "/tb0/tags/settled_median", TFMessage).transforms
    assert (told.header.frame_id, told.child_frame_id) == ("map", "tag_3")
    assert told.transform.rotation.z == pytest.approx(math.sin(0.5))
    heard = lab.watch("/tf", TFMessage, 100)
    run(lab, 4)
    assert {x.child_frame_id for each in heard for x in each.transforms} == {"tag_3", "tags/tag_3"}


def test_a_number_has_no_frame_to_be_turned_into(lab):
    lab.add(DmedNode, "a", frame="map", sensor_field="data")
    lab.publish("/a/reading", Float64(data=1.0))
    lab.told("/a/dmed_node", "frame: expected the fields of one point or pose, found data")
