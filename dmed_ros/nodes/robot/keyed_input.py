"""A sensor topic with an entry for each key, as at most one reading for each key and round."""

from collections.abc import Callable, Container, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from dmed_ros.consensus.settings import RobotSettings
from dmed_ros.errors import SettingsError
from dmed_ros.nodes.toolkit.base import BaseNode
from dmed_ros.nodes.toolkit.diagnostics import Problem
from dmed_ros.nodes.toolkit.subscriber import DISCOVERY_SECONDS, FollowingSubscriber, message_class
from dmed_ros.sensing.entries import Entries
from dmed_ros.sensing.fields import field_reader
from dmed_ros.sensing.implied import implied_settings
from dmed_ros.sensing.origin import is_position
from dmed_ros.sensing.pace import Pace

if TYPE_CHECKING:
    from dmed_ros.nodes.robot.frames import Turner

Sighting = tuple[Sequence[float], str]  # and its frame

_MOST_IN_A_ROUND = 10_000  # keys. While the clock is paused, no round takes them


class KeyedInput:
    """`on_type` is as for a `SensorInput`. Keys that begin with `own_prefix` are the node's own."""

    def __init__(
        self,
        node: BaseNode,
        settings: RobotSettings,
        on_type: Callable[[str, Any], None],
        turner: "Turner | None",
        own_prefix: str,
    ) -> None:
        self.implied: dict[str, Any] = {}
        self.entries: Entries | None = None
        self.last_entry: Any = None  # that gave a reading
        self.accepted = self.dropped = 0
        self._settings, self._on_type, self._turner = settings, on_type, turner
        self._own_prefix, self._type_name = own_prefix, ""
        self._batch: dict[str, Sighting] = {}
        self._paces: dict[str, tuple[Pace, float]] = {}  # and when each key was last read
        self._seconds, self._has_message = 0.0, False
        topic = settings.topic("reading")
        self.source = FollowingSubscriber(node, topic, settings.sensor_type, self._prepare)
        self.source.pace.given_timeout = settings.sensor_timeout_seconds

    def take(self, seconds: float) -> dict[str, Sighting]:
        """End a round of this length."""
        if self._turner:
            self._turner.advance(seconds)
        self._seconds += seconds
        self.source.pace.advance(seconds, has_arrival=self._has_message)
        batch, self._batch, self._has_message = self._batch, {}, False
        return batch

    def note_votes(self, keys: Sequence[str]) -> None:
        """That these have just been read, and fall silent by a pace of their own."""
        for key in keys:
            pace, read_at = self._paces.get(key) or (Pace(), self._seconds)
            pace.advance(self._seconds - read_at, has_arrival=True)
            self._paces[key] = pace, self._seconds

    def silent_keys(self, voted: Container[str]) -> list[str]:
        """Those that have timed out since the last call."""
        silent, is_latched = [], self.source.latched
        for key, (pace, read_at) in [*self._paces.items()]:
            pace.given_timeout = self.source.pace.given_timeout
            if key not in voted or not (is_latched or pace.is_in_time(self._seconds - read_at)):
                del self._paces[key]
                silent.append(key)
        return silent

    def check(self) -> list[Problem]:
        """Call once a second. A sensor that sees nothing may well be silent."""
        source = self.source
        if faults := source.check(self.accepted):
            return faults
        text, is_overdue = f"Nobody publishes {source.topic}.", self._seconds >= DISCOVERY_SECONDS
        return [] if source.published else [Problem("no publisher", text, log=is_overdue)]

    def _prepare(self, type_name: str, sample: Any) -> Callable[[Any], None]:
        given = self._settings
        entries = Entries(sample, type_name, given.each, given.key_field, message_class)
        implied = implied_settings(given, entries.type_name)
        if entries.lists and not given.fields and given.each not in ("", given.key_field):
            implied = {"sensor_field": given.each}
        settings = replace(given, **implied)
        space, fields = settings.of_rule.statistic().space, settings.fields
        if entries.lists and not fields:
            raise SettingsError(f"set sensor_field to one of the lists beside {given.key_field}")
        read = field_reader(entries.sample, entries.type_name, fields, space, given.valid_range)
        has_frame, turner = is_position(entries.type_name, fields, space.name), self._turner
        if type_name != self._type_name:
            if turner:
                turner.aim(entries.sample, fields)
            self.implied, self.entries, self.last_entry = implied, entries, entries.sample
            self._batch = {}
            self._on_type(type_name, sample)
            self._type_name = type_name

        def accept(key: str, entry: Any, frame_id: str) -> None:
            if (reading := read(entry)) is None or len(self._batch) >= _MOST_IN_A_ROUND:
                self.dropped += 1
            else:
                self.accepted, self.last_entry = self.accepted + 1, entry
                self._batch[key] = reading, frame_id

        def on_message(message: Any) -> None:
            self._has_message, header = True, getattr(message, "header", None)
            for key, entry in entries.of(message):
                if self._own_prefix and key.startswith(self._own_prefix):
                    continue
                if turner and read(entry) is not None:
                    turner.offer(entry, partial(accept, key, entry, turner.frame), header)
                else:
                    accept(key, entry, _frame_of(entry, message) if has_frame else "")

        return on_message


def _frame_of(*messages: Any) -> str:
    frames = (getattr(getattr(each, "header", None), "frame_id", "") for each in messages)
    return str(next(filter(None, frames), "")).lstrip("/")
