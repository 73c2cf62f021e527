"""One real robot's dmed_node. An argument that is left out does not override `params_file`."""

from launch import LaunchDescription

from dmed_ros.bringup.arguments import launch_description, rule_help
from dmed_ros.bringup.robot import robot_actions
from dmed_ros.consensus.settings import RobotSettings

# An including launch file often has arguments of these names, and means something else.
COMMON_NAMES = (
    *("rate", "enabled", "robot_name", "fleet", "frame", "publish_tf"),
    *("serial_port", "serial_baud", "udp_port"),
)


def generate_launch_description() -> LaunchDescription:
    arguments = {
        "namespace": "The robot's namespace, such as /fleet/tb1.",
        "params_file": "Parameters of dmed_node. Default: the package's config/robot.yaml.",
        "use_sim_time": "Run on /clock.",
        "lifecycle": "Start a lifecycle node, which is silent until it is activated.",
        **{name: each.help for name, each in RobotSettings.every_parameter().items()},
        "rule": rule_help(),
    }
    return launch_description(robot_actions, arguments, COMMON_NAMES)
