"""Six robots' pilots. `swarm_actions` adds their batteries, their estimators and a lossy radio."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from dmed_ros.bringup import swarm_actions
from dmed_ros.scenario import load_scenario

SCENARIO = Path(__file__).parents[1] / "config" / "fleet.yaml"


def generate_launch_description() -> LaunchDescription:
    pilots = [
        Node(package="go_home", executable=LaunchConfiguration("pilot"), namespace=robot)
        for robot in load_scenario(SCENARIO).robots
    ]
    return LaunchDescription(
        [
            DeclareLaunchArgument("pilot", default_value="pilot", description="Or unsafe_pilot."),
            DeclareLaunchArgument("rate", default_value="10", description="Rounds a second."),
            *swarm_actions(SCENARIO, rate=LaunchConfiguration("rate"), monitor=False),
            *pilots,
        ]
    )
