"""Five robots' own nodes on one computer. `swarm_actions` adds the estimators and a lossy radio."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node, PushRosNamespace

from dmed_ros.bringup import swarm_actions

CELSIUS = {"north/a": 20.0, "north/b": 21.0, "north/c": 22.0, "south/a": 30.0, "south/b": 30.5}
SCENARIO = {
    "robots": list(CELSIUS),
    "rate": 20,
    "network": {"topology": "complete", "dropout": 0.3, "topics": ["fan_news"]},
    "sensors": {"topic": "temperature"},
    # Each end of the house has fans of its own, so two robots that are cut off may act.
    "estimator": {"rule": "census", "min_voters": 2},
}


def generate_launch_description() -> LaunchDescription:
    actions = swarm_actions(SCENARIO, rounds=LaunchConfiguration("rounds"))
    for robot, celsius in CELSIUS.items():
        driver = {"celsius": celsius, "rate": 10.0}
        actions += [
            Node(
                package="greenhouse", executable="thermometer", namespace=robot, parameters=[driver]
            ),
            Node(package="greenhouse", executable="fan", namespace=robot),
        ]
    return LaunchDescription(
        [
            DeclareLaunchArgument("rounds", default_value="", description="Report after these."),
            GroupAction([PushRosNamespace("greenhouse"), *actions]),
        ]
    )
