"""When the south loses touch with the north, it finds itself hot and runs its fans."""

import unittest
from pathlib import Path

import launch
import launch_testing.actions
import launch_testing.asserts
import pytest
from std_msgs.msg import Bool, String

from dmed_ros.testing import SwarmProbe

NORTH, SOUTH = ["north/a", "north/b", "north/c"], ["south/a", "south/b"]


@pytest.mark.launch_test
def generate_test_description():
    ours = Path(__file__).parents[1] / "launch" / "simulated.launch.py"
    include = launch.actions.IncludeLaunchDescription(str(ours))
    return launch.LaunchDescription([include, launch_testing.actions.ReadyToTest()])


def news(swarm, robot):
    """A list that fills with what the relay brings this robot of the others' `fan_news`."""
    heard = []
    topic = f"{robot}/dmed/heard/fan_news"
    swarm.node.create_subscription(String, topic, lambda message: heard.append(message.data), 10)
    return heard


class TestSplit(unittest.TestCase):
    def test_each_part_acts_on_its_own_median(self):
        with SwarmProbe(namespace="greenhouse") as swarm:
            fan = []
            swarm.node.create_subscription(Bool, "south/a/fan_on", fan.append, 10)
            north_heard, south_heard = news(swarm, "north/a"), news(swarm, "south/a")
            swarm.wait_for_agreement(22, tolerance=0.1, timeout=90)
            swarm.wait_until(lambda: fan and not fan[-1].data, timeout=60)
            swarm.wait_until(lambda: "/greenhouse/south/b off" in north_heard, timeout=60)

            swarm.partition(NORTH, SOUTH)
            swarm.wait_for_agreement(21, robots=NORTH, tolerance=0.1, timeout=60)
            swarm.wait_for_agreement(30.25, robots=SOUTH, tolerance=0.1, timeout=60)
            swarm.wait_until(lambda: fan[-1].data, timeout=60)

            # The fans' own topic is split too: only the south learns that its fans run.
            north_heard.clear()
            south_heard.clear()
            swarm.wait_until(lambda: south_heard.count("/greenhouse/south/b on") > 3, timeout=60)
            self.assertEqual([text for text in south_heard if "north" in text], [])
            self.assertEqual([text for text in north_heard if "south" in text], [])

            swarm.heal()
            swarm.wait_for_agreement(22, tolerance=0.1, timeout=60)
            swarm.wait_until(lambda: not fan[-1].data, timeout=60)
            swarm.wait_until(lambda: "/greenhouse/south/b off" in north_heard, timeout=60)


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_every_process_ends_cleanly(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
