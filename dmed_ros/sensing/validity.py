"""How messages, and the drivers that fill them, say that a finite number is no reading."""

import math
from collections.abc import Callable, Sequence
from typing import Any

Check = Callable[[Any], bool]

_NO_FIX, _ADD = -1, 0
_PACKAGES = ("sensor_msgs", "geometry_msgs", "visualization_msgs")
_UNKNOWN_VOLTS = 65.535  # MAVLink's "unknown", the largest 16-bit number of millivolts
_LOST_VARIANCE = 9999.0  # RTAB-Map's, and wheel odometry has more for what it does not measure
_ABSOLUTE_ZERO_CELSIUS = -273.15
_TURNING = 0.1  # rad/s, which is beyond a gyro's bias
_TURNING_MESSAGES = 3  # with one orientation, after which that is none


def check_for(
    sample: Any, path: Sequence[str | int], value_of: Callable[[Any], Any]
) -> Check | None:
    """Return the test that a message like `sample` must pass for a number to count, if any."""
    field = path[0]
    match _type_name(sample), field:
        case "NavSatFix", "latitude" | "longitude" | "altitude":
            # Receivers with no fix send 0, 0 under any status.
            return lambda fix: fix.status.status != _NO_FIX and bool(fix.latitude or fix.longitude)
        case "Imu", "orientation":
            return _OrientationCheck()
        case "Imu", "angular_velocity" | "linear_acceleration":
            return lambda imu: getattr(imu, f"{field}_covariance")[0] != -1
        case "Range", "range":
            return lambda each: _is_within(each.range, each.min_range, each.max_range)
        case "LaserScan" | "MultiEchoLaserScan", "ranges":
            return lambda scan: _is_within(value_of(scan), scan.range_min, scan.range_max)
        case ("Illuminance", "illuminance") | ("RelativeHumidity", "relative_humidity"):
            return lambda each: value_of(each) >= 0
        case "Temperature", "temperature":
            return lambda each: each.temperature > _ABSOLUTE_ZERO_CELSIUS
        case "BatteryState", "percentage":
            return lambda battery: _is_present(battery) and battery.percentage >= 0
        case "BatteryState", "voltage" | "cell_voltage":
            return lambda each: _is_present(each) and abs(value_of(each) - _UNKNOWN_VOLTS) > 1e-4
        case "BatteryState", _ if field not in ("header", "power_supply_status"):
            return _is_present
        case ("PoseWithCovariance", "pose") | ("TwistWithCovariance", "twist") if len(path) == 3:
            return _variance_check(*path)
        case "Pose", _:
            return _is_pose
        case "Marker", _:
            return lambda marker: marker.action == _ADD and _is_pose(marker.pose)
        case "CameraInfo", "d" | "k" | "r" | "p":
            return lambda camera: camera.k[0] != 0
    return None


def _type_name(message: Any) -> str:
    """rclpy's classes are in their package's module, and a bag reader's have it in their name."""
    kind = type(message)
    package, _, name = kind.__name__.rpartition("__msg__")
    return name if (package or kind.__module__).startswith(_PACKAGES) else ""


def _is_present(battery: Any) -> bool:
    """Many drivers never set `present`, so a voltage vouches for a battery too."""
    return bool(battery.present or battery.voltage > 0)


def _is_pose(pose: Any) -> bool:
    """Seven zeros are how a tracker says that it is lost."""
    at, q = pose.position, pose.orientation
    return any((at.x, at.y, at.z, q.x, q.y, q.z, q.w))


def _variance_check(whole: object, half: object, axis: object) -> Check:
    """A planar robot gives huge variances for z, roll and pitch. So x or the yaw needs one too."""
    is_linear = half in ("position", "linear")
    own = {"x": 0, "y": 1}.get(str(axis), 2) + 3 * (not is_linear)
    rows = (0, own) if is_linear else (5, own)
    return lambda each: (
        not all(each.covariance[7 * row] >= _LOST_VARIANCE for row in rows)
        and (whole != "pose" or _is_pose(each.pose))
    )


class _OrientationCheck:
    """Some drivers leave the orientation unfilled. That shows once the gyro turns and it stays."""

    def __init__(self) -> None:
        self._last, self._turns = (math.nan,) * 4, 0

    def __call__(self, imu: Any) -> bool:
        q, gyro = imu.orientation, imu.angular_velocity
        orientation, has_gyro = (q.x, q.y, q.z, q.w), imu.angular_velocity_covariance[0] != -1
        is_turning = has_gyro and math.hypot(gyro.x, gyro.y, gyro.z) > _TURNING
        self._turns = self._turns * (orientation == self._last) + is_turning
        self._last = orientation
        is_unfilled = orientation == (0, 0, 0, 1) and not any(imu.orientation_covariance)
        most_turns = 1 if is_unfilled else _TURNING_MESSAGES
        return bool(imu.orientation_covariance[0] != -1 and self._turns < most_turns)


def _is_within(value: float, low: float, high: float) -> bool:
    """Many drivers leave both limits at 0."""
    return low <= value <= high or not high > low
