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
    def __init__(self, lab, rate, step_ms, now_ms=1_000_000):
        self.now_ms, self.step_ms = now_ms, step_ms
        self._publisher = lab.node.create_publisher(Clock, "/clock", 10)
        lab.node.create_timer(1 / rate, self._tick)

    def _tick(self):
        self.now_ms += self.step_ms
        self._publisher.publish(Clock(clock=Time(nanoseconds=self.now_ms * 10**6).to_msg()))


def test_a_missing_clock_is_named(lab, start):
    node = start("a")
    lab.told("/a/dmed_node", "use_sim_time is set but nobody publishes /clock")
    lab.until(lambda: "nobody publishes /clock" in node.log)


def test_the_rate_holds_under_a_clock_of_a_kilohertz(lab, start):
    start("a")
    clock = SimClock(lab, rate=1000, step_ms=1)
    lab.publish("/a/reading", Float64(data=1.0))
    medians = lab.watch("/a/median", Float64)
    lab.until(lambda: len(medians) >= 5)
    began, before = clock.now_ms, len(medians)
    lab.until(lambda: clock.now_ms >= began + 2000)
    clock.step_ms = 0
    lab.details("/a/dmed_node")
    assert 17 <= len(medians) - before <= 22


def test_a_pause_expires_nothing_and_a_jump_back_keeps_nothing_fresh(lab, start):
    clock = SimClock(lab, rate=200, step_ms=25)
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
    clock.now_ms, clock.step_ms = 0, 25
    lab.told("/a/dmed_node", "No reading on /a/reading", "Hears no other robot")
