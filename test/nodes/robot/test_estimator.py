"""Robots that reach each other with no relay, and what they say when something is wrong."""

import math
import signal
import time

import pytest
from rclpy.serialization import serialize_message
from sensor_msgs.msg import Temperature
from std_msgs.msg import Float64, MultiArrayDimension, UInt8MultiArray
from std_srvs.srv import Trigger

from dmed_ros.consensus import Robot, Settings
from dmed_ros.nodes.robot.estimator import DmedNode

NAMES = ["tb1", "tb2", "fleet/tb3"]


def start_by_hand(lab, name, temperature, **parameters):
    lab.publish(f"/{name}/reading", Temperature(temperature=float(temperature)))
    return lab.start(
        "dmed_node", f"/{name}", rate=50, neighbors=NAMES, **{"rule": "dmed"} | parameters
    )


@pytest.mark.long
@pytest.mark.parametrize(
    ("broken", "rounds_apart"),
    [(122, 0), (1e6, 0), (122, 500), (1e6, 500)],
)
def test_three_robots_outvote_a_broken_sensor(lab, broken, rounds_apart):
    nodes, began = [], time.monotonic()
    for name, temperature in zip(NAMES, (broken, 20, 21), strict=True):
        medians = lab.medians("tb1")
        lab.until(lambda heard=medians: len(heard) >= rounds_apart * len(nodes))
        nodes.append(start_by_hand(lab, name, temperature))
    lab.agree(NAMES, 21, 0.5)

    # One round for each tick of a timer: no robot's count runs ahead of the clock.
    lab.until(lambda: int(lab.details("/tb1/dmed_node")["round"]) >= 300)
    assert int(lab.details("/tb1/dmed_node")["round"]) <= 50 * (time.monotonic() - began)
    lab.agree(NAMES, 21, 0.5)
    assert [node.interrupt().wait() for node in nodes] == [0, 0, 0]


def test_a_broken_sensor_that_speaks_first_does_not_decide_the_warm_up(lab):
    (broken,) = lab.robots({"broken": 1e6}, rule="dmed")
    late = [lab.add(DmedNode, name, rule="dmed", rate=50.0, shared_topic="/air") for name in "ab"]
    lab.until(lambda: broken.robot.sequence > 50)
    for name, value in {"a": 20.0, "b": 21.0}.items():
        lab.publish(f"/{name}/reading", Float64(data=value))
    lab.until(lambda: all(node.robot.rule.partners for node in (broken, *late)))
    lab.agree(["broken", "a", "b"], 21, 3)


@pytest.mark.slow
def test_a_robot_that_is_killed_and_restarted_rejoins(lab):
    nodes = [
        start_by_hand(lab, n, t, rule="tracking") for n, t in zip(NAMES, (20, 21, 122), strict=True)
    ]
    lab.agree(NAMES, 21, 0.3)
    nodes[1].interrupt(signal.SIGKILL).wait()
    lab.until(lambda: lab.details("/tb1/dmed_node")["neighbors"] == "1")
    medians = lab.medians("tb2")
    medians.clear()
    lab.start("dmed_node", "/tb2", rate=50, neighbors=NAMES, rule="tracking")
    lab.until(lambda: len(medians) > 50 and lab.settled("tb2"))
    lab.agree(NAMES, 21, 0.3)


def test_alone_a_robot_publishes_its_own_reading_and_is_never_settled(lab):
    lab.robots({"a": 20}, rule="dmed", min_neighbors=0)
    lab.told("/a/dmed_node", "Hears no other robot")
    lab.until(lambda: lab.settled("a") is False and lab.median("a") == 20)
    assert not any(message.data for message in lab.watch("/a/settled", None))


@pytest.mark.slow
def test_settled_waits_for_enough_neighbors_and_ends_with_the_node(lab):
    a, _ = lab.robots({"a": 1, "b": 2}, rule="tracking", min_neighbors=2)
    lab.told("/a/dmed_node", "too few two-way neighbors")
    lab.robots({"c": 3}, rule="tracking")
    lab.until(lambda: lab.settled("a"))
    assert a.robot.estimate == pytest.approx([2], abs=0.1)
    a.close()
    lab.node.executor.remove_node(a)
    lab.until(lambda: lab.settled("a") is False)


@pytest.mark.long
def test_two_channels_on_the_same_robots_and_topic_do_not_mix(lab):
    common = {"rule": "tracking", "rate": 50.0, "shared_topic": "/air"}
    readings = {"a": (20.0, 101300.0), "b": (21.0, 0.0), "c": (122.0, 101325.0)}
    for name, (temperature, pressure) in readings.items():
        lab.publish(f"/{name}/reading", Float64(data=temperature))
        lab.publish(f"/{name}/pressure/reading", Float64(data=pressure))
        lab.start("dmed_node", f"/{name}", **common)
        lab.start("dmed_node", f"/{name}", "-r", "__node:=air", channel="pressure", **common)
    lab.agree([f"{name}/pressure" for name in "abc"], 101300, 0.5)
    lab.agree("abc", 21, 0.05)


@pytest.mark.slow
def test_a_reset_on_one_robot_takes_a_dmed_group_to_a_new_median(lab):
    readings = {
        name: Float64(data=value) for name, value in zip("abc", (10.0, 20.0, 30.0), strict=True)
    }
    nodes = [
        lab.add(DmedNode, name, rule="dmed", rate=50.0, neighbors=list("abc"), gamma0=12)
        for name in "abc"
    ]
    for name, message in readings.items():
        lab.publish(f"/{name}/reading", message, rate=50)
    lab.agree("abc", 20, 0.5)
    for message in readings.values():
        message.data += 5000
    lab.until(lambda: min(node.robot.rule.fields[0].average for node in nodes) > 4000)
    assert lab.median("c") < 2000  # its steps are far too small
    assert lab.call(Trigger, "/a/dmed/reset", Trigger.Request()).success
    lab.agree("abc", 5020, 0.5)
    assert max(node.robot.rule.round for node in nodes) < 500


@pytest.mark.parametrize(
    ("values", "word"), [((1.0, 1.02, 1.06, 4), "too wide"), ((0, 1e3, 2e3, 3e3), "too narrow")]
)
def test_a_gamma0_that_does_not_fit_is_reported(lab, values, word):
    lab.robots(dict(zip("abcd", values, strict=True)), rule="dmed", gamma0=12)
    lab.told("/a/dmed_node", "gamma0 = 12", word, "set gamma0 to about")


@pytest.mark.long
def test_with_no_gamma0_the_group_finds_one_and_diagnostics_show_it(lab):
    lab.robots(dict(zip("abcde", (2.0, 2.02, 2.04, 2.06, 8), strict=True)), rule="dmed")
    lab.agree("abcde", 2.04, 0.01)
    lab.told("/a/dmed_node", "Settled.")
    assert 0.01 < float(lab.details("/a/dmed_node")["gamma0"]) < 0.1


@pytest.mark.slow
def test_a_bare_node_says_what_it_reads_and_how_to_connect_a_fleet(lab):
    bare = lab.start("dmed_node", "/a")
    lab.until(lambda: "Nobody publishes /a/dmed/inbox" in bare.log)
    assert "reads /a/reading, and listens for other robots on /a/dmed/inbox." in bare.log
    assert bare.interrupt().wait() == 0
    argument = bare.log.split("--ros-args ")[1].split()[:2]
    a, _ = (lab.start("dmed_node", f"/{name}", *argument, rate=50) for name in "ab")
    lab.publish("/b/reading", Float64(data=7.0))
    lab.agree("a", 7, 0)
    assert "on /dmed/shared, /a/dmed/inbox." in a.log and "Nobody publishes" not in a.log


def test_a_node_whose_inbox_has_a_publisher_needs_no_such_advice(lab):
    lab.robots({"a": 1, "b": 2}, shared_topic="")
    lab.publisher("/a/dmed/inbox", UInt8MultiArray)
    lab.told("/b/dmed_node", "Nobody publishes /b/dmed/inbox")
    lab.details("/a/dmed_node")
    assert lab.verdict("/a/dmed_node") == "Hears no other robot."


@pytest.mark.parametrize(
    ("odd_one", "words"),
    [
        ({"robot_name": "a"}, "Two robots have the same name: a"),
        ({"gamma0": 5}, "Other DMED settings on odd"),
        ({"rule": "tracking"}, "odd runs rule tracking"),
    ],
)
def test_a_robot_that_does_not_fit_the_group_is_reported(lab, odd_one, words):
    lab.robots({"a": 10, "b": 20}, rule="dmed")
    lab.robots({"odd": 30}, **{"rule": "dmed"} | odd_one)
    lab.told("/a/dmed_node", words)
    lab.told("/b/dmed_node", words)


def test_a_neighbor_that_does_not_hear_back_is_reported(lab):
    lab.robots({"a": 1}, rule="dmed", shared_topic="", neighbors=["b"])
    lab.robots({"b": 2}, rule="dmed", shared_topic="")
    lab.told("/a/dmed_node", "One-way link: hears b")


def test_bad_packets_are_dropped_and_counted(lab):
    lab.robots({"a": 20})
    stranger = Robot("stranger", 1, Settings(rule="tracking"))
    stranger.step([1e9])
    whole = stranger.send()
    junk = [whole, whole[:-5], whole[:2] + b"\x63" + whole[3:], b"\xff" * 999, b"D"]
    inbox = lab.publisher("/a/dmed/inbox", UInt8MultiArray)
    for data in junk:
        message = UInt8MultiArray(data=data)
        message.layout.dim = [MultiArrayDimension(label="bytes")] * (data is whole)
        inbox.publish(message)
    lab.until(lambda: lab.details("/a/dmed_node")["dropped_packets"] == str(len(junk)))
    lab.agree("a", 20, 0)


def test_a_message_that_is_cut_short_anywhere_ends_no_node(lab):
    nodes = lab.robots({"a": 20, "b": 21, "c": 22})
    echo, air = lab.dmed("echo", "/air"), lab.publisher("/air", UInt8MultiArray, 100)
    lab.until(lambda: echo.out)
    labeled = UInt8MultiArray(data=b"DM" * 8)
    labeled.layout.dim = [MultiArrayDimension(label="bytes")]
    for message in (UInt8MultiArray(data=b"DM" * 8), labeled):
        for length in range(4, len(whole := serialize_message(message))):
            air.publish(whole[:length])
    lab.until(lambda: all(node.robot.dropped_packets >= 12 for node in nodes))
    lab.until(lambda: "bad packet" in echo.out)
    lab.agree("abc", 21, 0)
    assert echo.interrupt().wait() == 0


@pytest.mark.slow
def test_a_robot_with_no_sensor_is_silent_until_it_hears_others(lab):
    lab.add(DmedNode, "blind", rate=50.0, shared_topic="/air", rule="tracking")
    lab.told("/blind/dmed_node", "No reading")
    assert math.isnan(lab.median("blind"))
    lab.robots({"a": 1, "b": 2, "c": 7}, rule="tracking")
    lab.agree(["blind"], 2, 0.05)


def test_echo_decodes_packets(lab):
    lab.robots({"a": 20.5}, rule="tracking")
    echo = lab.dmed("echo", "/air", "--count", 3)
    lab.until(lambda: echo.process.poll() is not None)
    assert echo.wait() == 0
    assert echo.out.count("estimate 20.5") == 3
