"""Pick the pose or the position out of the messages that carry one."""

import math
from collections.abc import Callable, Mapping
from operator import attrgetter
from typing import Any

from dmed_ros.errors import SettingsError, some

STALE_SECONDS = 2.0  # after which a pose is too old to act on

HALVES = {"Pose": ("position", "orientation"), "Transform": ("translation", "rotation")}

_POSE_OF = {
    "geometry_msgs/msg/PoseStamped": "pose",
    "geometry_msgs/msg/PoseWithCovarianceStamped": "pose.pose",
    "geometry_msgs/msg/Pose": "",
    "nav_msgs/msg/Odometry": "pose.pose",
}
_POINT_OF = {
    "geometry_msgs/msg/PointStamped": "point",
    "geometry_msgs/msg/TransformStamped": "transform.translation",
    **{name: f"{path}.position".lstrip(".") for name, path in _POSE_OF.items()},
}


def pose_fields(path: str, kind: str = "Pose") -> tuple[str, ...]:
    """Those of the `Pose` or the `Transform` at a path."""
    point, turn = HALVES[kind]
    leaves = [f"{point}.{axis}" for axis in "xyz"] + [f"{turn}.{axis}" for axis in "xyzw"]
    return tuple(f"{path}.{leaf}".lstrip(".") for leaf in leaves)


def pose_reader(type_name: str) -> Callable[[Any], Any]:
    """Return a function that takes the `Pose` out of a message of this type."""
    return _reader(_POSE_OF, type_name)


def position_reader(type_name: str) -> Callable[[Any], Any]:
    """Return a function that takes the x, y and z out of a message of this type."""
    return _reader(_POINT_OF, type_name)


def yaw_of(q: Any) -> float:
    """Of a unit `Quaternion`, in radians."""
    return math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y * q.y + q.z * q.z))


def _reader(paths: Mapping[str, str], type_name: str) -> Callable[[Any], Any]:
    if type_name not in paths:
        raise SettingsError(f"it carries {type_name}; expected one of {some(paths)}")
    return attrgetter(paths[type_name]) if paths[type_name] else lambda message: message
