"""The last round ends the swarm's monitor, and nothing else."""

import unittest
from pathlib import Path

import launch
import launch_testing.actions
import pytest

from dmed_ros.testing import SwarmProbe


@pytest.mark.launch_test
def generate_test_description():
    ours = Path(__file__).parents[1] / "launch" / "simulated.launch.py"
    include = launch.actions.IncludeLaunchDescription(
        str(ours), launch_arguments=[("rounds", "40")]
    )
    return launch.LaunchDescription([include, launch_testing.actions.ReadyToTest()])


class TestRoundsEnd(unittest.TestCase):
    def test_the_launch_goes_on(self, proc_info, proc_output):
        proc_output.assertWaitFor("40 rounds in", timeout=90)
        proc_info.assertWaitForShutdown("swarm_monitor", timeout=30)
        with SwarmProbe(namespace="greenhouse") as swarm:
            swarm.set_parameter("north/a/thermometer", "celsius", 40.0)
            swarm.wait_for_agreement(30, tolerance=0.1, timeout=60)
