"""The census rule on real nodes: each way to link them, goodbyes, and a suspension."""

import os
import re
import signal

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Point
from lab import ROOT
from rclpy.parameter import Parameter
from rules import ITERATIVE_RULES
from std_msgs.msg import Bool, Float64, Float64MultiArray, UInt8MultiArray
from std_srvs.srv import Trigger
from wire.test_version1 import PLAIN, SIGNED

from dmed_ros.nodes.robot.estimator import DmedNode
from dmed_ros.nodes.robot.suspension import SUSPENDED_SECONDS
from dmed_ros.nodes.toolkit.reports import read_report
from dmed_ros.nodes.toolkit.wire import LATCHED

SHIPPED = ("--params-file", ROOT / "config" / "robot.yaml", "-p", "rule:=census")


def all_settled(lab, names):
    return all([lab.settled(name) for name in names])  # noqa: C419 (each call also subscribes)


@pytest.mark.slow
def test_a_one_way_ring_of_neighbors_is_exact_and_no_cause_for_a_warning(lab):
    for name, heard, value in (("a", "c", 1), ("b", "a", 2), ("c", "b", 85)):
        lab.robots({name: value}, rule="census", shared_topic="", neighbors=[heard])
    lab.agree("abc", 2, 0)
    lab.until(lambda: int(lab.details("/a/dmed_node")["round"]) > 100)
    details = lab.details("/a/dmed_node")
    assert (details["neighbors"], details["voters"], details["quorum"]) == ("1", "3", "2")
    assert lab.verdict("/a/dmed_node") == "Settled."


def test_several_fields_on_a_channel_go_on_after_a_reset(lab):
    given = {"rule": "census", "rate": 50.0, "shared_topic": "/air", "channel": "place"}
    for name, x, y in (("a", 1, 30), ("b", 2, 10), ("c", 9, 20)):
        lab.publish(f"/{name}/place/reading", Point(x=float(x), y=float(y)))
        node = lab.add(DmedNode, f"/{name}", sensor_field=["x", "y"], **given)
    medians = lab.watch("/c/place/median_vector", Float64MultiArray, LATCHED)
    lab.until(lambda: node.robot.settled)
    assert lab.call(Trigger, "/a/place/dmed/reset", Trigger.Request()).success
    lab.until(lambda: node.robot.exchange.epoch == 1 and node.robot.settled)
    lab.until(lambda: list(medians[-1].data) == [2, 20])


@pytest.mark.slow
def test_with_only_the_stuck_sensor_left_nobody_is_settled(lab):
    given = {"rule": "census", "rate": 50.0, "shared_topic": "/air", "sensor_timeout_seconds": 0.5}
    values = {"a": 85.0, "b": 21.0, "c": 22.0, "d": 23.0, "e": 24.0}
    drivers = [lab.publish(f"/{name}/reading", Float64(data=x)) for name, x in values.items()]
    for name in values:
        lab.add(DmedNode, f"/{name}", **given)
    lab.until(lambda: all_settled(lab, values))
    for driver in drivers[1:]:
        driver.cancel()
    lab.told("/a/dmed_node", "1 fresh vote(s), where 3 are needed")
    lab.until(lambda: not any(lab.settled(name) for name in values))


def test_a_node_that_is_interrupted_says_goodbye(lab):
    """The timeout is far beyond the test's deadline."""
    lab.robots(
        {"a": 1, "b": 2}, rule="census", shared_topic="/dmed/shared", link_timeout_rounds=10**6
    )
    lab.publish("/c/reading", Float64(data=9.0))
    leaving = lab.start("dmed_node", "/c", *SHIPPED)
    lab.agree("ab", 2, 0)
    assert leaving.interrupt().wait() == 0
    lab.agree("ab", 1.5, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "rule", ["census", *(pytest.param(each, marks=pytest.mark.long) for each in ITERATIVE_RULES)]
)
def test_a_node_that_was_suspended_neither_uses_nor_spreads_what_it_knew(lab, rule):
    readings = {name: Float64(data=x) for name, x in zip("abc", (20.0, 21.0, 22.0), strict=True)}
    for name, message in readings.items():
        lab.publish(f"/{name}/reading", message)
    given = {"rule": rule, "rate": 50.0, "shared_topic": "/air"}
    for name in "ab":
        lab.add(DmedNode, f"/{name}", **given)
    sleeper = lab.start("dmed_node", "/c", **given)
    medians, flags = lab.watch("/c/median", Float64, 1000), lab.watch("/c/settled", Bool, 1000)
    lab.until(lambda: all_settled(lab, "abc"))

    os.kill(sleeper.process.pid, signal.SIGSTOP)
    try:
        lab.wait(lambda: False, 1)  # its queues fill with the old values first
        for message in readings.values():
            message.data += 10
        lab.wait(lambda: False, SUSPENDED_SECONDS)
        if rule == "dmed":  # whose steps have become too small to follow
            assert lab.call(Trigger, "/a/dmed/reset", Trigger.Request()).success
        lab.agree("ab", 30.5, 0.6)
        for heard in (medians, flags, lab.medians("a")):
            heard.clear()
    finally:
        os.kill(sleeper.process.pid, signal.SIGCONT)
    lab.agree("abc", 31, 0.1)
    lab.until(lambda: all_settled(lab, "abc"))
    # The signal may have come in the middle of a round, which then still ends.
    assert min(each.data for each in medians[1:] + lab.medians("a")) > 29
    assert not all(flag.data for flag in flags[:2])
    assert "suspended" in sleeper.log


def test_packet_bytes_too_small_for_a_vote_is_refused(lab):
    node = lab.start("dmed_node", "/a", rule="census", packet_bytes=50)
    assert node.wait() == 2
    assert "packet_bytes: 50 is too small for a vote" in node.log


def test_a_part_that_may_not_go_on_names_the_absent_until_it_is_told_to_forget(lab):
    nodes = lab.robots(dict.fromkeys("abcde", 21), rule="census")
    lab.until(lambda: all(node.robot.exchange.fleet.goes_on for node in nodes))
    for node in nodes[2:]:
        node.set_parameters([Parameter("enabled", value=False)])
    lab.told("/a/dmed_node", "Too many members are absent", "c, d, e", "dmed/forget")
    assert (nodes[0].is_settled, lab.details("/a/dmed_node")["absent"]) == (False, "c, d, e")
    reports = lab.watch("/b/dmed/report", DiagnosticArray)
    lab.until(lambda: reports)
    view = read_report(reports[-1])
    assert view["absent"] == ["c", "d", "e"]
    assert "3 of the fleet's 5 members are absent" in view["verdict"]

    assert not lab.call(Trigger, "/c/dmed/forget", Trigger.Request()).success
    assert lab.call(Trigger, "/a/dmed/forget", Trigger.Request()).success
    lab.until(lambda: all_settled(lab, "ab"))


def test_a_robot_that_needs_an_update_is_named_and_does_not_count(lab):
    (node,) = lab.robots({"a": 20}, rule="census")
    lab.publish("/air", UInt8MultiArray(data=PLAIN))
    lab.told("/a/dmed_node", "Update dmed_ros on tb1", "version 1")
    assert (node.robot.estimate, node.robot.rule.voters) == ((20,), 1)


def test_news_crosses_two_links_and_moves_the_median_before_the_next_round(lab):
    given = {"rule": "census", "rate": 0.5, "sensor_timeout_seconds": 0.0}
    nodes = []
    for name, heard in (("a", ["b"]), ("b", ["a", "c"]), ("c", ["b"])):
        nodes.append(
            lab.add(DmedNode, f"/{name}", neighbors=heard, sensor_type="std_msgs/Float64", **given)
        )
    sensors = [lab.publisher(f"/{name}/reading", Float64) for name in "abc"]
    for sensor, value in zip(sensors, (1.0, 2.0, 3.0), strict=True):
        sensor.publish(Float64(data=value))
    medians = lab.medians("c")
    lab.until(lambda: medians and medians[-1].data == 2 and nodes[0].robot.sequence > 3, 60)
    rounds = []
    lab.node.create_subscription(
        Float64, "/c/median", lambda m: rounds.append((m.data, nodes[2].robot.sequence)), 10
    )
    before = nodes[2].robot.sequence
    lab.until(lambda: rounds and rounds[-1][1] > before, 60)
    began = nodes[2].robot.sequence
    sensors[0].publish(Float64(data=2.5))
    lab.until(lambda: rounds[-1][0] == 2.5, 60)
    assert next(round_ for value, round_ in rounds if value == 2.5) == began


@pytest.mark.slow
def test_echo_prints_packets_of_version_1(lab):
    lab.publish("/old", UInt8MultiArray(data=PLAIN + SIGNED))
    echo = lab.dmed("echo", "/old", "--count", 2)
    lab.until(lambda: echo.process.poll() is not None)
    assert "tb1 #00000001  census  estimate 21.25  votes 21.5  knows 2, passes on 1" in echo.out
    assert "start 1, passes on 1  (version 1)\n" in echo.out


def test_echo_shows_votes(lab):
    lab.robots({"a": 21.5}, rule="census")
    echo = lab.dmed("echo", "/air")
    lab.until(lambda: re.search(r"^a #\w{4}  census  beat \d+ ", echo.out, re.MULTILINE))
    assert "votes 21.5  passes on 0\n" in echo.out
