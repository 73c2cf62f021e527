"""What a reading is of: its frame, and its entry's name. One vote takes readings of one thing."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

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

_POSITION = re.compile(r"(^|\.)(point|pose|position|transform)(\[.*\])?\.")
_COORDINATE = re.compile(r"(^|\.)(point|position|translation)\.[xyz]$")
ENTRY_KEYS = ("child_frame_id", "name", "id", "key")
_LIST_KEYS = ("name", "joint_names")  # of a list beside the one that is read


class Entry(NamedTuple):
    """One that was read at a bare index."""

    name: str
    by_name: str  # the `sensor_field` that would pick it


class Origin(NamedTuple):
    frame: str = ""
    child_frame: str = ""
    entries: tuple[Entry, ...] = ()

    def for_others(self, is_position: bool) -> str:
        """What has to be the same on every robot. Each sensor may have a frame of its own."""
        return self.frame * is_position + "".join(f"[{entry.name}]" for entry in self.entries)


def is_position(type_name: str, fields: Sequence[str], space: str) -> bool:
    """Whether a message's `frame_id` says what a reading is relative to, not just its sensor."""
    is_place = space in ("point", "pose") and not type_name.startswith("sensor_msgs/")
    return is_place or any(map(_POSITION.search, fields))


def are_coordinates(fields: Sequence[str]) -> bool:
    """Whether these are a place's, and so in meters."""
    return bool(fields) and all(map(_COORDINATE.search, fields))


def origin_reader(sample: Any, fields: Sequence[str]) -> Callable[[Any], Origin | None]:
    """The function gives None for a message that lacks an entry which is picked by name."""
    # A MultiArray's label may look like any path.
    known = (x for x in fields if re.split(r"[.[]", x.strip())[0] in members(sample))
    paths, plain = [*map(path_steps, known)] or [[]], Origin()
    if "header" not in members(sample) and all(isinstance(x, str) for p in paths for x in p):
        return lambda _: plain
    ways = [(path, [follow([step]) for step in path]) for path in paths]

    def read(message: Any) -> Origin | None:
        frame, child_frame, entries = "", "", dict[str, Entry]()
        for path, getters in ways:
            trail = [message]
            for step, get in zip(path, getters, strict=True):
                try:
                    trail.append(get(trail[-1]))
                except ABSENT:
                    if isinstance(step, Pick):
                        return None
                    break
                if isinstance(step, int) and (entry := _entry(path, trail)):
                    entries.setdefault(entry.name, entry)
            for part in trail:
                frame = getattr(getattr(part, "header", None), "frame_id", "") or frame
            child_frame = getattr(message, "child_frame_id", "")
        return Origin(frame.lstrip("/"), child_frame, tuple(entries.values()))

    return read


def _entry(path: Sequence[Step], trail: Sequence[Any]) -> Entry | None:
    """`trail` has all that the path has passed, up to a list's owner, the list and its entry."""
    owner, entries, entry = trail[-3:]
    place = len(trail) - 2
    index = path[place]
    assert isinstance(index, int)
    if len(labels := labels_of(owner)) > index:
        return Entry(labels[index], labels[index])
    keys = [(key, getattr(entry, key)) for key in ENTRY_KEYS if hasattr(entry, key)]
    for key in _LIST_KEYS:
        if is_array(names := getattr(owner, key, "")) and len(names) == len(entries):
            keys.append((key, names[index]))
    for key, value in keys:
        if name := str(value).lstrip("/"):
            return Entry(name, spelled([*path[:place], f"[{key}={name}]", *path[place + 1 :]]))
    return None


def spelled(path: Sequence[Step]) -> str:
    parts = (
        f"{step.field}[{step.key}={step.value}]" if isinstance(step, Pick) else str(step)
        for step in path
    )
    return ".".join(parts).replace(".[", "[")
