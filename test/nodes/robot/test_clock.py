"""Simulation time that is missing, fast, paused or rewound, under both executors."""

import pytest
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64


@pytest.fixture(params=["events", "default"])
def start(lab, request):
    environment = {"DMED_ROS_EXECUTOR": request.param}

    def start(name, **parameters):
        parameters |= {"use_sim_time": True, "rule": "tracking", "shared_topic": "/air"}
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


def test_a_missing_clock_is_named(lab, start):
    node = start("a")
    lab.told("/a/dmed_node", "use_sim_time is set but nobody publishes /clock")
    lab.until(lambda: "nobody publishes /clock" in node.log)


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
