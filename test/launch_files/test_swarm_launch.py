"""swarm.launch.py under launch_testing: the robots converge, and every process exits with 0."""

import unittest
from pathlib import Path

import pytest
from launch_files.full_ros import BUILT, needs_full_ros

from dmed_ros.testing import SwarmProbe

pytestmark = needs_full_ros

if BUILT:
    import launch
    import launch_testing.actions
    import launch_testing.asserts

    @pytest.mark.launch_test
    @launch_testing.parametrize("robots, processes", [(9, 12), (41, 5)])
    def generate_test_description(robots, processes):
        file = Path(__file__).parents[2] / "launch" / "swarm.launch.py"
        arguments = {"robots": str(robots), "dropout": "0.3", "rule": "tracking", "rounds": "9999"}
        if robots > 16:
            arguments["processes"] = "3"
        swarm = launch.actions.IncludeLaunchDescription(
            str(file), launch_arguments=arguments.items()
        )
        return launch.LaunchDescription([swarm, launch_testing.actions.ReadyToTest()])

    @launch_testing.post_shutdown_test()
    class TestShutdown(unittest.TestCase):
        def test_every_process_exits_with_0(self, proc_info, processes):
            assert len(proc_info.process_names()) == processes
            launch_testing.asserts.assertExitCodes(proc_info)


class TestSwarm(unittest.TestCase):
    def test_the_robots_reach_the_median(self, robots=None):
        with SwarmProbe() as swarm:
            estimates = swarm.wait_for_agreement((robots + 1) / 2, tolerance=0.5, timeout=120)
        assert len(estimates) == robots
