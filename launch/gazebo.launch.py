"""A scenario's robots in Gazebo, with the bridge and the swarm on simulation time."""

from launch import LaunchDescription

from dmed_ros.bringup.arguments import launch_description
from dmed_ros.bringup.plan import PlanOptions
from dmed_ros.gazebo.actions import gazebo_actions

OPTIONS = ("processes", "monitor", "rviz", "shutdown_on_finish", "out")
ARGUMENTS = {
    "scenario": "A scenario's file, or a shipped example's name. Default: gazebo_rendezvous.",
    "gui": "Open Gazebo's window.",
    "rounds": "Rounds after which the monitor reports.",
    **{name: PlanOptions.parameters()[name].help for name in OPTIONS},
}


def generate_launch_description() -> LaunchDescription:
    return launch_description(gazebo_actions, ARGUMENTS)
