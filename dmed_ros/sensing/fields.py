"""Pick numbers out of ROS messages, be they rclpy's or a bag reader's."""

import contextlib
import dataclasses
import re
from collections.abc import Callable, Iterator, Sequence
from math import inf, isfinite
from numbers import Real
from operator import attrgetter, itemgetter
from typing import Any

from dmed_ros.consensus.spaces import LINE, Space
from dmed_ros.errors import SettingsError, some
from dmed_ros.limits import MAX_FIELDS
from dmed_ros.sensing.validity import check_for

_Getter = Callable[[Any], Any]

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
}
# What a path raises on a message whose array is shorter, or holds other things, than the sample's.
_ABSENT = (LookupError, AttributeError, TypeError, ValueError)


def usual_field(type_name: str) -> str | None:
    """Return the field that holds the reading of a `pkg/msg/Type`, if it has a plain one."""
    name = _short(type_name)
    return "data" if re.fullmatch(f"std_msgs/{_NUMBER}", name) else _USUAL.get(name)


def numeric_fields(message: Any) -> list[str]:
    """List the paths to a message's numbers, with an array's first entry standing for all."""
    paths = list(_paths(message, ""))
    # The stamp and the layout come last, so that a list cut short still shows the readings.
    paths.sort(key=lambda path: path.startswith(("header.", "layout.")))
    return _labels(message) + paths


def field_reader(
    sample_message: Any,
    type_name: str,
    fields: Sequence[str],
    space: Space = LINE,
    valid_range: Sequence[float] = (),
) -> Callable[[Any], tuple[float, ...] | None]:
    """Return a function that gives a message's `fields`, or None for a reading to drop.

    With no `fields` it reads the type's usual one. A reading is dropped when it is NaN or infinite
    (REP 117), past the end of its array, marked as invalid by its message, outside `valid_range`,
    or no point of the `space`.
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
    getters = [_getter(sample_message, type_name, field.strip()) for field in fields]
    first, (low, high) = getters[0], valid_range or (-inf, inf)

    def read_one(message: Any) -> tuple[float, ...] | None:
        try:
            value = float(first(message))
        except _ABSENT:
            return None
        return (value,) if isfinite(value) and low <= value <= high else None

    def read_many(message: Any) -> tuple[float, ...] | None:
        try:
            given = [float(get(message)) for get in getters]
        except _ABSENT:
            return None
        if any(value < low or value > high for value in given):
            return None
        values = tuple(space.filled(given))
        return values if all(map(isfinite, values)) and space.holds(values) else None

    return read_one if len(getters) == 1 else read_many


def has_header(message: Any) -> bool:
    return _members(message).get("header") == "std_msgs/Header"


def are_positions(fields: Sequence[str]) -> bool:
    """Whether a message's `frame_id` says what these are relative to, and not just its sensor."""
    return any(re.search(r"(^|\.)(point|pose|position|transform)\.", field) for field in fields)


def _short(type_name: str) -> str:
    return type_name.replace("/msg/", "/")


def _getter(sample: Any, type_name: str, field: str) -> _Getter:
    steps = path_steps(field)
    by_path = _follow(steps) if steps and _leads_to_number(sample, steps) else None
    if re.fullmatch(f"std_msgs/{_NUMBER}MultiArray", _short(type_name)):
        # An empty sample cannot tell which labels the real messages will carry.
        unknown = not len(sample.data) and field not in ("", "data", "layout")
        if by_path or unknown or field in _labels(sample):
            return _by_label(field, by_path)
    if by_path is None:
        raise SettingsError(f"{type_name} has no numeric field {field!r}; {_choices(sample)}")
    return _if_valid(sample, steps) or by_path


def _if_valid(sample: Any, steps: list[str | int]) -> _Getter | None:
    """A getter that asks the message of `sensor_msgs` on the way, be it inside another one."""
    for place, step in enumerate(steps):
        part_of, value_of = _follow(steps[:place]), _follow(steps[place:])
        with contextlib.suppress(*_ABSENT):
            if check := check_for(part_of(sample), str(step), value_of):
                break
    else:
        return None
    return lambda message: value_of(part) if check(part := part_of(message)) else None


def _choices(message: Any) -> str:
    found = numeric_fields(message)
    return f"its numeric fields are: {some(found, 24)}" if found else "it has no numeric field"


def _labels(message: Any) -> list[str]:
    """Return the names of a MultiArray's entries, where its layout gives each entry one."""
    dims = getattr(getattr(message, "layout", None), "dim", ())
    if len(dims) != len(getattr(message, "data", ()) if dims else ()):
        return []
    return [dim.label for dim in dims] if all(dim.size == 1 for dim in dims) else []


def _by_label(label: str, by_path: _Getter | None) -> _Getter:
    def get(message: Any) -> Any:
        labels = _labels(message)
        if label in labels:
            return message.data[labels.index(label)]
        return by_path(message) if by_path else None

    return get


def path_steps(field: str) -> list[str | int]:
    """Split `a.b[2]` or `a.b.2` into its names and indices; a malformed path has none."""
    dotted = re.sub(r"\[([0-9]+)\]", r".\1", field)
    if not re.fullmatch(r"[A-Za-z]\w*(\.([A-Za-z]\w*|[0-9]{1,9}))*", dotted):
        return []
    return [int(step) if step.isdigit() else step for step in dotted.split(".")]


def _follow(steps: list[str | int]) -> _Getter:
    if steps and all(isinstance(step, str) for step in steps):
        return attrgetter(".".join(map(str, steps)))
    getters: list[_Getter] = [
        itemgetter(step) if isinstance(step, int) else attrgetter(step) for step in steps
    ]

    def get(value: Any) -> Any:
        for getter in getters:
            value = getter(value)
        return value

    return get


def _leads_to_number(value: Any, steps: list[str | int]) -> bool:
    declared = ""
    for place, step in enumerate(steps):
        if isinstance(step, str):
            members = _members(value)
            if step not in members:
                return False
            value, declared = getattr(value, step), members[step]
        elif not _is_array(value):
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


def _paths(value: Any, path: str) -> Iterator[str]:
    if _is_number(value):
        yield path
    elif _is_array(value):
        if len(value):
            yield from _paths(value[0], f"{path}[0]")
        elif _holds_numbers(value):
            yield f"{path}[0]"
    else:
        for name in _members(value):
            yield from _paths(getattr(value, name), f"{path}.{name}" if path else name)


def _members(message: Any) -> dict[str, str]:
    """Map a message's fields to their declared types, where those are known."""
    if hasattr(message, "get_fields_and_field_types"):
        return message.get_fields_and_field_types()
    is_dataclass = dataclasses.is_dataclass(message)
    names = message.__dataclass_fields__ if is_dataclass else getattr(message, "__dict__", ())
    # ROS spells fields in lower case; the rest are constants and the library's own.
    return {name: "" for name in names if name[0].islower()}


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _is_array(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str | bytes)


def _holds_numbers(array: Any) -> bool:
    return hasattr(array, "typecode") or (hasattr(array, "dtype") and array.dtype.kind in "iuf")
