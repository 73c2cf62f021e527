"""Real nodes with decisions, named quantities, keys and sightings."""

import csv
import gzip
import math
import os
from collections import deque

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from nodes.robot.fleet import Fleet
from rclpy.parameter import Parameter
from sensor_msgs.msg import BatteryState, JointState, Temperature
from std_msgs.msg import Float64, Float64MultiArray
from std_srvs.srv import Trigger
from visualization_msgs.msg import Marker, MarkerArray

from dmed_ros.errors import SettingsError
from dmed_ros.nodes.robot.estimator import DmedNode
from dmed_ros.nodes.toolkit.wire import LATCHED

XY = ["pose.position.x", "pose.position.y"]
TAGS = {"each": "markers", "key_field": "id", "sensor_field": XY, "stationary": True}


def named(**quantities):
    own = {f"{name}.{k}": v for name, given in quantities.items() for k, v in given.items()}
    return {"quantities": list(quantities), **own}


def nodes(lab, count, **parameters):
    return [lab.add(DmedNode, f"tb{n}", shared_topic="/air", **parameters) for n in range(count)]


def marker(key, x, y, frame="map", **more):
    made = Marker(id=key, type=Marker.CUBE, **more)
    made.header.frame_id, made.pose.position.x, made.pose.position.y = frame, float(x), float(y)
    return made


def places(message):
    return {each.id: (each.pose.position.x, each.pose.position.y) for each in message.markers}


def last(lab, topic, kind, holds=lambda _: True):
    heard = lab.watch(topic, kind)
    heard.clear()
    lab.until(lambda: heard and holds(heard[-1]))
    return heard[-1]


def decide(lab, service):
    answer = lab.call(Trigger, service, Trigger.Request())
    return answer.success, answer.message


def test_a_decision_comes_once_and_waits_for_late_subscribers(lab):
    fleet = Fleet(lab, 3)
    assert decide(lab, "/tb0/dmed/decide") == (
        False,
        "Cannot decide: not settled: no estimate yet.",
    )
    heard = lab.watch("/tb1/decision", Float64MultiArray, LATCHED)
    for n in range(3):
        fleet.drive(n, Temperature(temperature=20.0 + n))
    fleet.until_all_are_told()
    assert decide(lab, "/tb0/dmed/decide") == (True, "Asked for decision 1.")
    lab.until(lambda: heard)
    for enabled in (False, True):
        fleet.nodes[1].set_parameters([Parameter("enabled", value=enabled)])
    lab.until(lambda: fleet.nodes[1].robot.decision)
    late = lab.watch("/tb2/decision", Float64MultiArray, LATCHED)
    lab.until(lambda: late)
    assert [list(each.data) for each in heard + late] == [[1, 21]] * 2
    assert [each.label for each in late[0].layout.dim] == ["number", "temperature"]
    assert lab.details("/tb0/dmed_node")["decision_value"] == "21.0"


def test_another_rule_refuses_with_the_reason(lab):
    lab.add(DmedNode, "a", rule="tracking")
    assert "rule tracking keeps no list of members" in decide(lab, "/a/dmed/decide")[1]


def test_each_quantity_has_its_topics_parameters_and_status(lab):
    battery = {"sensor_topic": "battery_state", "sensor_field": "percentage", "quantile": 0.0}
    fleet = nodes(lab, 3, **named(air={}, battery=battery))
    air = [lab.publish(f"/tb{n}/air/reading", Float64(data=20.0 + n)) for n in range(3)]
    for n in range(3):
        lab.publish(f"/tb{n}/battery_state", BatteryState(percentage=0.25 * (1 + n), present=True))
    assert last(lab, "/tb0/air/settled_median", Float64).data == 21
    for driver in air:
        driver.cancel()
    lab.told("/tb0/dmed_node: air", "No reading on /tb0/air/reading")
    assert last(lab, "/tb0/battery/settled_median", Float64).data == 0.25
    assert lab.verdict("/tb0/dmed_node: battery") == "Settled."

    decisions = lab.watch("/tb2/battery/decision", Float64MultiArray, LATCHED)
    assert fleet[0].set_parameters([Parameter("battery.decide_below", value=0.3)])[0].successful
    lab.until(lambda: decisions)
    assert list(decisions[0].data) == [1, 0.25]
    refusal = fleet[0].set_parameters([Parameter("quantile", value=0.3)])[0].reason
    assert refusal == "quantile: set a quantity's own, such as air.quantile"


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        (named(air={"quantil": 1}), "air: a quantity has no parameter 'quantil'; did you mean"),
        (named(air={"rate": 1}), "air: .* 'rate'; it is the whole node's"),
        (named(air={"quantile": 7}), "air: quantile: expected a number"),
        (named(air={}) | {"rule": "dmed"}, "quantities: needs rule: census"),
        (named(tags={"each": "markers"}), "tags: each: needs a key_field"),
        (named(tags=TAGS | {"decide_below": 1}), "with key_field there is no one value"),
        (named(tags=TAGS) | {"packet_bytes": 60}, "tags: packet_bytes: 60 is too small"),
        ({"quantities": ["a", "a"]}, "different names"),
        ({"quantities": ["a.b"]}, "a name of letters"),
    ],
)
def test_what_cannot_work_is_refused(lab, parameters, cause):
    with pytest.raises(SettingsError, match=cause):
        lab.add(DmedNode, "a", **parameters)


def test_markers_that_two_robots_have_seen_reach_all(lab):
    nodes(lab, 3, **named(tags=TAGS))
    cameras = [lab.publisher(f"/tb{n}/tags/reading", MarkerArray) for n in range(3)]
    gone = marker(9, 0, 0, action=Marker.DELETE)
    cameras[0].publish(MarkerArray(markers=[marker(10, 1, 2), marker(7, 5, 0), gone]))
    cameras[1].publish(MarkerArray(markers=[marker(7, 5, 0.125), marker(3, 8, 8), gone]))
    told = last(lab, "/tb2/tags/settled_median", MarkerArray)
    assert (places(told), told.markers[0].header.frame_id) == ({7: (5, 0.0625)}, "map")
    cameras[2].publish(MarkerArray(markers=[marker(10, 1, 2)]))
    told = last(lab, "/tb0/tags/settled_median", MarkerArray, lambda x: len(x.markers) == 2)
    assert [(each.id, each.type) for each in told.markers] == [(7, Marker.CUBE), (10, Marker.CUBE)]
    lab.told("/tb0/dmed_node: tags", "Settled on 2 of 3 keys.")
    rows = last(lab, "/tb0/tags/dmed/report", DiagnosticArray).status[1:]
    assert [(x.name, x.message) for x in rows] == [
        ("3", "not settled"),
        ("7", "settled"),
        ("10", "settled"),
    ]
    assert "no one value" in decide(lab, "/tb0/tags/dmed/decide")[1]


@pytest.mark.parametrize("given", [{"sensor_field": "position"}, {"each": "position"}])
def test_joints_in_any_order_until_one_falls_silent(lab, given):
    nodes(lab, 2, key_field="name", sensor_timeout_seconds=1.0, **given)
    first = JointState(name=["lift", "pan"], position=[0.5, 1.0], effort=[3.0])
    lab.publish("/tb0/reading", first)
    lab.publish("/tb1/reading", JointState(name=["pan", "lift"], position=[1.0, 0.5]))
    told = last(lab, "/tb0/settled_median", JointState)
    assert (told.name, list(told.position), list(told.effort)) == (["lift", "pan"], [0.5, 1], [])
    first.name, first.position = ["pan"], [1.0]
    last(lab, "/tb1/settled_median", JointState, lambda told: told.name == ["pan"])


def test_a_message_that_is_one_entry_with_text_for_a_key(lab):
    nodes(lab, 2, key_field="header.frame_id", stationary=True)
    for n in range(2):
        room = lab.publisher(f"/tb{n}/reading", Temperature)
        for name, celsius in (("hall", 18.0), ("Küche 2", 23.0)):
            message = Temperature(temperature=celsius)
            message.header.frame_id = name
            room.publish(message)
    heard = lab.watch("/tb0/settled_median", Temperature, 100)
    lab.until(lambda: len(heard) > 5)
    assert {(x.header.frame_id, x.temperature) for x in heard} == {("hall", 18), ("Küche 2", 23)}


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (
            {"each": "marker", "key_field": "id"},
            "no list of messages 'marker'; its lists are: markers",
        ),
        ({"each": "markers", "key_field": "pose"}, "has no number or text 'pose'; its fields are"),
        (TAGS | {"sensor_field": "pose.x"}, "Marker has no numeric field 'pose.x'"),
    ],
)
def test_fields_that_the_type_lacks_are_named(lab, given, cause):
    lab.add(DmedNode, "a", **given)
    lab.publish("/a/reading", MarkerArray())
    lab.told("/a/dmed_node", cause)


def test_a_stationary_pose_needs_no_field_and_outlasts_its_sensor(lab):
    nodes(lab, 3, **named(dock={"stationary": True, "sensor_type": "geometry_msgs/PoseStamped"}))
    seen = PoseStamped()
    seen.header.frame_id, seen.pose.position.x = "map", 3.0
    for n in range(2):
        lab.publisher(f"/tb{n}/dock/reading", PoseStamped).publish(seen)
    end = lab.seconds + 8
    lab.until(lambda: lab.seconds > end)
    told = last(lab, "/tb2/dock/settled_median", Float64MultiArray)
    assert list(told.data) == [3, 0, 0, 0, 0, 0, 1]
    stamped = lab.watch("/tb2/dock/median_stamped", PoseStamped, LATCHED)
    lab.until(lambda: stamped)
    assert (stamped[-1].pose.position.x, stamped[-1].header.frame_id) == (3, "map")
    assert lab.verdict("/tb0/dmed_node: dock") == "Settled."


def test_without_tf2_the_node_says_what_to_install(lab):
    (lab.folder / "tf2_ros.py").write_text("raise ModuleNotFoundError(name='tf2_ros')")
    path = os.pathsep.join([str(lab.folder), os.environ.get("PYTHONPATH", "")])
    run = lab.start("dmed_node", "/a", environment={"PYTHONPATH": path}, frame="map")
    assert run.wait() == 2
    assert "tf2_ros is missing; install it by: sudo apt install ros-$ROS_DISTRO-tf2" in run.log


@pytest.mark.long
def test_the_landmarks_that_five_real_robots_saw(lab, shared):
    folder, robots = shared / "data/mrclam", [f"robot_{n}" for n in range(1, 6)]
    with gzip.open(folder / "sightings.csv.gz", "rt") as file:
        sightings = deque(csv.DictReader(file))
    for n, name in enumerate(robots):
        lab.add(DmedNode, name, neighbors=robots[max(n - 1, 0) : n + 2], **named(tags=TAGS))
    cameras = {name: lab.publisher(f"/{name}/tags/reading", MarkerArray, 100) for name in robots}
    began = lab.seconds

    def replay():
        while sightings and float(sightings[0]["time"]) <= lab.seconds - began:
            _, robot, landmark, x, y = sightings.popleft().values()
            cameras[robot].publish(MarkerArray(markers=[marker(int(landmark), x, y)]))

    lab.every(0.1, replay)
    lab.until(lambda: not sightings, 900)
    end = lab.seconds + 20
    lab.until(lambda: lab.seconds > end)
    maps = [places(last(lab, f"/{name}/tags/settled_median", MarkerArray)) for name in robots]
    with (folder / "landmarks.csv").open() as file:
        truth = {int(key): (float(x), float(y)) for key, x, y in list(csv.reader(file))[1:]}
    assert maps == [maps[0]] * 5 and maps[0].keys() == truth.keys()
    rms = math.sqrt(sum(math.dist(maps[0][key], truth[key]) ** 2 for key in truth) / len(truth))
    print(f"RMS error: {rms:.4f} m")
    assert rms <= 0.045
