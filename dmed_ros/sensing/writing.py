"""The group as one more sensor: its median in a message of the sensor's own type."""

import array
import copy
import math
import re
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from dmed_ros.consensus.arithmetic import UNKNOWN_VARIANCE
from dmed_ros.consensus.spaces.line import Floats
from dmed_ros.sensing.fields import usual_field
from dmed_ros.sensing.origin import ENTRY_KEYS
from dmed_ros.sensing.paths import ABSENT, path_steps, resolved

# These describe the sensor or the frames, and without them the reading has no meaning.
_COPIED = re.compile(
    "child_frame_id|name|radiation_type|field_of_view|(min|max)_range|range_(min|max)|angle_.*"
)
_ENTRY_COPIED = ("header", *ENTRY_KEYS)  # likewise, in a list's entry
_LARGEST_FLOAT32 = 3.4e38


class _Matrix(NamedTuple):
    """A covariance field."""

    path: str
    axes: list[int | None]  # for each of its rows, the axis of the group's space, if it has one
    is_measured: bool  # whether the group has any of the fields behind it


class MessageWriter:
    """Fields that the group does not measure say "unknown", as each type's definition asks."""

    def __init__(self, sample: Any, type_name: str, fields: Sequence[str], space: str) -> None:
        self._type, self._type_name, self._space = type(sample), type_name, space
        fields = list(fields) or [usual_field(type_name) or ""]
        self._paths = [path_steps(field) for field in fields]
        self._fields = [re.sub(r"\[[^]]*=[^]]*\]", "", field.strip()) for field in fields]
        self._places: list[list[str | int]] = []  # the paths, as they were in the last message
        self._copied = list(filter(_COPIED.fullmatch, sample.get_fields_and_field_types()))
        self._matrices = list(self._find_matrices(sample, ""))

    def _blank(self) -> Any:
        message = self._type()
        for name, declared in message.get_fields_and_field_types().items():
            if declared in ("float", "double"):
                setattr(message, name, UNKNOWN_VARIANCE if name == "variance" else math.nan)
        if self._type_name == "sensor_msgs/msg/MagneticField":
            field = message.magnetic_field
            field.x = field.y = field.z = math.nan
        if self._type_name == "sensor_msgs/msg/BatteryState":
            message.present = True
        return message

    def write(self, own: Any, values: Sequence[float], covariance: Floats) -> Any:
        """Return the message without its stamp, or None while there is no telling its shape.

        `own` is the sensor's last message. `covariance` is along the axes of the space.
        """
        try:
            places = [resolved(path, own) for path in self._paths]
        except ABSENT:
            return None
        if places != self._places:
            self._places, self._message = places, self._blank()
        message = self._message
        message.header.frame_id = own.header.frame_id
        for name in self._copied:
            setattr(message, name, getattr(own, name))
        if not all(put(message, own, *each) for each in zip(places, values, strict=True)):
            return None
        for matrix in self._matrices:
            attrgetter(matrix.path)(message)[:] = self._entries(matrix, covariance)
        usual = usual_field(self._type_name)
        if usual in self._fields and hasattr(message, "variance"):
            put(message, own, ["variance"], covariance.diagonal()[self._fields.index(usual)])
        if self._type_name == "sensor_msgs/msg/NavSatFix":
            self._complete_fix(message, own, values)
        return message

    def _complete_fix(self, fix: Any, own: Any, values: Sequence[float]) -> None:
        """navsat_transform drops a fix whose altitude is NaN, so the own one stands in."""
        fix.status.status, fix.status.service = fix.status.STATUS_FIX, own.status.service
        fix.position_covariance_type = fix.COVARIANCE_TYPE_KNOWN
        if math.isnan(dict(zip(self._fields, values, strict=True)).get("altitude", math.nan)):
            has_fix, variance = own.latitude or own.longitude, own.position_covariance[8]
            fix.altitude = own.altitude if has_fix else math.nan
            is_known = variance > 0 and math.isfinite(fix.altitude + variance)
            fix.position_covariance[8] = variance if is_known else UNKNOWN_VARIANCE

    def _entries(self, matrix: _Matrix, covariance: Floats) -> Floats:
        """In an `Imu`, a first entry of −1 means that there is no estimate."""
        entries = UNKNOWN_VARIANCE * np.eye(len(matrix.axes))
        rows = [row for row, axis in enumerate(matrix.axes) if axis is not None]
        axes = [axis for axis in matrix.axes if axis is not None]
        entries[np.ix_(rows, rows)] = covariance[np.ix_(axes, axes)]
        if self._type_name == "sensor_msgs/msg/Imu" and not matrix.is_measured:
            entries[:], entries[0, 0] = 0, -1
        return entries.ravel()

    def _find_matrices(self, message: Any, prefix: str) -> Iterator[_Matrix]:
        members = message.get_fields_and_field_types()
        for name, declared in members.items():
            covered, inner = name.removesuffix("_covariance"), getattr(message, name)
            if self._type_name == "sensor_msgs/msg/NavSatFix" and name == "position_covariance":
                east_north_up = (1, 0, 2 if len(self._fields) > 2 else None)
                yield _Matrix(
                    name, list(east_north_up) if self._space == "earth" else [None] * 3, True
                )
            elif declared == "double[9]" and covered != name and covered in members:
                yield self._matrix(prefix + name, [prefix + covered])
            elif declared == "double[36]" and type(message).__name__.endswith("WithCovariance"):
                whole = next(iter(members))  # a pose, a twist or an acceleration
                halves = getattr(message, whole).get_fields_and_field_types()
                yield self._matrix(prefix + name, [f"{prefix}{whole}.{half}" for half in halves])
            elif hasattr(inner, "get_fields_and_field_types"):
                yield from self._find_matrices(inner, f"{prefix}{name}.")

    def _matrix(self, path: str, vectors: Sequence[str]) -> _Matrix:
        fields, axes = self._fields, list[int | None]()
        for vector in vectors:
            names = [f"{vector}.{axis}" for axis in "xyzw"]
            # A quaternion's covariance is that of the angles about x, y and z.
            is_whole = self._space in ("rotation", "pose") and fields[-4:] == names
            fits = "orientation" not in vector or is_whole
            axes += [fields.index(name) if fits and name in fields else None for name in names[:3]]
        return _Matrix(path, axes, any(field.startswith(f"{vectors[0]}.") for field in fields))


def put(target: Any, own: Any, steps: Sequence[str | int], value: float | str) -> bool:
    """Set the value at a path, with arrays as long as the own sensor's. False if it cannot."""
    declared = ""
    for place, step in enumerate(steps, 1):
        if isinstance(step, str):
            declared = target.get_fields_and_field_types()[step]
        elif isinstance(target, array.array):
            unknown = math.nan if target.typecode in "fd" else 0
            target.extend([unknown] * (max(step + 1, len(own)) - len(target)))
        elif step >= len(own):
            return False
        elif step >= len(target):
            target.extend(type(own[step])() for _ in own[len(target) :])
        if place < len(steps):
            target, own = (
                each[step] if isinstance(step, int) else getattr(each, step)
                for each in (target, own)
            )
            for name in _ENTRY_COPIED * isinstance(step, int):
                if hasattr(own, name):
                    setattr(target, name, copy.deepcopy(getattr(own, name)))
        elif isinstance(step, int):
            target[step] = _as_declared(value, declared)
        else:
            setattr(target, step, _as_declared(value, declared))
    return True


def _as_declared(value: float | str, declared: str) -> float | int | str:
    """Raise ValueError for a key's text that is no number, where one is declared."""
    if isinstance(value, str):
        return value if "string" in declared else int(value) if "int" in declared else float(value)
    if whole := re.search(r"u?int\d+", declared):
        limits = np.iinfo(whole[0])
        return min(max(round(value), limits.min), limits.max)
    largest = math.inf if "double" in declared else _LARGEST_FLOAT32
    return float(min(max(value, -largest), largest))
