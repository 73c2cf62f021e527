"""Eight robots as they run in the field: one config file, a shared topic and no relay."""

import unittest
from pathlib import Path

import launch
import launch_testing.actions
import pytest

from dmed_ros.testing import SwarmProbe

SOUND = {
    "fleet/tb1": 20.6,
    "fleet/tb2": 20.9,
    "fleet/tb4": 21.0,
    "fleet/tb6": 21.2,
    "fleet/tb8": 21.4,
}
CELSIUS = SOUND | {"fleet/tb3": 122.0, "fleet/tb5": 122.0, "fleet/tb7": 122.0}


@pytest.mark.launch_test
def generate_test_description():
    ours = str(Path(__file__).parents[1] / "launch" / "robot.launch.py")
    robots = [
        launch.actions.IncludeLaunchDescription(
            ours, launch_arguments={"namespace": f"/{robot}", "celsius": str(celsius)}.items()
        )
        for robot, celsius in CELSIUS.items()
    ]
    return launch.LaunchDescription([*robots, launch_testing.actions.ReadyToTest()])


class TestRobots(unittest.TestCase):
    def test_three_stuck_drivers_are_outvoted_and_a_step_is_followed(self):
        with SwarmProbe({"robots": list(CELSIUS)}) as fleet:
            fleet.wait_for_agreement((20.6, 21.4), tolerance=0, timeout=30)
            self.assertLessEqual(max(fleet.wait_for_settled(timeout=30).values()), 21.4)
            for robot, celsius in SOUND.items():
                fleet.set_parameter(f"{robot}/thermometer", "celsius", celsius + 5)
            fleet.wait_for_agreement((25.6, 26.4), tolerance=0, timeout=30)
