"""One real robot's dmed_node. An argument that is left out does not override `params_file`."""

from launch import LaunchDescription

from dmed_ros.bringup.actions import launch_description, rule_help
from dmed_ros.bringup.robot import robot_actions
from dmed_ros.consensus.rules.census.settings import CensusSettings
from dmed_ros.settings.node import NodeParameters

PARAMETERS = (
    "channel",
    "sensor_topic",
    "sensor_type",
    "sensor_field",
    "valid_range",
    "neighbors",
    "shared_topic",
    "roster_file",
    "key_file",
)
ARGUMENTS = {
    "namespace": "The robot's namespace, such as /fleet/tb1.",
    "params_file": "Parameters of dmed_node. Default: the package's config/robot.yaml.",
    "rule": rule_help(),
    **{name: NodeParameters.parameters()[name].help for name in PARAMETERS},
    **{name: f"Census: {CensusSettings.parameters()[name].help}" for name in ("space", "quantile")},
    "use_sim_time": "Run on /clock.",
    "lifecycle": "Start a lifecycle node, which is silent until it is activated.",
}


def generate_launch_description() -> LaunchDescription:
    return launch_description(robot_actions, ARGUMENTS)
