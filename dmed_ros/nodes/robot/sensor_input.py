"""A sensor topic of any type, as at most one reading for each round."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from dmed_ros.consensus.settings import NodeSettings
from dmed_ros.errors import some
from dmed_ros.nodes.toolkit.base import BaseNode
from dmed_ros.nodes.toolkit.diagnostics import ERROR, Problem
from dmed_ros.nodes.toolkit.subscriber import FollowingSubscriber
from dmed_ros.sensing.fields import are_positions, field_reader, has_header
from dmed_ros.sensing.implied import implied_settings

Reading = Sequence[float]

_START_UP_SECONDS = 3.0  # in which a missing sensor is only discovery at work, and not logged


class SensorInput:
    """Ages are counted in rounds, so a clock that pauses or jumps cannot make a reading stale.

    `on_type(type_name, sample)` is called when the topic turns out to have a type, or another one.
    By then `implied` has the settings that follow from it.
    """

    def __init__(
        self,
        node: BaseNode,
        topic: str,
        settings: NodeSettings,
        on_type: Callable[[str, Any], None],
        on_message: Callable[[], None] | None = None,
    ) -> None:
        self.timeout_seconds = settings.sensor_timeout_seconds
        self.implied = implied_settings(settings)
        self.message: Any = None  # the last that gave a reading, or else an empty one
        self.age_seconds = 0.0  # of the last reading, or since the start while there is none
        self.accepted = 0
        self.dropped = 0
        self._settings = settings
        self._type_name = ""
        self._has_positions = False
        self._on_type = on_type
        self._on_message = on_message
        self._batch: list[tuple[float, ...]] = []
        self._latest: tuple[float, ...] | None = None
        self._dropped_in_a_row = 0
        self._accepted_at_check = 0
        self.source = FollowingSubscriber(node, topic, settings.sensor_type, self._prepare)

    @property
    def fresh(self) -> bool:
        return self._latest is not None and (self._is_latched or self._is_in_time)

    @property
    def _is_latched(self) -> bool:
        """The conductor's readings are a stream, and transient local only so that none is lost."""
        return self.source.latched and not self._settings.lockstep

    @property
    def _is_in_time(self) -> bool:
        return not self.timeout_seconds or self.age_seconds <= self.timeout_seconds

    @property
    def skipped(self) -> int:
        return self.source.skipped

    @property
    def frame_id(self) -> str:
        """The frame in which the readings are positions, if they are."""
        return self.message.header.frame_id.lstrip("/") if self._has_positions else ""

    def take(
        self, seconds: float, combine: Callable[[Sequence[Reading]], Reading]
    ) -> Reading | None:
        """End a round of this length, and return its readings as one.

        A latched value is a state, not a sample: it holds in every round until the next one.
        """
        batch = self._batch
        if not batch:
            self.age_seconds += seconds
            return self._latest if self._is_latched else None
        self.source.note_update(is_soon=bool(self.timeout_seconds) and self._is_in_time)
        self._batch, self.age_seconds = [], 0.0
        return batch[0] if len(batch) == 1 else combine(batch)

    def check(self) -> list[Problem]:
        """Call once a second: follow a driver that has changed, and say what is wrong."""
        source = self.source
        if self.accepted == self._accepted_at_check:
            source.follow()
        self._accepted_at_check = self.accepted
        if source.fault:
            return [Problem("sensor fault", f"Cannot read {source.topic}: {source.fault}.", ERROR)]
        if self.fresh:
            return []
        overdue = self.accepted > 0 or self.age_seconds >= _START_UP_SECONDS
        if not source.published:
            others = some(source.alternatives()) if overdue else ""
            kind, cause = "no publisher", "nobody publishes it"
            cause += f". These topics exist: {others}" if others else ""
        elif self._dropped_in_a_row:
            kind = "bad readings"
            cause = (
                f"the last {self._dropped_in_a_row} were NaN, infinite, out of range or too short, "
                "or marked as invalid"
            )
        else:
            kind, cause = "silent", "its publisher is silent"
        text = f"No reading on {source.topic} for {self.age_seconds:.0f} s; {cause}."
        return [Problem(kind, text + " This robot does not vote.", log=overdue)]

    def _prepare(self, type_name: str, sample: Any) -> Callable[[Any], None]:
        implied = implied_settings(self._settings, type_name)
        settings = replace(self._settings, **implied)
        space = settings.of_rule.statistic().space
        read = field_reader(sample, type_name, settings.fields, space, settings.valid_range)
        if type_name != self._type_name:
            if implied != self.implied:
                self._batch, self._latest = [], None
            self.implied, self.message = implied, sample
            is_place = space.name == "point" and not type_name.startswith("sensor_msgs/")
            self._has_positions = has_header(sample) and (
                is_place or are_positions(settings.fields)
            )
            self._on_type(type_name, sample)
            self._type_name = type_name

        def on_message(message: Any) -> None:
            reading = read(message)
            if reading is None:
                self.dropped += 1
                self._dropped_in_a_row += 1
                if self._is_latched:  # the state has changed, to none
                    self._batch, self._latest = [], None
            else:
                self.message = message
                self._note(reading)
            if self._on_message is not None:
                self._on_message()

        return on_message

    def _note(self, reading: tuple[float, ...]) -> None:
        self.accepted += 1
        self._dropped_in_a_row = 0
        self._latest = reading
        # While the clock is paused no round empties the batch, and it must not grow for ever.
        if self._is_latched or len(self._batch) >= 100_000:
            self._batch.clear()
        self._batch.append(reading)
