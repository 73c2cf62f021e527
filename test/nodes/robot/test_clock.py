"""Clocks that are missing, fast, paused, rewound, doubled or set, under both executors."""

import time
from itertools import pairwise
from pathlib import Path

import pytest
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Temperature
from std_msgs.msg import Float64

from dmed_ros.nodes.toolkit.even_time import Progress


@pytest.fixture(params=["events", "default"])
def start(lab, request):
    environment = {"DMED_ROS_EXECUTOR": request.param}

    def start(name, **parameters):
        parameters = {"use_sim_time": True, "rule": "tracking", "shared_topic": "/air"} | parameters
        return lab.start("dmed_node", f"/{name}", environment=environment, **parameters)

    return start


class SimClock:
    """Publishes /clock 50 times a second, `step_ms` later each time."""

    def __init__(self, lab, step_ms):
        self.now_ms, self.step_ms = 1_000_000, step_ms
        self._publisher = lab.node.create_publisher(Clock, "/clock", 10)
        lab.every(0.02, lambda: self.advance(self.step_ms))

    def advance(self, ms):
        self.now_ms += ms
        self._publisher.publish(Clock(clock=Time(nanoseconds=self.now_ms * 10**6).to_msg()))


@pytest.mark.parametrize(
    ("readings", "passed"),
    [
        ([t + lag for t in range(1000, 3001, 20) for lag in (0, -150)], 2000),
        ([t + lag for t in range(9000, 11001, 20) for lag in (0, -8000)], 2000),
        ([*range(5000, 6001, 20), *range(0, 9001, 20)], 10_000),  # reset, and past where it was
        ([*range(0, 9001, 2000)], 8000),  # in large steps
        ([*range(0, 3001, 20)] * 20, 60_000),  # a bag in a loop
        ([x for t in range(0, 3001, 20) for x in (9000, t)], 3000),  # beside one that is paused
    ],
)
def test_simulation_time_goes_on_evenly(readings, passed):
    progress, seen = Progress(), []
    for milliseconds in readings:
        progress.see(milliseconds * 10**6)
        seen.append(progress.nanoseconds // 10**6)
    assert seen[-1] - seen[0] == passed
    assert {later - earlier for earlier, later in pairwise(seen)} <= {0, 20, 2000}


@pytest.mark.slow
@pytest.mark.sampled(1)
def test_two_publishers_of_the_clock_make_no_extra_rounds_and_expire_no_vote(lab, start):
    for n, name in enumerate("abc"):
        start(name, rule="census")
        lab.publish(f"/{name}/reading", Float64(data=20.0 + n), rate=1 / 3)
    leading, lagging = SimClock(lab, step_ms=20), SimClock(lab, step_ms=20)
    lagging.now_ms -= 150
    told = lab.watch("/a/settled_median", Float64, 1000)
    lab.until(lambda: told and told[-1].data == 21)
    began, before = leading.now_ms, len(told)
    lab.until(lambda: len(told) >= before + 60)
    assert {message.data for message in told[before:]} == {21}
    assert leading.now_ms - began >= 5000  # a busy node may leave rounds out, or be some behind


@pytest.mark.slow
@pytest.mark.sampled(1)
@pytest.mark.parametrize("seconds", [-3600, 3600])
def test_rounds_go_on_when_the_system_clock_is_set(lab, seconds):
    library = next(Path("/usr/lib").glob("**/faketime/libfaketimeMT.so.1"), None)
    if library is None:
        pytest.skip("needs libfaketime")
    offset = lab.folder / "offset"
    offset.write_text("+0")
    environment = {
        "LD_PRELOAD": str(library),
        "FAKETIME_TIMESTAMP_FILE": str(offset),
        "FAKETIME_NO_CACHE": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
    }
    lab.robots({"a": 20, "b": 21}, rate=10.0)
    lab.publish("/c/reading", Temperature(temperature=22.0))
    node = lab.start("dmed_node", "/c", shared_topic="/air", environment=environment)
    told, stamped = (
        lab.watch("/c/settled_median", Float64),
        lab.watch("/c/median_stamped", Temperature),
    )
    lab.until(lambda: told)
    (lab.folder / "new").write_text(f"{seconds:+}")
    (lab.folder / "new").replace(offset)
    lab.until(lambda: stamped and abs(stamped[-1].header.stamp.sec - seconds - time.time()) < 600)
    told.clear()
    lab.until(lambda: len(told) >= 20)
    assert {message.data for message in told} == {21}
    assert "suspended" not in node.log


@pytest.mark.sampled(1)
def test_a_missing_clock_is_named(lab, start):
    node = start("a")
    lab.told("/a/dmed_node", "use_sim_time is set but nobody publishes /clock")
    lab.until(lambda: "nobody publishes /clock" in node.log)
    lab.set_parameter("/a/dmed_node", "use_sim_time", False)
    lab.publish("/a/reading", Float64(data=1.0))
    lab.agree("a", 1, 0)


@pytest.mark.sampled(1)
def test_a_negative_time_ends_no_node(lab, start):
    node = start("a")
    lab.publisher("/clock", Clock)
    negative = Clock()
    negative.clock.sec = -5
    broken = lab.publish("/clock", negative)
    lab.until(lambda: "Dropped a message" in node.log)
    broken.cancel()
    SimClock(lab, step_ms=50)
    lab.publish("/a/reading", Float64(data=1.0))
    lab.agree("a", 1, 0)


@pytest.mark.sampled(1)
def test_the_rate_holds_under_a_clock_of_a_kilohertz(lab, start):
    start("a")
    clock = SimClock(lab, step_ms=20)
    lab.publish("/a/reading", Float64(data=1.0))
    medians = lab.watch("/a/median", Float64, qos=1000)  # early rounds come all at once
    lab.until(lambda: len(medians) >= 5)
    clock.step_ms = 0
    lab.details("/a/dmed_node")
    lab.told("/a/dmed_node", "/clock has stood still")
    earlier = len(medians)
    clock.advance(60_000)  # past any rounds that ran early, so that the count starts in step
    lab.until(lambda: len(medians) > earlier)
    began, before = clock.now_ms, len(medians)

    def lead():
        """The rounds that have run, less those that are due."""
        return len(medians) - before - (clock.now_ms - began) // 100

    for _ in range(20):  # the clock waits for the node, so that a busy one misses nothing
        for _ in range(100):
            clock.advance(1)
        lab.until(lambda: lead() >= 0)

    def is_in_step():
        """After a burst of /clock, EventsExecutor runs rounds early and then leaves as many out."""
        lab.details("/a/dmed_node")
        early = lead()
        clock.advance(100 * early)
        return early == 0

    lab.until(is_in_step)


@pytest.mark.slow
@pytest.mark.sampled(1)
def test_a_pause_expires_nothing_and_a_jump_back_keeps_nothing_fresh(lab, start):
    clock = SimClock(lab, step_ms=50)
    start("a", sensor_timeout_seconds=2)
    b = start("b")
    sensors = [lab.publish(f"/{name}/reading", Float64(data=1.0), rate=50) for name in "ab"]
    lab.until(lambda: lab.settled("a"))

    clock.step_ms = 0
    sensors[0].cancel()
    lab.told("/a/dmed_node", "/clock has stood still")
    assert lab.details("/a/dmed_node")["neighbors"] == "1"
    assert "No reading" not in lab.verdict("/a/dmed_node")

    b.interrupt().wait()
    clock.now_ms, clock.step_ms = 0, 50
    lab.told("/a/dmed_node", "No reading on /a/reading", "Hears no other robot")
