"""Names of robots and topics, as ROS allows them."""

import re

from dmed_ros.errors import SettingsError
from dmed_ros.limits import MAX_NAME_BYTES

_TOKEN = r"[A-Za-z_][A-Za-z0-9_]*"
_NAME = re.compile(rf"/?{_TOKEN}(/{_TOKEN})*")


def ros_name(text: str) -> str:
    """Return `text` if ROS accepts it as a namespace or a topic."""
    if len(text) > MAX_NAME_BYTES:
        raise SettingsError(f"'{text[:20]}…' is longer than the limit of {MAX_NAME_BYTES} letters")
    if not _NAME.fullmatch(text):
        raise SettingsError(
            f"{text!r} is not a name that ROS allows: use letters, digits and underscores, "
            f"with '/' between parts and no digit at the start of a part, "
            f"such as '{nearest_ros_name(text)}'"
        )
    return text


def nearest_ros_name(text: str) -> str:
    """Mend any text, such as a host's name, into a name that ROS allows."""
    parts = [re.sub(r"[^A-Za-z0-9_]", "_", part) for part in text.split("/") if part]
    return "/".join(f"robot_{part}" if part[0].isdigit() else part for part in parts) or "robot"


def robot_name(value: object) -> str:
    """Return a robot's name: its namespace with no leading slash, or `robot_n` for a number n."""
    text = str(value).strip()
    if re.fullmatch(r"[0-9]{1,18}", text):
        return f"robot_{int(text)}"
    if not isinstance(value, str):
        raise SettingsError(f"expected a robot's name or number, found {value!r}")
    return ros_name(text).lstrip("/")


def natural_order(name: str) -> list[str | int]:
    """A sort key that puts robot_2 before robot_10."""
    parts = re.split(r"([0-9]+)", name)
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]
