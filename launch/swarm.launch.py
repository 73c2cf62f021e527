"""A simulated swarm: one dmed_node for each robot, their sensors, a lossy relay and a monitor."""

from launch import LaunchDescription

from dmed_ros.bringup.actions import swarm_actions
from dmed_ros.bringup.arguments import launch_description, rule_help
from dmed_ros.bringup.plan import PlanOptions

OPTIONS = ("processes", "use_sim_time", "monitor", "rviz", "shutdown_on_finish", "out")
ARGUMENTS = {
    "scenario": "A scenario's file, or a shipped example's name. Default: paper.",
    "robots": "A number of robots, or a list of namespaces.",
    "dropout": "Chance that a link fails in a round.",
    "rule": rule_help(),
    "seed": "Fixes the graph, the noise and the losses.",
    "rounds": "Rounds after which the monitor reports.",
    **{name: PlanOptions.parameters()[name].help for name in OPTIONS},
}


def generate_launch_description() -> LaunchDescription:
    return launch_description(swarm_actions, ARGUMENTS)
