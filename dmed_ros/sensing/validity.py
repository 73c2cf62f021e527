"""How the messages of `sensor_msgs` say that a finite number is no reading."""

from collections.abc import Callable
from typing import Any

Check = Callable[[Any], bool]

_NO_FIX, _STATUS_NOT_SET = -1, -2


def check_for(sample: Any, field: str, value_of: Callable[[Any], Any]) -> Check | None:
    """Return the test that a message like `sample` must pass for its `field` to count, if any."""
    match _sensor_type(sample), field:
        case "NavSatFix", "latitude" | "longitude" | "altitude":
            return _has_fix
        case "Imu", "orientation" | "angular_velocity" | "linear_acceleration":
            return lambda imu: getattr(imu, f"{field}_covariance")[0] != -1
        case "Range", "range":
            return lambda each: _is_within(each.range, each.min_range, each.max_range)
        case "LaserScan" | "MultiEchoLaserScan", "ranges":
            return lambda scan: _is_within(value_of(scan), scan.range_min, scan.range_max)
        case ("Illuminance", "illuminance") | ("RelativeHumidity", "relative_humidity"):
            return lambda each: value_of(each) >= 0
        case "BatteryState", _ if field not in ("header", "power_supply_status"):
            # Many drivers never set `present`, so a voltage vouches for a battery too.
            return lambda battery: battery.present or battery.voltage > 0
        case "CameraInfo", "d" | "k" | "r" | "p":
            return lambda camera: camera.k[0] != 0
    return None


def _sensor_type(message: Any) -> str:
    """rclpy's classes are in their package's module, and a bag reader's have it in their name."""
    kind = type(message)
    if kind.__module__.startswith("sensor_msgs."):
        return kind.__name__
    return kind.__name__.partition("sensor_msgs__msg__")[2]


def _has_fix(fix: Any) -> bool:
    """From Jazzy on, a driver that leaves the status alone says "not set", with or without one."""
    if fix.status.status == _STATUS_NOT_SET:
        return bool(fix.latitude or fix.longitude)
    return fix.status.status != _NO_FIX


def _is_within(value: float, low: float, high: float) -> bool:
    """Many drivers leave both limits at 0."""
    return low <= value <= high or not high > low
