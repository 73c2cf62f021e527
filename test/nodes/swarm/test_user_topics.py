"""Users' own topics through the relay."""

import array
import json
import random

import pytest
from lab import PATIENCE
from nav_msgs.msg import OccupancyGrid
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile
from std_msgs.msg import Float64, String, UInt8MultiArray

from dmed_ros.bringup.plan import PlanOptions, plan_warnings
from dmed_ros.nodes.swarm.relay import LossyRelay
from dmed_ros.nodes.toolkit import wire
from dmed_ros.scenario import load_scenario
from dmed_ros.testing import running_swarm

DEEP = QoSProfile(depth=1000)


def relay(lab, events=(), **network):
    """Robots a, b and c, with the topics `chat` and `maps/update`."""
    network = {"topics": ["chat", "maps/update"], **network}
    scenario = {"robots": list("abc"), "rate": 50, "network": network, "events": events}
    return lab.add(LossyRelay, scenario=json.dumps(scenario))


def connect(lab, topic="chat", message_type=String, qos=DEEP):
    """Robot a's publisher, and what each robot hears."""
    heard = {n: lab.watch(f"/{n}/dmed/heard/{topic}", message_type, qos) for n in "abc"}
    publisher = lab.publisher(f"/a/{topic}", message_type, qos)
    lab.until(lambda: all(lab.node.count_publishers(f"/{n}/dmed/heard/{topic}") for n in heard))
    return publisher, heard


def texts(messages):
    return [message.data for message in messages]


def grid(number):
    message = OccupancyGrid(data=array.array("b", random.Random(number).randbytes(10**6)))
    message.header.frame_id, message.info.width, message.info.height = str(number), 1000, 1000
    return message


def test_a_burst_reaches_those_in_earshot_whole_once_and_in_order(lab):
    relay(lab, edges=[["a", "b"], ["b", "c"]])
    publisher, heard = connect(lab)
    sent = ["", "same", "same", *map(str, range(30))]
    for data in sent:
        publisher.publish(String(data=data))
    lab.until(lambda: len(heard["b"]) >= len(sent))
    lab.publisher("/b/chat", String).publish(String(data="reply"))
    lab.until(lambda: heard["a"] and heard["c"])
    assert [texts(heard[name]) for name in "abc"] == [["reply"], sent, ["reply"]]


def test_text_and_a_megabyte_map_cross_unchanged_at_the_links_rate_and_never_a_cut(lab):
    node = relay(lab, dropout=0.4)
    lab.set_parameter("/lossy_relay", "cut_links", ["a:c"])
    topics = [connect(lab), connect(lab, "maps/update", OccupancyGrid)]
    sent = [(String(data=f"Grüße\n{number}"), grid(number)) for number in range(80)]

    def count(key):
        return node.health().details[f"messages_{key}"]

    for number, messages in enumerate(sent, 1):  # each in a round of its own, with two links
        for (publisher, _), message in zip(topics, messages, strict=True):
            publisher.publish(message)
        lab.until(lambda number=number: count("offered") == 4 * number)
    lab.until(lambda: sum(len(heard["b"]) for _, heard in topics) == count("delivered"))
    for (_, heard), messages in zip(topics, zip(*sent, strict=True), strict=True):
        assert len(heard["b"]) == pytest.approx(0.6 * 80, abs=18)  # four standard deviations
        remaining = iter(messages)
        assert all(message in remaining for message in heard["b"])  # in order, and none twice
        assert heard["a"] == heard["c"] == []


@pytest.mark.slow
def test_the_probes_partition_splits_them_in_a_running_swarm():
    scenario = {"robots": list("abc"), "rate": 20, "network": {"topics": ["map"]}}
    with running_swarm(scenario, processes=1) as swarm:
        heard, message = {name: [] for name in "bc"}, grid(0)
        for name, messages in heard.items():
            topic = f"{name}/dmed/heard/map"
            swarm.node.create_subscription(OccupancyGrid, topic, messages.append, 10)
        publisher = swarm.node.create_publisher(OccupancyGrid, "a/map", 10)
        swarm.node.create_timer(0.2, lambda: publisher.publish(message))

        def stages(name):
            return [each.header.frame_id for each in heard[name]]

        swarm.wait_until(lambda: all(heard.values()), timeout=PATIENCE)
        assert heard["b"][0] == heard["c"][0] == message
        swarm.partition(["a", "b"])
        message.header.frame_id = "split"
        swarm.wait_until(lambda: stages("b").count("split") >= 5, timeout=PATIENCE)
        message.header.frame_id = "healing"
        swarm.wait_until(lambda: "healing" in stages("b"), timeout=PATIENCE)
        swarm.heal()
        swarm.wait_until(lambda: "healing" in stages("c"), timeout=PATIENCE)
        assert "split" not in stages("c")


def test_a_message_has_the_delay_and_the_luck_of_its_rounds_packet(lab):
    relay(lab, dropout=0.5, delay_rounds=10)
    publisher, heard = connect(lab)
    outbox = lab.publisher("/a/dmed/outbox", UInt8MultiArray)
    inbox = lab.watch("/b/dmed/inbox", UInt8MultiArray, wire.best_effort(100))
    lags = []
    lab.node.create_subscription(
        String, "/b/dmed/heard/chat", lambda m: lags.append(len(sent) - int(m.data)), DEEP
    )
    sent = []

    def send():
        sent.append(len(sent) % 256)
        publisher.publish(String(data=str(len(sent))))
        outbox.publish(UInt8MultiArray(data=sent[-1:]))

    lab.every(1 / 50, send)
    lab.until(lambda: len(heard["b"]) >= 20)
    packets = [number + 1 for message in inbox for number in message.data]
    assert packets[:15] == [int(data) for data in texts(heard["b"][:15])]
    assert min(lags) >= 10


def test_a_message_sent_during_a_cut_does_not_arrive_after_it(lab):
    node = relay(lab, delay_rounds=25)
    publisher, heard = connect(lab)
    own = lab.watch("/a/chat", String)
    lab.set_parameter("/lossy_relay", "cut_links", ["a:c"])
    publisher.publish(String(data="during"))
    ticks = []
    lab.until(lambda: own)
    lab.every(1 / 50, lambda: ticks.append(1))
    lab.until(lambda: len(ticks) > 3)
    node.set_parameters([Parameter("cut_links", value=[""])])
    assert heard["b"] == []
    publisher.publish(String(data="after"))
    lab.until(lambda: len(heard["b"]) == 2 and heard["c"])
    assert texts(heard["c"]) == ["after"]


def test_a_robot_that_has_left_hears_nothing(lab):
    relay(lab, events=[{"round": 1, "leave": ["c"]}])
    publisher, heard = connect(lab)
    lab.every(1 / 50, lambda: publisher.publish(String(data=str(len(heard["b"]) > 2))))
    lab.until(lambda: texts(heard["b"]).count("True") > 5)  # sent after round 1, for certain
    assert "True" not in texts(heard["c"])


def test_latched_and_best_effort_publishers_are_followed(lab):
    latched = lab.node.create_publisher(String, "/a/chat", wire.LATCHED)
    latched.publish(String(data="state"))
    node = relay(lab)
    lab.until(lambda: node.health().details["messages_delivered"])
    late = lab.watch("/b/dmed/heard/chat", String, wire.LATCHED)
    lab.until(lambda: late)
    lab.publish("/a/chat", String(data="stream"), qos=wire.best_effort())
    lab.until(lambda: texts(late).count("stream") > 2)
    assert texts(late).count("state") == 1


def test_diagnostics_name_a_topic_that_is_missing_or_has_another_type(lab):
    relay(lab)
    connect(lab)
    lab.told("/lossy_relay", "No robot publishes maps/update")
    lab.publish("/b/chat", Float64())
    lab.told("/lossy_relay", "Cannot carry /b/chat (it has std_msgs/msg/Float64", "msg/String")


def test_a_run_with_no_relay_says_what_it_leaves_out():
    scenario = load_scenario("patrol", {"network.topics": "chat"})
    uncarried = "with no relay, nobody carries network.topics: chat"
    assert plan_warnings(scenario, PlanOptions()) == []
    assert plan_warnings(scenario, PlanOptions(lockstep=True)) == [uncarried]
    first, second = plan_warnings(scenario, PlanOptions(only=[1]))
    assert first == uncarried and second.endswith("range_meters, path_loss, motion")
