"""What real nodes say of their group: voters, outliers, the report and `median_stamped`."""

import math
import random

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import Point, PointStamped, Quaternion
from sensor_msgs.msg import Imu, NavSatFix, Temperature
from std_msgs.msg import Bool, Float64, Float64MultiArray, Header, UInt32

from dmed_ros.nodes.robot.estimator import DmedNode
from dmed_ros.nodes.toolkit.wire import LATCHED

SHARED = {"rule": "census", "rate": 50.0, "shared_topic": "/air"}


def group(lab, messages, **given):
    for name, message in zip("abcdef", messages, strict=False):
        lab.publish(f"/{name}/reading", message)
        lab.add(DmedNode, f"/{name}", **SHARED | given)


def facing(degrees, sign=1):
    half = math.radians(degrees) / 2
    return Imu(orientation=Quaternion(z=sign * math.sin(half), w=sign * math.cos(half)))


@pytest.mark.slow
def test_six_in_a_line_count_five_voters_and_name_the_stuck_one_within_three_seconds(lab):
    names, values = "abcdef", {"a": 85, "b": 21, "c": 22, "e": 23, "f": 24}
    for name, value in values.items():
        lab.publish(f"/{name}/reading", Float64(data=float(value)))
    nodes = []
    for place, name in reversed(list(enumerate(names))):
        near = [each for each in names[max(place - 1, 0) : place + 2] if each != name]
        nodes.append(lab.add(DmedNode, f"/{name}", rule="census", neighbors=near))
    lab.until(lambda: nodes[-1].published)  # from here on, time is the nodes' own
    lab.until(
        lambda: all((n.robot.rule.voters, n.robot.rule.outliers) == (5, ["a"]) for n in nodes)
    )
    assert nodes[-1].published <= 30

    voters = [lab.watch(f"/{name}/voters", UInt32, LATCHED) for name in names]
    flags = [lab.watch(f"/{name}/outlier", Bool, LATCHED) for name in names]
    reports = lab.watch("/f/dmed/report", DiagnosticArray)
    lab.until(
        lambda: all(voters + flags) and reports and reports[-1].status[0].message == "Settled."
    )
    assert [heard[-1].data for heard in voters] == [5] * 6
    assert [heard[-1].data for heard in flags] == [True] + [False] * 5
    head, *members = reports[-1].status
    said = {entry.key: entry.value for entry in head.values}
    assert [float(said[key]) for key in ("voters", "low", "high", "spread")] == [5, 21, 85, 1]
    assert 0.4 <= float(said["age_seconds"]) <= 1.5
    ok, warn, stale = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.STALE
    assert [(each.name, each.level) for each in members] == list(
        zip(names, (warn, ok, ok, stale, ok, ok), strict=True)
    )
    assert [each.values[0].value for each in members[:4]] == ["85.0", "21.0", "22.0", "none"]
    lab.told("/a/dmed_node", "outlier: it reads 85, and the median is 23.")
    lab.told("/b/dmed_node", "Settled.")
    lab.set_parameter("/a/dmed_node", "enabled", False)
    lab.until(lambda: (voters[0][-1].data, flags[0][-1].data) == (0, False))


@pytest.mark.sampled("census")
@pytest.mark.parametrize("rule", ["dmed", "tracking", "census"])
def test_the_group_is_one_more_sensor_under_every_rule(lab, rule):
    messages, noise = (
        [Temperature(header=Header(frame_id=name)) for name in "abc"],
        random.Random(1),
    )

    def measure():
        for message, value in zip(messages, (20, 21, 22), strict=True):
            message.temperature, message.variance = noise.gauss(value, 0.1), 0.01

    measure()
    lab.every(0.05, measure)
    group(lab, messages, rule=rule)
    heard = lab.watch("/b/median_stamped", Temperature)
    lab.until(
        lambda: (
            len(heard) > 100
            and abs(heard[-1].temperature - 21) < 0.1
            and (rule == "dmed" or heard[-1].variance < 5)
        )
    )
    first, last = (
        each.header.stamp.sec + each.header.stamp.nanosec / 1e9 for each in (heard[0], heard[-1])
    )
    assert (heard[-1].header.frame_id, first < last) == ("b", True)
    assert min(each.variance for each in heard) > 0
    assert lab.node.count_publishers("/b/voters") == (rule == "census")


@pytest.mark.slow
def test_imus_need_no_field_and_give_a_unit_quaternion(lab):
    group(lab, [facing(178), facing(179, -1), facing(-179), facing(-178, -1), facing(10)])
    lab.add(DmedNode, "/f", space="rotation", **SHARED)  # it has no sensor to learn that from
    heard = lab.watch("/e/median_stamped", Imu)
    vectors = [lab.watch(f"/{name}/median_vector", Float64MultiArray, LATCHED) for name in "af"]
    expected = pytest.approx([0, 0, facing(179).orientation.z, facing(179).orientation.w])
    lab.until(lambda: all(each and list(each[-1].data) == expected for each in vectors))
    lab.until(lambda: heard and heard[-1].orientation.w == pytest.approx(facing(179).orientation.w))
    assert [each.label for each in vectors[0][-1].layout.dim] == [
        f"orientation.{x}" for x in "xyzw"
    ]
    assert heard[-1].angular_velocity_covariance[0] == -1
    assert not lab.node.count_publishers("/a/median")
    lab.told("/e/dmed_node", "outlier")
    with pytest.raises(ValueError, match="rotation has no order"):
        lab.set_parameter("/a/dmed_node", "quantile", 0.9)


def test_fixes_need_no_field_and_a_receiver_with_no_fix_does_not_vote(lab):
    fixes = [
        NavSatFix(latitude=-17.0, longitude=x, altitude=9.0) for x in (179.9999, -179.9999, 0.0)
    ]
    fixes[2].status.status = fixes[2].status.STATUS_NO_FIX
    group(lab, fixes)
    heard = lab.watch("/c/median_stamped", NavSatFix)
    lab.until(lambda: heard and abs(heard[-1].longitude) == pytest.approx(180, abs=1e-9))
    assert (heard[-1].latitude, heard[-1].altitude) == pytest.approx((-17, 9))
    assert heard[-1].status.status == heard[-1].status.STATUS_FIX
    lab.told("/c/dmed_node", "marked as invalid", "does not vote")


@pytest.mark.slow
def test_receivers_with_no_altitude_agree_on_the_place(lab):
    group(
        lab, [NavSatFix(latitude=x, longitude=11.0, altitude=math.nan) for x in (48.0, 48.1, 0.0)]
    )
    heard = lab.watch("/c/median_stamped", NavSatFix)
    lab.until(lambda: heard and heard[-1].latitude == 48)
    assert math.isnan(heard[-1].altitude)
    run = lab.dmed("watch", "--once", "--json", "--timeout", 100)
    lab.until(lambda: run.process.poll() is not None)
    assert run.result()["median"] == [48, 11, None]


def test_with_no_vote_left_the_median_stays_but_is_no_measurement(lab):
    driver = lab.publish("/a/reading", Temperature(temperature=21.0))
    lab.add(DmedNode, "/a", sensor_timeout_seconds=0.2, **SHARED)
    heard, voters = lab.watch("/a/median_stamped", Temperature), lab.watch("/a/voters", UInt32)
    lab.until(lambda: heard)
    driver.cancel()
    lab.until(lambda: len(voters) > 5 and not any(each.data for each in voters[-5:]))
    heard.clear()
    lab.agree("a", 21, 0)
    assert not heard


@pytest.mark.parametrize("rule", ["dmed", "tracking", "census"])
def test_positions_in_different_frames_get_a_warning(lab, rule):
    places = [PointStamped(header=Header(frame_id=x), point=Point(x=1.0)) for x in ("map", "odom")]
    group(lab, places, rule=rule, sensor_field=["point.x", "point.y"])
    lab.told("/a/dmed_node", "different frame_ids", "'map', unlike those of b")
    places[1].header.frame_id = "/map"
    lab.until(lambda: "frame_ids" not in lab.verdict("/a/dmed_node"))


def test_the_older_rules_warn_of_angles_and_quaternions(lab):
    lab.robots({"a": 179, "b": -179}, rule="tracking")
    wrapping = Float64(data=3.13)
    lab.publish("/c/reading", wrapping)
    lab.every(0.2, lambda: setattr(wrapping, "data", -wrapping.data))
    lab.add(DmedNode, "/c", rule="dmed")
    for name, field in (("d", ["orientation.z", "orientation.w"]), ("e", "")):
        lab.publish(f"/{name}/reading", facing(90))
        lab.add(DmedNode, f"/{name}", rule="dmed", sensor_field=field)
    advice = "use rule: census with space: degrees"
    lab.until(lambda: any(advice in lab.verdict(f"/{name}/dmed_node") for name in "ab"))
    lab.told("/c/dmed_node", "angles that wrap", "space: radians")
    lab.told("/d/dmed_node", "quaternion", "space: rotation")
    lab.told("/e/dmed_node", "set sensor_field or rule: census")


def test_a_space_that_does_not_fit_the_sensor_or_the_group_is_named(lab):
    lab.robots({"a": 1}, rule="census", space="degrees")
    lab.robots({"b": 1}, rule="census", space="radians")
    lab.publish("/c/reading", facing(0))
    lab.add(DmedNode, "/c", rule="census", space="earth")
    lab.told("/a/dmed_node", "b has space: radians, and this robot space: degrees")
    lab.told("/c/dmed_node", "space: earth does not fit sensor_msgs/msg/Imu")


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"rule": "census", "space": "rotation", "sensor_field": "data"}, "needs the four fields"),
        (
            {"rule": "dmed", "space": "degrees"},
            "space: degrees needs rule: census, found rule: dmed",
        ),
    ],
)
def test_a_node_with_such_settings_does_not_start(lab, given, words):
    node = lab.start("dmed_node", "/a", **given)
    assert node.wait() == 2
    assert words in node.log


@pytest.mark.long
def test_the_monitor_measures_live_imus_as_rotations_or_asks_for_the_space(lab):
    for name, message in zip("abc", (facing(178), facing(179, -1), facing(-170)), strict=True):
        lab.publish(f"/{name}/imu", message)
    keys = {"robots": list("abc"), "rounds": 80, "sensors": {"topic": "imu"}}
    here = ("--json", "--processes", 1, "--domain", lab.node.context.get_domain_id())
    run = lab.dmed(
        "swarm", lab.scenario(estimator={"rule": "census", "space": "rotation"}, **keys), *here
    )
    lab.until(lambda: run.process.poll() is not None)
    result = run.result()
    assert np.ravel(result["true_median"][3]) == pytest.approx(facing(179).orientation.w)
    assert (result["error"]["worst"][-1], result["settled"][-1]) == pytest.approx((0, 1), abs=1e-9)
    run = lab.dmed("swarm", lab.scenario(estimator={"rule": "census"}, **keys), *here)
    lab.until(lambda: run.process.poll() is not None)
    assert run.wait() != 0
    assert "add space: rotation to the scenario's estimator" in run.log
