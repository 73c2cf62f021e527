"""Messages with an entry for each key: reading the entries, and writing those of the fleet."""

import copy
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from numbers import Integral, Real
from types import SimpleNamespace
from typing import Any

from dmed_ros.errors import SettingsError, some
from dmed_ros.sensing.paths import ABSENT, follow, is_array, members, path_steps
from dmed_ros.sensing.writing import put

# These say how an entry is shown, and nothing of the thing.
_COPIED = ("ns", "type", "scale", "color", "lifetime", "mesh_resource")


class Entries:
    """Those of a list `each`, of lists side by side, or the message as its own one entry.

    `class_of` gives the class of a `pkg/msg/Type`.
    """

    def __init__(
        self, sample: Any, type_name: str, each: str, key_field: str, class_of: Callable[[str], Any]
    ) -> None:
        self.sample, self.type_name = sample, type_name  # of an entry
        self._type, self._each, self._key_path = (
            type(sample),
            each.split("."),
            path_steps(key_field),
        )
        self.lists: list[str] = []  # if they lie side by side
        if is_array(getattr(sample, key_field, None)):
            self.lists = [name for name in members(sample) if is_array(getattr(sample, name))]
            row = {name: "" if name == key_field else 0.0 for name in self.lists}
            self.sample = SimpleNamespace(**row)
        elif each:
            self.type_name = _entry_type(sample, type_name, self._each)
            self.sample = class_of(self.type_name)()
        self.is_list = bool(each or self.lists)
        self._key_of = follow(self._key_path)
        self._check_key(key_field)

    def _check_key(self, key_field: str) -> None:
        try:
            is_key = bool(self._key_path) and isinstance(self._key_of(self.sample), Real | str)
        except IndexError:  # an empty list does not show its entries' fields
            is_key = True
        except ABSENT:
            is_key = False
        if not is_key:
            raise SettingsError(
                f"key_field: {self.type_name} has no number or text {key_field!r}; its fields "
                f"are: {some(members(self.sample), 24)}"
            )

    def of(self, message: Any) -> Iterator[tuple[str, Any]]:
        """Each key and its entry. One with no key is left out."""
        for entry in self._entries(message):
            try:
                key = self._key_of(entry)
            except ABSENT:
                continue
            text = str(int(key) if isinstance(key, Integral) else key).lstrip("/")
            if text:
                yield text, entry

    def _entries(self, message: Any) -> Iterable[Any]:
        if not self.lists:
            return follow(self._each)(message) if self.is_list else [message]
        count = len(self._key_of(message))
        lists = {x: found for x in self.lists if len(found := getattr(message, x)) == count}
        rows = zip(*lists.values(), strict=True)
        return [SimpleNamespace(**dict(zip(lists, row, strict=True))) for row in rows]

    def written(self, key: str, values: Mapping[str, float], own: Any, frame_id: str) -> Any:
        """An entry with these fields, shaped like the `own` last one. None if there can be none."""
        if self.lists:
            return key, values
        entry = type(self.sample)()
        for name in _COPIED:
            if hasattr(own, name):
                setattr(entry, name, copy.deepcopy(getattr(own, name)))
        if hasattr(entry, "header"):
            entry.header.frame_id = frame_id
        paths = [(self._key_path, key), *((path_steps(x), values[x]) for x in values)]
        try:
            is_whole = all(put(entry, own, path, value) for path, value in paths)  # type: ignore[arg-type]
        except (*ABSENT, AssertionError):
            return None
        return entry if is_whole else None

    def messages(self, entries: Sequence[Any], frame_id: str, stamp: Any) -> list[Any]:
        """Of the sensor's type, with what `written` has given."""
        for entry in entries:
            if hasattr(entry, "header"):
                entry.header.stamp = stamp
        if not self.is_list:
            return list(entries)
        message = self._type()
        if hasattr(message, "header"):
            message.header.frame_id, message.header.stamp = frame_id, stamp
        if self.lists:
            for key, values in entries:
                self._key_of(message).append(
                    key if isinstance(self._key_of(message), list) else int(key)
                )
                for name, value in values.items():
                    column = getattr(message, name)
                    column.append(value if column.typecode in "fd" else round(value))
        else:
            setattr(follow(self._each[:-1])(message), self._each[-1], list(entries))
        return [message]


def _entry_type(sample: Any, type_name: str, each: Sequence[str]) -> str:
    try:
        declared = members(follow(each[:-1])(sample)).get(each[-1], "")
    except ABSENT:
        declared = ""
    if not (found := re.match(r"(?:sequence<(\w+)/(\w+)|(\w+)/(\w+)\[)", declared)):
        lists = [name for name in members(sample) if is_array(getattr(sample, name))]
        raise SettingsError(
            f"each: {type_name} has no list of messages {'.'.join(each)!r}; its lists are: "
            f"{some(lists) or 'none'}"
        )
    return "{}/msg/{}".format(*filter(None, found.groups()))
