"""A sensor topic of any type, as at most one reading for each round."""

from collections.abc import Callable, Sequence
from typing import Any

from dmed_ros.consensus.arithmetic import mean
from dmed_ros.errors import some
from dmed_ros.nodes.toolkit.base import BaseNode
from dmed_ros.nodes.toolkit.diagnostics import ERROR, Problem
from dmed_ros.nodes.toolkit.subscriber import FollowingSubscriber
from dmed_ros.sensing.fields import field_reader
from dmed_ros.settings.node import NodeParameters

_START_UP_SECONDS = 3.0  # in which a missing sensor is only discovery at work, and not logged


class SensorInput:
    """Ages are counted in rounds, so a clock that pauses or jumps cannot make a reading stale."""

    def __init__(
        self,
        node: BaseNode,
        topic: str,
        settings: NodeParameters,
        on_message: Callable[[], None] | None = None,
    ) -> None:
        self.settings = settings
        self.age_seconds = 0.0  # of the last reading, or since the start while there is none
        self.accepted = 0
        self.dropped = 0
        self._on_message = on_message
        self._batch: list[tuple[float, ...]] = []
        self._latest: tuple[float, ...] | None = None
        self._dropped_in_a_row = 0
        self._accepted_at_check = 0
        self._source = FollowingSubscriber(node, topic, settings.sensor_type, self._prepare)

    @property
    def fresh(self) -> bool:
        timeout = self.settings.sensor_timeout_seconds
        lasts = self._source.latched or not timeout or self.age_seconds <= timeout
        return self._latest is not None and lasts

    def take(
        self, seconds: float, combine: Callable[[Sequence[float]], float] = mean
    ) -> Sequence[float] | None:
        """End a round of this length, and return its readings as one, each field's by `combine`.

        A latched value is a state, not a sample: it holds in every round until the next one.
        """
        batch = self._batch
        if not batch:
            self.age_seconds += seconds
            return self._latest if self._source.latched else None
        self._batch, self.age_seconds = [], 0.0
        if len(batch) == 1:
            return batch[0]
        return [combine(field) for field in zip(*batch, strict=True)]

    def check(self) -> list[Problem]:
        """Call once a second: follow a driver that has changed, and say what is wrong."""
        source = self._source
        if self.accepted == self._accepted_at_check:
            source.follow()
        self._accepted_at_check = self.accepted
        if source.fault:
            return [Problem("sensor fault", f"Cannot read {source.topic}: {source.fault}.", ERROR)]
        if self.fresh:
            return []
        overdue = self._latest is not None or self.age_seconds >= _START_UP_SECONDS
        if not source.published:
            others = some(source.alternatives()) if overdue else ""
            kind, cause = "no publisher", "nobody publishes it"
            cause += f". These topics exist: {others}" if others else ""
        elif self._dropped_in_a_row:
            kind = "bad readings"
            cause = (
                f"the last {self._dropped_in_a_row} were NaN, infinite, out of range or too short"
            )
        else:
            kind, cause = "silent", "its publisher is silent"
        text = f"No reading on {source.topic} for {self.age_seconds:.0f} s; {cause}."
        return [Problem(kind, text + " This robot does not vote.", log=overdue)]

    def _prepare(self, type_name: str, sample: Any) -> Callable[[Any], None]:
        read = field_reader(sample, type_name, self.settings.fields)

        def on_message(message: Any) -> None:
            reading = read(message)
            if reading is None:
                self.dropped += 1
                self._dropped_in_a_row += 1
            else:
                self._note(reading)
            if self._on_message is not None:
                self._on_message()

        return on_message

    def _note(self, reading: tuple[float, ...]) -> None:
        self.accepted += 1
        self._dropped_in_a_row = 0
        self._latest = reading
        # While the clock is paused no round empties the batch, and it must not grow for ever.
        if self._source.latched or len(self._batch) >= 100_000:
            self._batch.clear()
        self._batch.append(reading)
