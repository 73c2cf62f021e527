"""The way to a number in a message: `pose.position.z`, `ranges[0]` or `position[name=lift]`."""

import dataclasses
import re
from collections.abc import Callable, Sequence
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

# What a path raises on a message whose array is shorter, or holds other things, than the sample's.
ABSENT = (LookupError, AttributeError, TypeError, ValueError)

_NAME = r"[A-Za-z]\w*"
_STEP = re.compile(
    rf"\.({_NAME})|\.(\d{{1,9}})|\[(\d{{1,9}})\]|\[({_NAME}(?:\.{_NAME})*)=([^]]+)\]"
)


class Pick(NamedTuple):
    """`field[key=value]`. The key is in the list's entries, or in a list beside it.

    After a field that is no list, it picks the messages that have this key.
    """

    field: str
    key: str
    value: str

    def place_in(self, message: Any) -> int | None:
        """The entry's place, or None for no list. Raise LookupError if there is no such entry."""
        entries, key_of = getattr(message, self.field), attrgetter(self.key)
        if not is_array(entries):
            keys = [key_of(message)]
        elif len(entries) and self.key.partition(".")[0] in members(entries[0]):
            keys = [*map(key_of, entries)]
        else:
            keys = key_of(message) if len(entries) else []
            if not is_array(keys):  # as in `ranges[header.frame_id=laser]`
                raise TypeError(self.key)
        for place, key in enumerate(keys):
            if str(key).lstrip("/") == self.value:
                return place if is_array(entries) else None
        raise LookupError(self.value)

    def entry_of(self, message: Any) -> Any:
        found, index = getattr(message, self.field), self.place_in(message)
        return found if index is None else found[index]


Step = str | int | Pick


def path_steps(field: str) -> list[Step]:
    """Split a path into its names, indices and picks. A malformed one has none."""
    text, steps = f".{field.strip()}", list[Step]()
    while text:
        if not (found := _STEP.match(text)):
            return []
        (name, dotted, index, key, value), text = found.groups(), text[found.end() :]
        if not key:
            steps.append(name or int(dotted or index))
        elif steps and isinstance(steps[-1], str):
            steps[-1] = Pick(steps[-1], key, value.strip(" '\"").lstrip("/"))
        else:
            return []
    return steps if not isinstance(steps[0], int) else []


def follow(steps: Sequence[Step]) -> Callable[[Any], Any]:
    """Return a function that goes these steps into a message."""
    if steps and all(isinstance(step, str) for step in steps):
        return attrgetter(".".join(map(str, steps)))
    getters = [*map(_getter, steps)]

    def get(value: Any) -> Any:
        for getter in getters:
            value = getter(value)
        return value

    return get


def _getter(step: Step) -> Callable[[Any], Any]:
    if isinstance(step, Pick):
        return step.entry_of
    return itemgetter(step) if isinstance(step, int) else attrgetter(step)


def resolved(steps: Sequence[Step], message: Any) -> list[str | int]:
    """With each pick as the index that it has in this message."""
    plain: list[str | int] = []
    for step in steps:
        if isinstance(step, Pick):
            index = step.place_in(follow(plain)(message))
            plain += [step.field] if index is None else [step.field, index]
        else:
            plain.append(step)
    return plain


def members(message: Any) -> dict[str, str]:
    """Map a message's fields to their declared types, where those are known."""
    if hasattr(message, "get_fields_and_field_types"):
        return message.get_fields_and_field_types()
    is_dataclass = dataclasses.is_dataclass(message)
    names = message.__dataclass_fields__ if is_dataclass else getattr(message, "__dict__", ())
    # ROS spells fields in lower case; the rest are constants and the library's own.
    return {name: "" for name in names if name[0].islower()}


def is_array(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str | bytes)


def labels_of(message: Any) -> list[str]:
    """Return the names of a MultiArray's entries, where its layout gives each entry one."""
    dims = getattr(getattr(message, "layout", None), "dim", ())
    if len(dims) != len(getattr(message, "data", ()) if dims else ()):
        return []
    return [dim.label for dim in dims] if all(dim.size == 1 for dim in dims) else []
