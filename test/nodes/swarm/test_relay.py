"""The radio, and the simulated sensor."""

import json
import signal
import statistics

import pytest
from geometry_msgs.msg import PoseStamped
from std_msgs.msg import Float64, UInt8MultiArray

from dmed_ros.errors import SettingsError
from dmed_ros.nodes.swarm.relay import LossyRelay
from dmed_ros.nodes.swarm.sim_sensor import SimSensor
from dmed_ros.nodes.toolkit import wire


def relay(lab, network):
    """Robots a, b and c each send their own letter. Returns their inboxes."""
    scenario = {"robots": list("abc"), "rate": 50, "network": network}
    lab.add(LossyRelay, scenario=json.dumps(scenario))
    for name in "abc":
        lab.publish(f"/{name}/dmed/outbox", UInt8MultiArray(data=name.encode()), rate=50)
    return {n: lab.watch(f"/{n}/dmed/inbox", UInt8MultiArray, wire.best_effort()) for n in "abc"}


def heard(lab, inboxes):
    """Who hears whom in the next rounds."""
    for inbox in inboxes.values():
        inbox.clear()
    lab.until(lambda: all(len(inbox) >= 20 for inbox in inboxes.values()))
    letters = {n: {chr(byte) for m in inbox[5:] for byte in m.data} for n, inbox in inboxes.items()}
    return {name: "".join(sorted(found)) for name, found in letters.items()}


def test_packets_follow_the_edges_in_one_batch_and_obey_parameters(lab):
    inboxes = relay(lab, {"edges": [["a", "b"], ["b", "c"]]})
    assert heard(lab, inboxes) == {"a": "b", "b": "ac", "c": "b"}
    assert any(bytes(message.data) == b"ac" for message in inboxes["b"])
    lab.set_parameter("/lossy_relay", "cut_links", ["a>b"])
    assert heard(lab, inboxes) == {"a": "b", "b": "c", "c": "b"}
    lab.set_parameter("/lossy_relay", "silenced_robots", ["c"])
    assert heard(lab, inboxes) == {"a": "b", "b": "", "c": ""}
    lab.set_parameter("/lossy_relay", "dropout", 1)
    assert heard(lab, inboxes) == {"a": "", "b": "", "c": ""}
    with pytest.raises(SettingsError, match="there is no robot 'd'"):
        lab.set_parameter("/lossy_relay", "cut_links", ["a:d"])


def test_diagnostics_count_what_was_delivered(lab):
    relay(lab, {"topology": "complete", "dropout": 0.4})
    lab.until(lambda: int(lab.details("/lossy_relay")["offered"]) > 600)
    counts = lab.details("/lossy_relay")
    assert int(counts["delivered"]) / int(counts["offered"]) == pytest.approx(0.6, abs=0.1)


def test_links_follow_live_positions_and_need_a_fresh_pose(lab):
    inboxes = relay(lab, {"range_meters": 5})
    poses = {name: PoseStamped() for name in "abc"}
    poses["b"].pose.position.x, poses["c"].pose.position.x = 4.0, 8.0
    timers = [lab.publish(f"/{name}/pose", poses[name]) for name in "ab"]
    lab.told("/lossy_relay", "No links for c (no pose on /c/pose", "nobody publishes it")
    lab.until(lambda: heard(lab, inboxes) == {"a": "b", "b": "a", "c": ""})
    lab.publish("/c/pose", poses["c"])
    lab.until(lambda: heard(lab, inboxes) == {"a": "b", "b": "ac", "c": "b"})
    poses["a"].pose.position.x = 12.0
    lab.until(lambda: heard(lab, inboxes) == {"a": "c", "b": "c", "c": "ab"})
    timers[1].cancel()
    lab.told("/lossy_relay", "No links for b (a stale pose")
    assert heard(lab, inboxes) == {"a": "c", "b": "", "c": "a"}


def test_poses_in_each_robots_own_odometry_frame_are_reported(lab):
    relay(lab, {"range_meters": 5})
    for name in "abc":
        pose = PoseStamped()
        pose.header.frame_id = f"{name}/odom"
        lab.publish(f"/{name}/pose", pose)
    lab.told("/lossy_relay", "needs them in one world frame")


def test_the_robots_carry_on_when_the_relay_is_killed_and_agree_again(lab):
    scenario = lab.scenario(robots=list("abc"), rate=50)
    lab.robots({"a": 1, "b": 2, "c": 9}, shared_topic="", rule="tracking")
    first = lab.start("lossy_relay", scenario=scenario)
    lab.agree("abc", 2, 0.05)
    first.interrupt(signal.SIGKILL)
    lab.agree("c", 9, 0)
    lab.until(lambda: lab.settled("c") is False)
    lab.start("lossy_relay", scenario=scenario)
    lab.agree("abc", 2, 0.05)


def test_the_simulated_sensor_has_noise_and_a_bias_that_fades(lab):
    readings = lab.watch("/a/reading", Float64, 500)
    biased = lab.watch("/b/reading", Float64, 500)
    lab.add(SimSensor, "a", value=5, noise=2, rate=50)
    lab.add(SimSensor, "b", value=5, bias=10, rate=50)
    lab.until(lambda: min(len(readings), len(biased)) >= 300)
    values = [message.data for message in readings[:300]]
    assert (statistics.mean(values), statistics.stdev(values)) == pytest.approx((5, 2), abs=0.4)
    assert biased[0].data > biased[100].data > biased[-1].data == pytest.approx(5, abs=0.05)
    lab.set_parameter("/b/sim_sensor", "value", 50)
    lab.until(lambda: biased[-1].data == pytest.approx(50, abs=0.05))
