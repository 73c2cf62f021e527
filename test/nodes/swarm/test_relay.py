"""The radio, and the simulated sensor."""

import json
import signal
import statistics

import pytest
from geometry_msgs.msg import PoseStamped
from lab import PATIENCE
from std_msgs.msg import Float64, UInt8MultiArray
from visualization_msgs.msg import MarkerArray

from dmed_ros.errors import SettingsError
from dmed_ros.nodes.swarm.markers import SwarmMarkers
from dmed_ros.nodes.swarm.relay import LossyRelay
from dmed_ros.nodes.swarm.sim_sensor import SimSensor, sensor_parameters
from dmed_ros.nodes.toolkit import wire
from dmed_ros.nodes.toolkit.base import ros_value
from dmed_ros.scenario import load_scenario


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


@pytest.mark.long
def test_delivery_fades_with_the_distance_between_live_poses(lab):
    inboxes = relay(lab, {"range_meters": 10, "path_loss": {"exponent": 2, "sigma_db": 6}})
    for name, x in zip("abc", (0.0, 10.0, -5.0), strict=True):
        pose = PoseStamped()
        pose.pose.position.x = x
        lab.publish(f"/{name}/pose", pose)
    lab.until(lambda: heard(lab, inboxes) == {"a": "bc", "b": "ac", "c": "ab"})
    lab.until(lambda: len(inboxes["a"]) >= 150)
    shares = [statistics.mean(letter in m.data for m in inboxes["a"]) for letter in b"bc"]
    assert shares == pytest.approx([0.5, 0.84], abs=0.15)
    assert lab.details("/lossy_relay")["open_links"] == "6"


def test_under_motion_it_publishes_the_poses_that_the_links_follow(lab):
    network = {"range_meters": 4, "motion": {"area_meters": 10, "speed": 5}}
    inboxes = relay(lab, network)
    poses = lab.watch("/b/pose", PoseStamped)
    lab.until(lambda: {bytes(m.data) for m in inboxes["b"][5:]} >= {b"", b"a", b"c"})
    lab.until(lambda: len(poses) > 20)
    played = load_scenario({"robots": list("abc"), "rate": 50, "network": network}).network
    path = (tuple(played.places_in(round_)[1]) for round_ in range(50 * int(PATIENCE)))
    published = dict.fromkeys((m.pose.position.x, m.pose.position.y) for m in poses)
    assert len(published) > 10
    assert all(place in path for place in published)  # and so in its order


def test_markers_show_the_robots_where_motion_has_put_them(lab):
    lab.add(SwarmMarkers, scenario="patrol")
    arrays = lab.watch("/dmed/markers", MarkerArray)
    lab.until(lambda: len(arrays) >= 2)
    first, later = ([[p.x, p.y] for p in array.markers[0].points] for array in arrays[:2])
    network = load_scenario("patrol").network
    path = (network.places_in(round_).tolist() for round_ in range(10 * int(PATIENCE)))
    assert first in path and later in path


def test_poses_in_each_robots_own_odometry_frame_are_reported(lab):
    relay(lab, {"range_meters": 5})
    for name in "abc":
        pose = PoseStamped()
        pose.header.frame_id = f"{name}/odom"
        lab.publish(f"/{name}/pose", pose)
    lab.told("/lossy_relay", "needs them in one world frame")


@pytest.mark.slow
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


def test_a_scenarios_sensor_drifts_rounds_and_spikes(lab):
    sensors = {"drift": {"slope": 2}, "resolution": 0.5, "spikes": {"chance": 0.3, "value": -127}}
    scenario = json.dumps({"robots": ["a"], "rate": 50, "sensors": sensors})
    readings = lab.watch("/a/reading", Float64, 500)
    parameters = sensor_parameters(scenario, "a", "")
    lab.add(SimSensor, "a", **{name: ros_value(value) for name, value in parameters.items()})
    lab.until(lambda: len(readings) >= 80)
    sound = [message.data for message in readings[:80] if message.data != -127]
    assert len(sound) == pytest.approx(0.7 * 80, abs=12)
    assert sound == sorted(sound) and sound[-1] - sound[0] >= 2.5
    assert {value % 0.5 for value in sound} == {0}
