"""Which topics cross between Gazebo and ROS, in the format of ros_gz_bridge's config file."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

import yaml

from dmed_ros.errors import SettingsError, some
from dmed_ros.limits import MAX_SCENARIO_BYTES
from dmed_ros.scenario.files.document import parse_yaml
from dmed_ros.settings.names import ros_name
from dmed_ros.settings.parameters import MAPPING, TEXT, within
from dmed_ros.tables.text import read_text

TO_ROS, TO_GAZEBO = "GZ_TO_ROS", "ROS_TO_GZ"
CLOCK, IMU = "rosgraph_msgs/msg/Clock", "sensor_msgs/msg/Imu"
# For each ROS type: Gazebo's type, the module that defines it, and the way it travels.
TYPES = {
    IMU: ("IMU", "imu", TO_ROS),
    CLOCK: ("Clock", "clock", TO_ROS),
    "sensor_msgs/msg/FluidPressure": ("FluidPressure", "fluid_pressure", TO_ROS),
    "sensor_msgs/msg/MagneticField": ("Magnetometer", "magnetometer", TO_ROS),
    "geometry_msgs/msg/PoseStamped": ("Pose", "pose", TO_ROS),
    "nav_msgs/msg/Odometry": ("Odometry", "odometry", TO_ROS),
    "geometry_msgs/msg/Twist": ("Twist", "twist", TO_GAZEBO),
    "geometry_msgs/msg/TwistStamped": ("Twist", "twist", TO_GAZEBO),
}
_ROBOT_TOPICS = {
    "air_pressure": "sensor_msgs/msg/FluidPressure",
    "pose": "geometry_msgs/msg/PoseStamped",
    "cmd_vel": "geometry_msgs/msg/Twist",
}


@dataclass(frozen=True)
class Route:
    ros_topic_name: str
    gz_topic_name: str
    ros_type_name: str
    gz_type_name: str
    direction: str


def route(ros_topic: str, gz_topic: str, ros_type: str) -> Route:
    if ros_type not in TYPES:
        raise SettingsError(
            f"found {ros_type}; this bridge carries {some(TYPES)}. Use ros_gz_bridge"
        )
    gz_type, _, direction = TYPES[ros_type]
    return Route(ros_name(ros_topic), gz_topic, ros_type, f"gz.msgs.{gz_type}", direction)


def model_name(robot: str) -> str:
    """Gazebo's name for a robot. No ROS name has a hyphen, so two robots never get the same."""
    return robot.strip("/").replace("/", "-")


def gazebo_topic(robot: str, name: str) -> str:
    return f"/model/{model_name(robot)}/{name}"


def robot_routes(namespaces: Mapping[str, str], imu: bool = False) -> list[Route]:
    """The clock, and the topics of this package's model for each robot (name: namespace)."""
    topics = _ROBOT_TOPICS | ({"imu": IMU} if imu else {})
    return [route("/clock", "/clock", CLOCK)] + [
        route(f"{namespace}/{name}", gazebo_topic(robot, name), ros_type)
        for robot, namespace in namespaces.items()
        for name, ros_type in topics.items()
    ]


def as_yaml(routes: list[Route]) -> str:
    return yaml.safe_dump([asdict(entry) for entry in routes], sort_keys=False)


def read_routes(path: Path) -> list[Route]:
    entries = parse_yaml(read_text(path, MAX_SCENARIO_BYTES), str(path))
    if not isinstance(entries, list):
        raise SettingsError(f"{path}: expected a list of topics, as ros_gz_bridge reads it")
    routes = []
    for number, entry in enumerate(entries, 1):
        with within(f"{path}: entry {number}"):
            given = {key: value for key, value in MAPPING.read(entry).items() if value is not None}
            routes.append(_read_route(given))
    return routes


def _read_route(entry: Mapping[str, object]) -> Route:
    def text(*keys: str) -> str:
        with within(keys[0]):
            return TEXT.read(next((entry[key] for key in keys if key in entry), None))

    found = route(
        text("ros_topic_name", "topic_name", "gz_topic_name"),
        text("gz_topic_name", "topic_name", "ros_topic_name"),
        text("ros_type_name"),
    )
    if text("gz_type_name").replace("ignition.", "gz.") != found.gz_type_name:
        raise SettingsError(
            f"gz_type_name: expected {found.gz_type_name}, found {entry['gz_type_name']}"
        )
    if entry.get("direction", "BIDIRECTIONAL") not in (found.direction, "BIDIRECTIONAL"):
        raise SettingsError(f"direction: expected {found.direction}, found {entry['direction']}")
    return found
