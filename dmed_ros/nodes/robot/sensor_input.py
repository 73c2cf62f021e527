"""A sensor topic of any type, as at most one reading for each round."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from dmed_ros.consensus.settings import NodeSettings
from dmed_ros.errors import some
from dmed_ros.nodes.toolkit.base import BaseNode
from dmed_ros.nodes.toolkit.diagnostics import ERROR, Problem
from dmed_ros.nodes.toolkit.subscriber import DISCOVERY_SECONDS, FollowingSubscriber
from dmed_ros.sensing.fields import field_reader, usual_field
from dmed_ros.sensing.implied import implied_settings
from dmed_ros.sensing.mixing import Mixing
from dmed_ros.sensing.origin import Origin, is_position, origin_reader
from dmed_ros.sensing.pace import ALLOWANCE_SECONDS, NO_VALUE_SECONDS

if TYPE_CHECKING:
    from dmed_ros.nodes.robot.frames import Turner

Reading = Sequence[float]


_RECENT_READINGS = 32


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
        turner: "Turner | None" = None,
    ) -> None:
        self.implied = implied_settings(settings)
        self.message: Any = None  # the last that gave a reading, or else an empty one
        self.age_seconds = 0.0  # of the last reading, or since the start while there is none
        self.recent: deque[Reading] = deque(maxlen=_RECENT_READINGS)  # as the sensor gave them
        self.may_be_silent = False  # as a sensor that sees a thing only now and then
        self.accepted = 0
        self.dropped = 0
        self._settings = settings
        self._type_name = ""
        self._mixing = Mixing(settings.of_rule.statistic().space, settings.fields or [""])
        self._origin: Origin | None = None
        self._frame_id = ""
        self._has_message = False  # in this round
        self._published_seconds = 0.0  # for which the topic has had a publisher
        self._has_no_value = False  # by its driver's word, since the last reading
        self._passed_over = 0  # messages in a row that lack the entry which is read
        self._on_type, self._turner = on_type, turner
        self._on_message = on_message
        self._batch: list[tuple[float, ...]] = []
        self._taken_early = self._last_batch = 0  # of its readings, and of the last round's
        self._latest: tuple[float, ...] | None = None
        self._dropped_in_a_row = 0
        self.source = FollowingSubscriber(node, topic, settings.sensor_type, self._prepare)
        self.source.pace.given_timeout = settings.sensor_timeout_seconds

    @property
    def fresh(self) -> bool:
        if self._latest is None or self._is_withdrawn:
            return False
        return self._is_latched or self.source.pace.is_in_time(self.age_seconds)

    @property
    def may_read_soon(self) -> bool:
        if self.source.fault or not self.source.published or self._settings.lockstep:
            return False
        if self._is_withdrawn or (self._is_latched and self.source.pace.arrivals):
            return False
        if self._latest is None:
            return self._published_seconds <= ALLOWANCE_SECONDS
        return self.source.pace.may_follow(self.age_seconds)

    @property
    def _is_withdrawn(self) -> bool:
        is_lost = self._has_no_value and self.accepted and self.age_seconds > NO_VALUE_SECONDS
        return bool(is_lost or self._mixing.why)

    @property
    def _is_latched(self) -> bool:
        """The conductor's readings are a stream, and transient local only so that none is lost."""
        return self.source.latched and not self._settings.lockstep

    @property
    def frame_id(self) -> str:
        """What has to be the same on every robot. Mixed sources must not hold the others up."""
        return "" if self._mixing.why else self._frame_id

    @property
    def plain_frame_id(self) -> str:
        """That in which the readings are."""
        return self._turner.frame if self._turner else self._origin.frame if self._origin else ""

    def take(
        self, seconds: float, combine: Callable[[Sequence[Reading]], Reading]
    ) -> Reading | None:
        """End a round of this length, and return its readings as one.

        A latched value is a state, not a sample: it holds in every round until the next one.
        """
        if self._turner:
            self._turner.advance(seconds)
        source, batch, self._batch = self.source, self._batch, []
        taken, self._taken_early, self._last_batch = self._taken_early, 0, len(batch)
        source.pace.advance(seconds, has_arrival=self._has_message)
        self._has_message = False
        self._published_seconds = (self._published_seconds + seconds) * source.published
        self.age_seconds = 0.0 if batch else self.age_seconds + seconds
        self._mixing.advance(seconds, source.pace)
        if batch and not self._is_latched:
            self._mixing.see_readings(batch, source.count_publishers())
        if self._mixing.why:
            return None
        if self._is_latched:
            return self._latest
        batch = batch[taken:]
        return (batch[0] if len(batch) == 1 else combine(batch)) if batch else None

    def take_early(self) -> Reading | None:
        """A round's first reading, as soon as it has come. A faster sensor's are combined."""
        is_first = len(self._batch) == 1 and not self._taken_early
        if not is_first or self._last_batch > 1 or self._mixing.why or self._is_latched:
            return None
        self._taken_early = 1
        return self._batch[0]

    def check(self) -> list[Problem]:
        """Call once a second."""
        source = self.source
        if faults := source.check(self.accepted):
            return faults
        if why := self._mixing.why:
            text = f"{source.topic} mixes several sources: {why}. This robot does not vote."
            return [Problem("mixed sources", text, ERROR)]
        if self.fresh or (self.may_be_silent and source.published):
            return []
        overdue = self.accepted > 0 or self.age_seconds >= DISCOVERY_SECONDS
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
        elif self._passed_over:
            kind, cause = "no entry", "its messages lack the entry that sensor_field picks"
        else:
            kind, cause = "silent", "its publisher is silent"
            if self.accepted and source.pace.given_timeout and self.may_read_soon:
                cause += ", or too slow for sensor_timeout_seconds, which may be left out"
        text = f"No reading on {source.topic} for {self.age_seconds:.0f} s; {cause}."
        return [
            Problem(
                kind, text + " This robot does not vote." * (not self.may_be_silent), log=overdue
            )
        ]

    def _prepare(self, type_name: str, sample: Any) -> Callable[[Any], None]:
        implied = implied_settings(self._settings, type_name)
        settings = replace(self._settings, **implied)
        space = settings.of_rule.statistic().space
        read = field_reader(
            sample, type_name, settings.fields, space, settings.valid_range, self._note_no_value
        )
        origin_of = origin_reader(sample, settings.fields)
        has_frame = bool(self._turner) or is_position(type_name, settings.fields, space.name)
        if type_name != self._type_name:
            if self._turner:
                self._turner.aim(sample, settings.fields)
            if implied != self.implied:
                self._batch, self._latest = [], None
            self.implied, self.message, self._origin = implied, sample, None
            self.recent.clear()
            self._mixing = Mixing(space, settings.fields or [usual_field(type_name) or ""])
            self._on_type(type_name, sample)
            self._type_name = type_name

        def on_message(message: Any) -> None:
            if (origin := origin_of(message)) is None:
                self._passed_over += 1
                return
            self._has_message, self._passed_over = True, 0
            reading = read(message)
            if reading is None:
                self.dropped += 1
                self._dropped_in_a_row += 1
                if self._is_latched:  # the state has changed, to none
                    self._batch, self._latest = [], None
            elif self._turner:
                turned = origin._replace(frame=self._turner.frame)
                self._turner.offer(message, lambda: accept(message, turned, read(message)))
            else:
                accept(message, origin, reading)
            if self._on_message is not None:
                self._on_message()

        def accept(message: Any, origin: Origin, reading: tuple[float, ...] | None) -> None:
            if origin != self._origin:
                self._mixing.see_origin(origin)
                self._origin, self._frame_id = origin, origin.for_others(has_frame)
            if reading is not None:
                self.message = message
                self._note(reading)

        return on_message

    def _note_no_value(self) -> None:
        self._has_no_value = True

    def _note(self, reading: tuple[float, ...]) -> None:
        self.accepted += 1
        self._dropped_in_a_row, self._has_no_value = 0, False
        self._latest = reading
        self.recent.append(reading)
        # While the clock is paused no round empties the batch, and it must not grow for ever.
        if len(self._batch) >= 100_000:
            self._batch.clear()
        self._batch.append(reading)
