"""A host's shortcuts, and that nobody who uses a robot's own topics can tell."""

import json
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rclpy.publisher import Publisher
from std_msgs.msg import Bool, Float64, Float64MultiArray, String, UInt8MultiArray

from dmed_ros.consensus import Robot, Settings, decode, decode_all
from dmed_ros.nodes.robot.estimator import DmedNode
from dmed_ros.nodes.swarm.bundles import pack, unpack
from dmed_ros.nodes.swarm.host import SwarmHost
from dmed_ros.nodes.swarm.relay import LossyRelay
from dmed_ros.nodes.toolkit import wire

RUNNING = ["robot_1", "robot_2", "robot_3"]  # of 101, which read 1, 2, 3 and so on

packet_like = st.lists(st.sampled_from([b"DM\x02", b"DM", b"\x01"]) | st.binary(max_size=4))


def scenario(**keys):
    edges = [RUNNING[:2], RUNNING[1:]]
    given = {"robots": 101, "rate": 25, "network": {"edges": edges}, "sensors": {"noise": 0}}
    return json.dumps(given | {"estimator": {"rule": "tracking"}} | keys)


def swarm(lab, **keys):
    """A host and the relay, once the robots hear each other. Return those two and the robots."""
    host = lab.add(SwarmHost, scenario=scenario(**keys), robots=RUNNING)
    relay = lab.add(LossyRelay, scenario=scenario(**keys))
    nodes = [guest for guest in host.guests if isinstance(guest, DmedNode)]
    lab.until(lambda: all(node.robot.exchange.contacts() and node.robot.voting for node in nodes))
    return host, relay, nodes


def published_in(lab, node, rounds):
    """The topics on which anyone in this process publishes during a robot's next rounds."""
    topics, publish = set(), Publisher.publish.__code__

    def note(frame, event, _):
        if event == "call" and frame.f_code is publish:
            topics.add(frame.f_locals["self"].topic_name)

    end = node.published + rounds
    sys.setprofile(note)
    try:
        lab.until(lambda: node.published >= end)
    finally:
        sys.setprofile(None)
    return topics


def is_unbroken(numbers):
    return numbers == list(range(numbers[0], numbers[0] + len(numbers)))


@given(st.lists(st.tuples(st.integers(0, 2000), packet_like.map(b"".join))))
def test_any_bytes_come_out_of_a_bundle_as_they_went_in(entries):
    assert [(topic, b"".join(pieces)) for topic, pieces in unpack(pack(entries))] == entries


def test_a_packet_for_many_robots_is_in_the_bundle_once():
    packet = b"DM\x02" + bytes(1000)
    assert len(pack([(topic, packet * 3) for topic in range(20)])) < 2 * len(packet)


def test_a_bundle_that_is_cut_short_is_refused():
    bundle = pack([(0, b"DM\x01a"), (1, b"bDM\x01a")])
    for size in range(len(bundle)):
        with pytest.raises(ValueError, match=r"buffer|length"):
            unpack(bundle[:size])


def test_subscribers_get_every_message_once_and_only_their_topics_cost_anything(lab):
    *_, (first, second, _) = swarm(lab)
    own = {f"/{r}/{name}" for r in RUNNING for name in ("dmed/outbox", "dmed/inbox", "reading")}
    lab.until(lambda: not own & published_in(lab, first, 3))

    sent = lab.watch("/robot_1/dmed/outbox", UInt8MultiArray, wire.best_effort(100))
    received = lab.watch("/robot_2/dmed/inbox", UInt8MultiArray, wire.best_effort(100))
    readings = lab.watch("/robot_1/reading", Float64)
    accepted, rounds = first.health().details["readings"], first.published
    lab.until(lambda: min(len(sent), len(received), len(readings)) >= 20)
    watched = {"/robot_1/dmed/outbox", "/robot_2/dmed/inbox", "/robot_1/reading"}
    assert own & published_in(lab, first, 3) == watched

    assert is_unbroken([decode(bytes(message.data)).sequence for message in sent])
    packets = [packet for message in received for packet in decode_all(bytes(message.data))]
    for name in ("robot_1", "robot_3"):
        assert is_unbroken([packet.sequence for packet in packets if packet.name == name])
    assert {message.data for message in readings} == {1.0}
    new_readings = first.health().details["readings"] - accepted
    assert new_readings == pytest.approx(first.published - rounds, abs=1)
    assert second.robot.exchange.neighborhood.stale_packets == 0


def test_a_small_swarm_bundles_its_inboxes_alone(lab):
    *_, (first, *_) = swarm(lab, robots=3)
    lab.until(lambda: "/robot_1/dmed/inbox" not in published_in(lab, first, 3))
    assert "/robot_1/dmed/outbox" in published_in(lab, first, 3)
    assert first.robot.exchange.heard[0].age <= 1


def test_a_late_subscriber_gets_the_present_median_and_then_every_round(lab):
    *_, (first, *_) = swarm(lab, estimator={"rule": "census"})
    lab.until(lambda: first.is_settled)
    estimate = first.robot.estimate[0]
    medians = lab.medians("robot_1")
    flags = lab.watch("/robot_1/settled", Bool, wire.LATCHED)
    lab.until(lambda: len(medians) > 1 and len(flags) > 1)  # a round may overtake a latched message
    assert medians[0].data == estimate == pytest.approx(2, abs=0.1)
    rounds, before = first.published, (len(medians), len(flags))
    lab.until(lambda: first.published >= rounds + 10)
    assert len(medians) - before[0] == len(flags) - before[1] == first.published - rounds
    assert all(flag.data for flag in flags)


def test_others_can_publish_to_a_robots_inbox_reading_and_outbox(lab):
    *_, (first, second, third) = swarm(lab)
    for name, topic in [("visitor", "/robot_1/dmed/inbox"), ("stowaway", "/robot_3/dmed/outbox")]:
        other = Robot(name, len(name), Settings(rule="tracking"))
        other.step([2.0])
        lab.publish(topic, UInt8MultiArray(data=other.send()))
    lab.publish("/robot_3/reading", Float64(data=float("nan")))

    def heard(node):
        return {link.packet.name for link in node.robot.exchange.heard}

    lab.until(lambda: heard(first) == {"robot_2", "visitor"})
    lab.until(lambda: heard(second) == {"robot_1", "robot_3", "stowaway"})
    lab.until(lambda: third.health().details["dropped_readings"])


def test_several_fields_reach_a_robot_as_they_reach_a_subscriber(lab):
    values = [[n, -n] for n in range(1, 102)]
    sensors, estimator = {"values": values, "noise": 0}, {"sensor_field": ["x", "y"]}
    *_, third = swarm(lab, sensors=sensors, estimator=estimator)[2]
    lab.until(lambda: "/robot_3/reading" not in published_in(lab, third, 3))
    assert third.robot.rule.reading == (3, -3)
    readings = lab.watch("/robot_3/reading", Float64MultiArray)
    lab.until(lambda: readings)
    assert list(readings[0].data) == [3, -3]


def test_a_goodbye_does_not_wait_for_a_bundle(lab):
    text = scenario(estimator={"rule": "census", "link_timeout_rounds": 10**6})
    lab.add(LossyRelay, scenario=text)
    leaving, staying = (lab.add(SwarmHost, scenario=text, robots=[name]) for name in RUNNING[:2])
    census = staying.guests[0].robot.rule
    lab.until(lambda: census.voters == 2)
    lab.until(lambda: "/robot_1/dmed/outbox" not in published_in(lab, leaving.guests[0], 3))
    for node in (leaving, *leaving.guests):
        node.close()
        lab.node.executor.remove_node(node)
    lab.until(lambda: census.voters == 1)


def test_the_robots_outlast_their_relay_and_strange_messages(lab):
    host, relay, (first, *_) = swarm(lab)
    (bundles,) = [
        each.topic_name for each in host.subscriptions if each.msg_type is UInt8MultiArray
    ]
    lab.publish(bundles, UInt8MultiArray(data=pack([(len(RUNNING), b"nobody's")])))
    lab.publish("/dmed/bundles/_offers", String(data="? /robot_1/dmed/outbox"), qos=wire.LATCHED)
    lab.remove(relay)
    sent = lab.watch("/robot_1/dmed/outbox", UInt8MultiArray, wire.best_effort())
    lab.until(lambda: len(sent) >= 5)  # its one subscriber is not the relay
    last = first.robot.exchange.heard[0].packet.sequence
    lab.add(LossyRelay, scenario=scenario())
    lab.until(lambda: any(link.packet.sequence > last + 10 for link in first.robot.exchange.heard))
