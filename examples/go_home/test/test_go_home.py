"""All six robots leave exactly once, or none does, with 30% of the packets lost.

`launch_test test/test_go_home.py pilot:=unsafe_pilot` shows the suite failing.
"""

import signal
import unittest
from pathlib import Path

import launch
import launch_testing.actions
import launch_testing.asserts
import pytest
from go_home.pilot import LATCHED
from std_msgs.msg import String

from dmed_ros.testing import SwarmProbe

ALL = ["tb1", "tb2", "tb3", "tb4", "tb5", "tb6"]
FULL, LOW, NO_READING = 0.9, 0.2, -1.0
RATE, TIMEOUT = 40, 60
A_WHILE = 45 / RATE  # three times the rounds that a decision takes


@pytest.mark.launch_test
def generate_test_description():
    ours = str(Path(__file__).parents[1] / "launch" / "simulated.launch.py")
    include = launch.actions.IncludeLaunchDescription(ours, launch_arguments=[("rate", str(RATE))])
    return launch.LaunchDescription([include, launch_testing.actions.ReadyToTest()])


class TestGoHome(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.swarm = SwarmProbe()  # one for all cases, since what it restarts ends with it
        cls.addClassCleanup(cls.swarm.close)
        cls.goals = {robot: [] for robot in ALL}
        for robot, goals in cls.goals.items():
            cls.swarm.node.create_subscription(
                String, f"{robot}/goal", lambda m, goals=goals: goals.append(m.data), LATCHED
            )
        count = cls.swarm.node.count_publishers
        cls.swarm.wait_until(lambda: all(count(f"/{x}/goal") for x in ALL), timeout=TIMEOUT)

    def setUp(self):
        """Charge the batteries, which sends everyone back to work."""
        self.swarm.heal()
        self.swarm.restart()
        self.charge(ALL, FULL)
        self.swarm.wait_for_agreement(FULL, tolerance=0.02, timeout=TIMEOUT)
        self.swarm.wait_for_settled(timeout=TIMEOUT)
        self.charged = self.swarm.wait_for_decision(self.swarm.decide("tb1"), timeout=TIMEOUT)
        self.swarm.wait_until(
            lambda: not any(goals[-1:] == ["home"] for goals in self.goals.values()),
            timeout=TIMEOUT,
        )
        for goals in self.goals.values():
            goals.clear()

    def charge(self, robots, level):
        for robot in robots:
            self.swarm.set_reading(robot, level)

    def assert_only_these_leave(self, robots):
        """Once each, and for a while nobody does anything else."""
        expected = {robot: ["home"] * (robot in robots) for robot in ALL}
        self.swarm.wait_until(
            lambda: all(self.goals[robot] for robot in robots),
            timeout=TIMEOUT,
            expected=f"{robots} to leave",
        )
        self.swarm.assert_never(
            lambda: self.goals != expected, seconds=A_WHILE, unexpected="another goal"
        )

    def graze(self, unheard_by=()):
        """The two middle robots move the median between 0.308 and 0.295, until anyone has left."""
        middle = ALL[:2]
        self.charge(middle, 0.308)
        self.charge(ALL[2:4], LOW)
        self.swarm.wait_for_agreement(0.308, tolerance=0.003, timeout=TIMEOUT)
        self.assert_only_these_leave([])
        told = self.swarm.settled_medians("tb1")
        for _ in range(50):
            for robot in unheard_by:
                self.swarm.partition([robot])
            told.clear()
            self.charge(middle, 0.295)
            self.swarm.wait_until(lambda: any(median < 0.3 for median in told), timeout=TIMEOUT)
            self.charge(middle, 0.308)
            self.swarm.wait_until(lambda: told[-1] > 0.3, timeout=TIMEOUT)
            self.swarm.heal()
            self.swarm.wait_for_agreement(0.308, tolerance=0.003, timeout=TIMEOUT)
            if any(self.goals.values()):
                break

    def test_a_median_that_grazes_the_limit(self):
        self.graze()
        self.assert_only_these_leave(ALL)

    def test_a_graze_that_one_robots_radio_misses(self):
        self.graze(unheard_by=["tb6"])
        self.assert_only_these_leave(ALL)

    def test_a_split_of_four_and_two_and_its_healing(self):
        """The median of the four is low. That of all six is not."""
        four, two = ALL[2:], ALL[:2]
        self.swarm.partition(four, two)
        self.swarm.wait_for_settled(False, robots=two, timeout=TIMEOUT)
        self.charge(four[:3], LOW)
        self.assert_only_these_leave(four)
        self.swarm.heal()
        self.assert_only_these_leave(ALL)

    def test_a_split_of_three_and_three(self):
        """Both halves are low, but only one of them may go on."""
        self.swarm.partition(ALL[:3], ALL[3:])
        self.charge(ALL, LOW)
        self.swarm.wait_for_agreement(LOW, tolerance=0.02, timeout=TIMEOUT)
        self.swarm.wait_until(lambda: self.goals["tb1"] or self.goals["tb6"], timeout=TIMEOUT)
        self.assert_only_these_leave(ALL[:3] if self.goals["tb1"] else ALL[3:])
        self.swarm.heal()
        self.assert_only_these_leave(ALL)

    def test_a_ctrl_c(self):
        self.swarm.interrupt("tb1")
        self.charge(ALL, LOW)
        self.assert_only_these_leave(ALL[1:])
        self.swarm.restart("tb1")
        self.assert_only_these_leave(ALL)

    def test_a_kill_and_a_restart(self):
        """One dies before the decision and one after. When they return, no battery is low."""
        self.swarm.kill("tb2")
        self.charge(ALL, LOW)
        self.assert_only_these_leave([robot for robot in ALL if robot != "tb2"])
        decision = self.swarm.wait_for_decision(self.charged.number + 1, timeout=TIMEOUT)
        self.swarm.kill("tb3")
        self.charge(ALL, 0.5)
        self.swarm.restart("tb2", "tb3")
        self.assertEqual(self.swarm.wait_for_decision(timeout=TIMEOUT), decision)
        self.assert_only_these_leave(ALL)

    def test_a_staggered_start(self):
        """Three robots are no majority, and neither are six nodes with three drivers."""
        self.swarm.interrupt(*ALL)
        self.charge(ALL[:3], LOW)
        self.charge(ALL[3:], NO_READING)
        for started in (ALL[:3], ALL[3:]):
            self.swarm.restart(*started)
            self.swarm.wait_for_agreement(LOW, tolerance=0.02, timeout=TIMEOUT)
            self.assert_only_these_leave([])
        self.charge(ALL[3:], LOW)
        self.assert_only_these_leave(ALL)


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_every_process_ends_cleanly_unless_it_was_killed(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info, [0, -signal.SIGKILL])
