"""What a controller hears when its robot stops being settled, dies or hangs."""

import os
import signal

import pytest
from nodes.robot.fleet import Fleet
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, LivelinessPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import SubscriptionEventCallbacks
from std_msgs.msg import Bool, Float64

from dmed_ros.nodes.toolkit.wire import LATCHED


def test_nobody_acts_on_the_median_of_five_when_six_are_needed(lab):
    fleet, acted_on, flags = Fleet(lab, 6, min_voters=6), [], []
    for n in range(6):
        fleet.drive(n, Float64(data=20.0 + n))

    def on_median(message):  # a controller that pairs two topics
        if flags and flags[-1].data:
            acted_on.append(message.data)

    lab.node.create_subscription(Float64, "/tb0/median", on_median, LATCHED)
    lab.node.create_subscription(Bool, "/tb0/settled", flags.append, LATCHED)
    fleet.until_all_are_told()
    lab.remove(fleet.nodes.pop())
    lab.agree(["tb0"], 22, 0)
    assert set(fleet.told()) == set(acted_on) == {22.5}


def test_settled_median_comes_in_each_settled_round_and_is_not_latched(lab):
    fleet = Fleet(lab, 3)
    flags = [lab.watch(f"/{name}/settled", Bool, 1000) for name in fleet.names]
    drivers = [fleet.drive(n, Float64(data=20.0 + n)) for n in range(3)]
    fleet.until_all_are_told()
    for driver in drivers:
        driver.cancel()
    fleet.until_voters(0)
    assert len(fleet.told()) == sum(flag.data for heard in flags for flag in heard)
    (offer,) = (x.qos_profile for x in lab.node.get_publishers_info_by_topic("/tb0/settled_median"))
    assert offer.reliability == ReliabilityPolicy.RELIABLE
    assert offer.durability == DurabilityPolicy.VOLATILE


@pytest.mark.slow
@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGSTOP])
def test_a_node_that_is_killed_or_hangs_falls_silent_and_breaks_its_promises(lab, ending):
    lab.robots({"a": 20, "b": 21})
    lab.publish("/c/reading", Float64(data=22.0))
    node, events = lab.start("dmed_node", "/c", shared_topic="/air", rate=50), []
    asked = QoSProfile(
        depth=1,
        deadline=Duration(seconds=1),
        liveliness=LivelinessPolicy.AUTOMATIC,
        liveliness_lease_duration=Duration(seconds=1),
    )
    callbacks = SubscriptionEventCallbacks(
        deadline=lambda _: events.append("deadline"),
        liveliness=lambda event: events.append(f"{event.alive_count} alive"),
    )
    lab.node.create_subscription(
        Bool, "/c/settled", lambda _: None, asked, event_callbacks=callbacks
    )
    told = lab.watch("/c/settled_median", Float64)
    lab.until(lambda: told and lab.settled("c") and "1 alive" in events)
    events.clear()
    os.kill(node.process.pid, ending)
    try:
        lab.until(lambda: {"deadline", "0 alive"} <= set(events))
        told.clear()
        lab.agree("ab", 20.5, 0)
        assert told == []
    finally:
        node.process.send_signal(signal.SIGCONT)


def test_the_deadline_follows_the_rate(lab):
    lab.robots({"a": 20})
    lab.until(lambda: lab.settled("a") is False)

    def offered():
        offers = lab.node.get_publishers_info_by_topic("/a/settled")
        return [each.qos_profile.deadline.nanoseconds / 1e9 for each in offers]

    assert offered() == [0.5]
    lab.set_parameter("/a/dmed_node", "rate", 0.5)
    lab.until(lambda: offered() == [6])
