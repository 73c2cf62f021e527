"""What runs on each real robot: its driver, and dmed_ros with the shipped config/robot.yaml."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare


def generate_launch_description() -> LaunchDescription:
    namespace = LaunchConfiguration("namespace")
    celsius = {"celsius": LaunchConfiguration("celsius")}
    estimator = PathJoinSubstitution([FindPackageShare("dmed_ros"), "launch", "robot.launch.py"])
    arguments = {"namespace": namespace, "sensor_topic": "temperature"}
    return LaunchDescription(
        [
            DeclareLaunchArgument("namespace", description="Such as /fleet/tb1."),
            DeclareLaunchArgument("celsius", default_value="21.0"),
            Node(
                package="greenhouse",
                executable="thermometer",
                namespace=namespace,
                parameters=[celsius],
            ),
            IncludeLaunchDescription(
                estimator,
                launch_arguments=arguments.items(),
            ),
        ]
    )
