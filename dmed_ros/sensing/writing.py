"""The group as one more sensor: its median in a message of the sensor's own type."""

import array
import math
import re
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from dmed_ros.consensus.spaces.line import Floats
from dmed_ros.sensing.fields import path_steps, usual_field

UNKNOWN_VARIANCE = 1e6  # of an axis that the group does not measure, beside ones that it does

# These describe the sensor or the frames, and without them the reading has no meaning.
_COPIED = re.compile(
    "child_frame_id|name|radiation_type|field_of_view|(min|max)_range|range_(min|max)|angle_.*"
)
_LARGEST_FLOAT32 = 3.4e38


class _Matrix(NamedTuple):
    """A covariance field."""

    path: str
    axes: list[int | None]  # for each of its rows, the axis of the group's space, if it has one
    is_measured: bool  # whether the group has any of the fields behind it


class MessageWriter:
    """Fields that the group does not measure say "unknown", as each type's definition asks."""

    def __init__(self, sample: Any, type_name: str, fields: Sequence[str], space: str) -> None:
        self._message = message = type(sample)()
        self._type_name = type_name
        self._fields = list(fields) or [usual_field(type_name) or ""]
        self._space = space
        self._paths = [path_steps(field) for field in self._fields]
        members = message.get_fields_and_field_types()
        self._copied = list(filter(_COPIED.fullmatch, members))
        self._matrices = list(self._find_matrices(message, ""))
        for name, declared in members.items():
            if declared in ("float", "double") and name != "variance":
                setattr(message, name, math.nan)
        if type_name == "sensor_msgs/msg/MagneticField":
            field = message.magnetic_field
            field.x = field.y = field.z = math.nan
        if type_name == "sensor_msgs/msg/BatteryState":
            message.present = True

    def write(self, own: Any, values: Sequence[float], covariance: Floats | None) -> Any:
        """Return the message without its stamp, or None while there is no telling its shape.

        `own` is the sensor's last message. `covariance` is along the axes of the space.
        """
        message = self._message
        message.header.frame_id = own.header.frame_id
        for name in self._copied:
            setattr(message, name, getattr(own, name))
        if not all(_put(message, own, *each) for each in zip(self._paths, values, strict=True)):
            return None
        for matrix in self._matrices:
            attrgetter(matrix.path)(message)[:] = self._entries(matrix, covariance)
        usual = usual_field(self._type_name)
        if covariance is not None and usual in self._fields and hasattr(message, "variance"):
            _put(message, own, ["variance"], covariance.diagonal()[self._fields.index(usual)])
        if self._type_name == "sensor_msgs/msg/NavSatFix":
            message.status.status = message.status.STATUS_FIX
            message.status.service = own.status.service
            known = message.position_covariance.any()
            message.position_covariance_type = message.COVARIANCE_TYPE_KNOWN if known else 0
        return message

    def _entries(self, matrix: _Matrix, covariance: Floats | None) -> Floats:
        """All zeros mean that the covariance is not known, and a first entry of −1 no estimate."""
        size = len(matrix.axes)
        entries = np.zeros((size, size))
        rows = [row for row, axis in enumerate(matrix.axes) if axis is not None]
        if covariance is not None:
            axes = [axis for axis in matrix.axes if axis is not None]
            entries[np.ix_(rows, rows)] = covariance[np.ix_(axes, axes)]
        if self._type_name == "sensor_msgs/msg/Imu" and not matrix.is_measured:
            entries[0, 0] = -1
        elif entries.any() or size == 6:
            others = [row for row in range(size) if row not in rows]
            entries[others, others] = UNKNOWN_VARIANCE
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
            fits = "orientation" not in vector or (self._space == "rotation" and fields == names)
            axes += [fields.index(name) if fits and name in fields else None for name in names[:3]]
        return _Matrix(path, axes, any(field.startswith(f"{vectors[0]}.") for field in fields))


def _put(target: Any, own: Any, steps: Sequence[str | int], value: float) -> bool:
    """Set the number at a path, with arrays as long as the own sensor's. False if it cannot."""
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
        elif isinstance(step, int):
            target[step] = _as_declared(value, declared)
        else:
            setattr(target, step, _as_declared(value, declared))
    return True


def _as_declared(value: float, declared: str) -> float | int:
    if whole := re.search(r"u?int\d+", declared):
        limits = np.iinfo(whole[0])
        return min(max(round(value), limits.min), limits.max)
    largest = math.inf if "double" in declared else _LARGEST_FLOAT32
    return float(min(max(value, -largest), largest))
