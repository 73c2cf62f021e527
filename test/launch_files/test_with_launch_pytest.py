"""The testing guide's example for launch_pytest."""

import pytest
from launch_files.full_ros import BUILT, needs_full_ros

from dmed_ros.testing import SwarmProbe

pytestmark = needs_full_ros
if BUILT:  # under launch_testing's plugin, a skip here would hide every test of this folder
    import launch_pytest
else:
    launch_pytest = pytest.importorskip("launch_pytest", reason="needs ROS 2's launch_pytest")

SCENARIO = {"sensors": {"values": [21, 22, 23, 24, 25]}, "estimator": {"rule": "census"}}


@launch_pytest.fixture
def swarm_description():
    from launch import LaunchDescription

    from dmed_ros.bringup import swarm_actions

    return LaunchDescription(swarm_actions(SCENARIO))


@pytest.mark.launch(fixture=swarm_description)
def test_a_stuck_sensor_is_named_and_outvoted():
    with SwarmProbe() as swarm:
        swarm.wait_for_settled(timeout=120)
        swarm.set_reading(1, 85)
        swarm.wait_for_outliers(1, timeout=120)
        assert set(swarm.wait_for_settled(timeout=120).values()) == {24}
