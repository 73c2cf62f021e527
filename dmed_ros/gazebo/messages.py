"""Copying messages between Gazebo and ROS, field for field as ros_gz_bridge does."""

from collections.abc import Callable
from typing import Any


def to_gazebo(ros: Any, gz: Any) -> None:
    _twist(getattr(ros, "twist", ros), gz)


def _clock(gz: Any, ros: Any) -> None:
    ros.clock.sec, ros.clock.nanosec = gz.sim.sec, gz.sim.nsec


def _pressure(gz: Any, ros: Any) -> None:
    _header(gz, ros)
    ros.fluid_pressure, ros.variance = gz.pressure, gz.variance


def _magnetic_field(gz: Any, ros: Any) -> None:
    _header(gz, ros)
    _vector(gz.field_tesla, ros.magnetic_field)


def _imu(gz: Any, ros: Any) -> None:
    _header(gz, ros)
    _quaternion(gz.orientation, ros.orientation)
    _vector(gz.angular_velocity, ros.angular_velocity)
    _vector(gz.linear_acceleration, ros.linear_acceleration)
    for name in ("orientation", "angular_velocity", "linear_acceleration"):
        if len(covariance := getattr(gz, f"{name}_covariance").data) == 9:
            getattr(ros, f"{name}_covariance")[:] = covariance


def _pose_stamped(gz: Any, ros: Any) -> None:
    _header(gz, ros)
    _pose(gz, ros.pose)


def _odometry(gz: Any, ros: Any) -> None:
    _header(gz, ros)
    ros.child_frame_id = _frame(gz, "child_frame_id")
    _pose(gz.pose, ros.pose.pose)
    _twist(gz.twist, ros.twist.twist)


TO_ROS: dict[str, Callable[[Any, Any], None]] = {
    "rosgraph_msgs/msg/Clock": _clock,
    "sensor_msgs/msg/FluidPressure": _pressure,
    "sensor_msgs/msg/MagneticField": _magnetic_field,
    "sensor_msgs/msg/Imu": _imu,
    "geometry_msgs/msg/PoseStamped": _pose_stamped,
    "nav_msgs/msg/Odometry": _odometry,
}


def _header(gz: Any, ros: Any) -> None:
    ros.header.stamp.sec, ros.header.stamp.nanosec = gz.header.stamp.sec, gz.header.stamp.nsec
    ros.header.frame_id = _frame(gz, "frame_id")


def _frame(gz: Any, key: str) -> str:
    frames = (entry.value[0] for entry in gz.header.data if entry.key == key and entry.value)
    return next(frames, "").replace("::", "/")


def _pose(source: Any, target: Any) -> None:
    _vector(source.position, target.position)
    _quaternion(source.orientation, target.orientation)


def _quaternion(source: Any, target: Any) -> None:
    _vector(source, target)
    target.w = source.w


def _twist(source: Any, target: Any) -> None:
    _vector(source.linear, target.linear)
    _vector(source.angular, target.angular)


def _vector(source: Any, target: Any) -> None:
    target.x, target.y, target.z = source.x, source.y, source.z
