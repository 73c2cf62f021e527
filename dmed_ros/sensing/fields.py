"""Pick numbers out of ROS messages, be they rclpy's or a bag reader's."""

import contextlib
import re
from collections.abc import Callable, Iterator, Sequence
from math import inf, isfinite
from numbers import Real
from typing import Any

from dmed_ros.consensus.spaces import LINE, Space
from dmed_ros.errors import SettingsError, some
from dmed_ros.limits import MAX_FIELDS
from dmed_ros.sensing.paths import (
    ABSENT,
    Pick,
    Step,
    follow,
    is_array,
    labels_of,
    members,
    path_steps,
)
from dmed_ros.sensing.poses import pose_fields
from dmed_ros.sensing.validity import check_for

_Getter = Callable[[Any], Any]
_Notice = Callable[[], object]

_NUMBER = r"(Float(32|64)|U?Int(8|16|32|64))"
_USUAL = {
    "sensor_msgs/Temperature": "temperature",
    "sensor_msgs/FluidPressure": "fluid_pressure",
    "sensor_msgs/Range": "range",
    "sensor_msgs/Illuminance": "illuminance",
    "sensor_msgs/RelativeHumidity": "relative_humidity",
    "sensor_msgs/BatteryState": "voltage",
}
# Types whose usual reading has several fields, and the space in which those count together.
WHOLE_READINGS = {
    "sensor_msgs/msg/Imu": ("rotation", tuple(f"orientation.{axis}" for axis in "xyzw")),
    "sensor_msgs/msg/NavSatFix": ("earth", ("latitude", "longitude", "altitude")),
    "geometry_msgs/msg/PoseStamped": ("pose", pose_fields("pose")),
    "geometry_msgs/msg/Pose": ("pose", pose_fields("")),
    "geometry_msgs/msg/PoseWithCovarianceStamped": ("pose", pose_fields("pose.pose")),
    "nav_msgs/msg/Odometry": ("pose", pose_fields("pose.pose")),
    "geometry_msgs/msg/TransformStamped": ("pose", pose_fields("transform", "Transform")),
    "visualization_msgs/msg/Marker": ("pose", pose_fields("pose")),
}


def usual_field(type_name: str) -> str | None:
    """Return the field that holds the reading of a `pkg/msg/Type`, if it has a plain one."""
    name = _short(type_name)
    return "data" if re.fullmatch(f"std_msgs/{_NUMBER}", name) else _USUAL.get(name)


def numeric_fields(message: Any) -> list[str]:
    """List the paths to a message's numbers, with an array's first entry standing for all."""
    paths = list(_paths(message, ""))
    # The stamp and the layout come last, so that a list cut short still shows the readings.
    paths.sort(key=lambda path: path.startswith(("header.", "layout.")))
    return labels_of(message) + paths


def field_reader(
    sample_message: Any,
    type_name: str,
    fields: Sequence[str],
    space: Space = LINE,
    valid_range: Sequence[float] = (),
    on_no_value: _Notice = lambda: None,
) -> Callable[[Any], tuple[float, ...] | None]:
    """Return a function that gives a message's `fields`, or None for a reading to drop.

    With no `fields` it reads the type's usual one. A reading is dropped when it is NaN or infinite
    (REP 117), past the end of its array, marked as invalid by its message, outside `valid_range`,
    or no point of the `space`. `on_no_value` is called when the driver says that it has none.
    """
    if len(fields) > MAX_FIELDS:
        raise SettingsError(f"found {len(fields)} fields; the limit is {MAX_FIELDS}")
    if not fields:
        usual = usual_field(type_name)
        if usual is None:
            other_way = " or rule: census" * (type_name in WHOLE_READINGS)
            raise SettingsError(
                f"{type_name} has no usual field, so set sensor_field{other_way}; "
                f"{_choices(sample_message)}"
            )
        fields = [usual]
    getters = [_getter(sample_message, type_name, field.strip(), on_no_value) for field in fields]
    first, (low, high) = getters[0], valid_range or (-inf, inf)

    def read_one(message: Any) -> tuple[float, ...] | None:
        try:
            value = float(first(message))
        except ABSENT:
            return None
        return (value,) if isfinite(value) and low <= value <= high else None

    def read_many(message: Any) -> tuple[float, ...] | None:
        try:
            given = [float(get(message)) for get in getters]
        except ABSENT:
            return None
        if any(value < low or value > high for value in given):
            return None
        values = tuple(space.filled(given))
        return values if all(map(isfinite, values)) and space.holds(values) else None

    return read_one if len(getters) == 1 else read_many


def has_header(message: Any) -> bool:
    return members(message).get("header") == "std_msgs/Header"


def _short(type_name: str) -> str:
    return type_name.replace("/msg/", "/")


def _getter(sample: Any, type_name: str, field: str, on_no_value: _Notice) -> _Getter:
    steps = path_steps(field)
    by_path = follow(steps) if steps and _leads_to_number(sample, steps) else None
    if re.fullmatch(f"std_msgs/{_NUMBER}MultiArray", _short(type_name)):
        # An empty sample cannot tell which labels the real messages will carry.
        unknown = not len(sample.data) and field not in ("", "data", "layout")
        if by_path or unknown or field in labels_of(sample):
            return _by_label(field, by_path)
    if by_path is None:
        raise SettingsError(f"{type_name} has no numeric field {field!r}; {_choices(sample)}")
    return _if_valid(sample, steps, on_no_value) or by_path


def _if_valid(sample: Any, steps: list[Step], on_no_value: _Notice) -> _Getter | None:
    """A getter that asks the first message on the way that can say "no value"."""
    for place in range(len(steps)):
        part_of, value_of = follow(steps[:place]), follow(steps[place:])
        names = [each.field if isinstance(each, Pick) else each for each in steps[place:]]
        with contextlib.suppress(*ABSENT):
            if check := check_for(part_of(sample), names, value_of):
                break
    else:
        return None
    is_one_miss = names[0] in ("range", "ranges")  # of a beam, and no state of its driver

    def get(message: Any) -> Any:
        if check(part := part_of(message)):
            return value_of(part)
        if not is_one_miss:
            on_no_value()
        return None

    return get


def _choices(message: Any) -> str:
    found = numeric_fields(message)
    return f"its numeric fields are: {some(found, 24)}" if found else "it has no numeric field"


def _by_label(label: str, by_path: _Getter | None) -> _Getter:
    def get(message: Any) -> Any:
        labels = labels_of(message)
        if label in labels:
            return message.data[labels.index(label)]
        return by_path(message) if by_path else None

    return get


def _leads_to_number(value: Any, steps: Sequence[Step]) -> bool:
    declared = ""
    for place, step in enumerate(steps):
        if isinstance(step, Pick):
            if step.field not in members(value) or not _may_have_key(value, step):
                return False
            entry = [0] if is_array(getattr(value, step.field)) else []
            return _leads_to_number(value, [step.field, *entry, *steps[place + 1 :]])
        if isinstance(step, str):
            if step not in members(value):
                return False
            value, declared = getattr(value, step), members(value)[step]
        elif not is_array(value):
            return False
        elif step >= len(value) and re.search(r"\[[0-9]+\]$", declared):
            return False  # an array of fixed length will never reach that far
        elif len(value):
            value = value[0]
        elif _holds_numbers(value):
            return place == len(steps) - 1
        else:
            # An empty list does not show its entries' fields: only later messages can tell.
            return place < len(steps) - 1 and "string" not in declared
    return _is_number(value)


def _may_have_key(message: Any, pick: Pick) -> bool:
    """The key of a list of messages is in its entries, and any other in the message itself."""
    entries = getattr(message, pick.field)
    if is_array(entries) and not _holds_numbers(entries):
        return True
    try:
        return is_array(follow(pick.key.split("."))(message)) == is_array(entries)
    except ABSENT:
        return False


def _paths(value: Any, path: str) -> Iterator[str]:
    if _is_number(value):
        yield path
    elif is_array(value):
        if len(value):
            yield from _paths(value[0], f"{path}[0]")
        elif _holds_numbers(value):
            yield f"{path}[0]"
    else:
        for name in members(value):
            yield from _paths(getattr(value, name), f"{path}.{name}" if path else name)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _holds_numbers(array: Any) -> bool:
    return hasattr(array, "typecode") or (hasattr(array, "dtype") and array.dtype.kind in "iuf")
