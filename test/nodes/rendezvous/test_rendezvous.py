"""The controller, and the markers that show it."""

import json
import math

import pytest
from geometry_msgs.msg import PointStamped, PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Float64MultiArray
from visualization_msgs.msg import MarkerArray

from dmed_ros.nodes.rendezvous.node import Rendezvous
from dmed_ros.nodes.rendezvous.steering import Steering
from dmed_ros.nodes.robot.estimator import DmedNode
from dmed_ros.nodes.swarm.markers import SwarmMarkers
from dmed_ros.nodes.toolkit.wire import LATCHED
from dmed_ros.testing import running_swarm


@pytest.mark.parametrize(
    ("yaw", "goal", "others", "speed", "turn", "doing"),
    [
        (0, 5, [], 0.5, 0, "Driving"),
        (0, 5j, [], 0, 1.5, "Driving"),
        (0, -5 - 1j, [], 0, -1.5, "Driving"),
        (math.pi / 2, 5j, [-0.5j, 0.5], 0.5, 0, "Driving"),
        (0, 5, [0.5], 0, 0, "Stopped short"),
        (0, 0.7, [], 0, 0, "Arrived"),
        (0, 100, [], 0, 0, "Staying"),
    ],
)
def test_steering(yaw, goal, others, speed, turn, doing):
    command = Steering().command(0j, yaw, complex(goal), others)
    assert command[:2] == pytest.approx((speed, turn), abs=1e-9)
    assert command[2].startswith(doing)


@pytest.mark.parametrize("stamped", [False, True])
def test_with_no_decisions_it_drives_only_while_the_median_is_settled_and_the_way_is_clear(
    lab, stamped
):
    origin = [3.0, 4.0, math.pi / 2]
    settings = {"pose_topic": "odom", "origin": origin, "others": ["a", "b"], "stamped": stamped}
    lab.add(Rendezvous, "/site/a", **settings)
    starts = lab.watch("/site/a/start", PointStamped, LATCHED)
    commands = lab.watch("/site/a/cmd_vel", TwistStamped if stamped else Twist)
    other, meeting = PoseStamped(), Float64MultiArray(data=[3.0, 9.0])
    lab.publish("/site/a/odom", Odometry())
    lab.publish("/site/b/pose", other)
    lab.publish("/site/a/median_vector", meeting, qos=LATCHED)

    def speeds():
        return [getattr(command, "twist", command).linear.x for command in commands]

    lab.until(lambda: starts and len(commands) > 5)
    assert (starts[0].point.x, starts[0].point.y, max(speeds())) == (3, 4, 0)
    goal = lab.publish("/site/a/settled_median", meeting)
    lab.until(lambda: speeds()[-1] == pytest.approx(0.5))
    other.pose.position.x, other.pose.position.y = 3.0, 4.5
    lab.until(lambda: speeds()[-1] == 0)
    other.pose.position.y = 0.0
    lab.until(lambda: speeds()[-1] > 0)
    goal.cancel()  # its dmed_node has died, or is no longer settled
    lab.until(lambda: speeds()[-1] == 0)


@pytest.mark.slow
def test_under_census_it_has_one_point_decided_and_keeps_to_it(lab):
    estimator = {"shared_topic": "/air", "sensor_topic": "start", "min_voters": 3}
    nodes = []
    for name, x in {"a": 0.0, "b": 5.0, "c": 20.0}.items():
        lab.add(Rendezvous, f"/{name}", origin=[x, 0.0])
        lab.publish(f"/{name}/pose", PoseStamped())
        nodes += [lab.add(DmedNode, f"/{name}", sensor_field=["point.x", "point.y"], **estimator)]
    decisions = lab.watch("/a/decision", Float64MultiArray, LATCHED)
    commands = lab.watch("/a/cmd_vel", Twist)
    lab.told("/a/rendezvous", "Waiting for a decision")
    assert not any(command.linear.x for command in commands)
    lab.until(lambda: decisions and commands[-1].linear.x == pytest.approx(0.5))

    lab.remove(nodes[2])
    lab.until(lambda: lab.settled("a") is False)
    lab.publish("/a/settled_median", Float64MultiArray(data=[-9.0, 0.0]))
    commands.clear()
    lab.until(lambda: len(commands) > 50)
    assert min(command.linear.x for command in commands) == pytest.approx(0.5)
    assert [list(each.data) for each in decisions] == [[1, 5, 0]]


@pytest.mark.slow
@pytest.mark.sampled(1)
@pytest.mark.parametrize("rule", ["tracking", "census"])
def test_markers_show_robots_by_error_their_links_and_the_meeting_point(lab, rule):
    scenario = {
        "rate": 50,
        "network": {"topology": "line"},
        "sensors": {"values": [[0, 0], [1, 5], [2, 6], [3, 7], [90, 90]]},
        "estimator": {"rule": rule, "sensor_field": ["x", "y"]},
    }
    lab.add(SwarmMarkers, scenario=json.dumps(scenario))
    arrays = lab.watch("/dmed/markers", MarkerArray)
    pose = PoseStamped()
    pose.pose.position.x = 42.0
    lab.publish("/robot_1/pose", pose)

    def shown(name):
        return next(marker for marker in arrays[-1].markers if marker.ns == name)

    def reds():
        return [round(color.r, 1) for color in shown("robots").colors]

    with running_swarm(scenario, processes=1, monitor=False) as probe:
        lab.until(lambda: arrays and reds() == [0] * 5 and len(shown("links").points) == 8)
        (meeting,) = shown("meeting_point").points
        assert (meeting.x, meeting.y) == pytest.approx((2, 6), abs=0.2)
        assert shown("robots").points[0].x == 42
        probe.silence(5)
        lab.until(lambda: reds()[4] == 0.8 and len(shown("links").points) == 6)
        probe.set_dropout(1)
        lab.until(lambda: not shown("links").points)
