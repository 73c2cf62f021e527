"""A user's own launch file, for a world of their own."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import ExecuteProcess
from launch_ros.actions import Node

from dmed_ros.bringup import swarm_actions

HERE = Path(__file__).parent


def generate_launch_description():
    bridge = {"config_file": str(HERE / "warehouse_bridge.yaml")}
    return LaunchDescription(
        [
            ExecuteProcess(cmd=["gz", "sim", "-s", "-r", str(HERE / "warehouse.sdf")]),
            Node(package="dmed_ros", executable="gazebo_bridge", parameters=[bridge]),
            *swarm_actions(HERE / "warehouse.yaml", use_sim_time=True),
        ]
    )
