"""The test kit on decisions, on robots' processes, and on named quantities."""

import pytest
from geometry_msgs.msg import Point
from std_msgs.msg import Float64
from visualization_msgs.msg import Marker

from dmed_ros.errors import RunError, SettingsError
from dmed_ros.testing import SwarmProbe, running_swarm

THREE = {"rate": 50, "sensors": {"values": [1, 2, 3]}, "estimator": {"rule": "census"}}
SOON = {"timeout": 120}


@pytest.mark.slow
def test_a_robot_that_is_killed_or_interrupted_learns_the_decision_once_it_is_restarted():
    with running_swarm(THREE, monitor=False) as swarm:
        told = swarm.decisions(3)
        swarm.wait_for_agreement(2, tolerance=0, **SOON)
        swarm.wait_for_settled(**SOON)
        assert swarm.wait_for_decision(swarm.decide(1), **SOON) == (1, (2,))

        swarm.kill(3)
        with pytest.raises(SettingsError, match="ended already"):
            swarm.interrupt(3)
        assert list(swarm.wait_for_agreement(1.5, tolerance=0, **SOON)) == ["robot_1", "robot_2"]
        with pytest.raises(AssertionError, match="robot_3: no decision"):
            swarm.wait_for_decision(robots=3, timeout=0.1)  # what it held has died with it
        swarm.restart()
        assert swarm.wait_for_decision(**SOON) == (1, (2,))
        swarm.wait_until(lambda: told == [(1, (2,))] * 2, **SOON)

        swarm.interrupt(3)
        swarm.silence(2)
        swarm.set_reading(1, 7)
        swarm.wait_for_agreement(7, robots=1, tolerance=0, **SOON)
        with pytest.raises(RunError, match="robot_1: Cannot decide: not settled"):
            swarm.decide(1)
        with pytest.raises(SettingsError, match="call kill or interrupt first"):
            swarm.restart(1)


@pytest.mark.slow
def test_robots_that_share_a_process_cannot_be_killed_and_dmed_cannot_decide():
    with running_swarm({"robots": 2}, processes=1, monitor=False) as swarm:
        with pytest.raises(SettingsError, match="no process for /robot_1/dmed_node alone"):
            swarm.kill(1)
        with pytest.raises(RunError, match="use rule: census"):
            swarm.decide(1)


def test_assert_never_fails_as_soon_as_a_message_makes_the_condition_true():
    heard = []
    with SwarmProbe(THREE) as probe:
        probe.node.create_subscription(Float64, "goal", heard.append, 1)
        publisher = probe.node.create_publisher(Float64, "goal", 1)
        probe.assert_never(lambda: heard, seconds=0.1)
        probe.node.create_timer(0.01, lambda: publisher.publish(Float64(data=7.0)))
        with pytest.raises(AssertionError, match=r"(?s)did not expect a goal.*heard = .*data=7"):
            probe.assert_never(lambda: heard, seconds=120, unexpected="a goal")
        with pytest.raises(SettingsError, match="seconds"):
            probe.assert_never(lambda: False, seconds=0)


@pytest.mark.slow
def test_quantities_are_known_by_name(lab):
    parameters = {
        "shared_topic": "/air",
        "rate": 50.0,
        "quantities": "[heading,place,tags]",
        "heading.space": "degrees",
        "place.sensor_field": "[x,z]",
        "tags.key_field": "id",
        "tags.sensor_field": "pose.position.x",
    }
    with SwarmProbe({"robots": ["a", "b", "c"]}) as fleet:

        def publish(topic, message):
            publisher = fleet.node.create_publisher(type(message), topic, 1)
            fleet.node.create_timer(0.05, lambda: publisher.publish(message))

        for n, (robot, degrees) in enumerate({"a": 179.0, "b": -179.0, "c": 90.0}.items()):
            lab.start("dmed_node", f"/{robot}", **parameters)
            publish(f"{robot}/heading/reading", Float64(data=degrees))
            publish(f"{robot}/place/reading", Point(x=float(n), z=5.0))
            publish(f"{robot}/tags/reading", tag := Marker(id=7))
            tag.pose.position.x = 4 + n / 100
        heading, place, tags = map(fleet.quantity, ("heading", "place", "tags"))
        heading.wait_for_agreement(-180, tolerance=1.1, **SOON)  # they are at 179
        heading.wait_for_outliers("c", **SOON)
        place.wait_for_agreement([1, 5], tolerance=0, **SOON)
        assert place.wait_for_settled(**SOON)["b"] == [1, 5]
        assert place.wait_for_decision(place.decide("a"), **SOON) == (1, (1, 5))
        assert tags.wait_for_keys([7], **SOON)["c"] == {"7": [pytest.approx(4.01, abs=0.006)]}
        with pytest.raises(AssertionError, match="a: no decision"):
            heading.wait_for_decision(timeout=0.1)
        with pytest.raises(AssertionError, match=r"a lacks (7, )?8"):
            tags.wait_for_keys([7, 8], timeout=0.1)
        with pytest.raises(SettingsError, match="use wait_for_keys"):
            tags.wait_for_settled(**SOON)
        with pytest.raises(AssertionError, match="an estimate of plaec"):
            fleet.quantity("plaec").wait_for_settled(timeout=0.1)
        fleet.interrupt("c")
        assert list(place.wait_for_agreement([0.5, 5], tolerance=0, **SOON)) == ["a", "b"]
