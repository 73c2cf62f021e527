"""A quantity with a median for each key: from its sensor to its topics."""

import math
from collections.abc import Sequence
from itertools import cycle, islice
from typing import Any

from rclpy.serialization import serialize_message

from dmed_ros.consensus.rules.things.rule import Things
from dmed_ros.consensus.settings import RobotSettings
from dmed_ros.errors import RunError
from dmed_ros.listening.view import verdict_on_keys
from dmed_ros.nodes.robot.keyed_input import KeyedInput
from dmed_ros.nodes.robot.measurement import Measurement, Wiring
from dmed_ros.nodes.toolkit.diagnostics import Health
from dmed_ros.sensing.fields import usual_field

KEYS_A_ROUND = 50  # that are stamped anew. With more, each has its turn only every few rounds

_EXPIRY_ROUNDS = 5

Place = tuple[str, Sequence[float]]  # a frame, and the values in it


class Keyed(Measurement):
    sensor: KeyedInput

    def __init__(self, wiring: Wiring, name: str, settings: RobotSettings) -> None:
        super().__init__(wiring, name, settings)
        own_prefix = f"{self._tf_name}/" * settings.publish_tf
        self.sensor = KeyedInput(
            self._node, settings, self._on_sensor_type, self._turner, own_prefix
        )
        self._publisher: Any = None  # once the sensor's type is known
        self._fields: Sequence[str] = ()
        self._places: dict[str, Place] = {}  # of the settled keys
        self._seen: object = None  # from which they were taken
        self._entries: dict[str, tuple[object, Any]] = {}
        self._serialized: list[bytes] = []
        self._rounds = self._sent = 0

    @property
    def _things(self) -> Things:
        assert isinstance(self.quantity.rule, Things)
        return self.quantity.rule

    def _follow_type(self, settings: RobotSettings, type_name: str, sample: Any) -> None:
        entries = self.sensor.entries
        assert entries is not None
        if self._publisher:
            self._node.destroy_publisher(self._publisher)
        depth, topic = 1 if entries.is_list else 2 * KEYS_A_ROUND, settings.topic("settled_median")
        self._publisher = self._node.create_publisher(type(sample), topic, depth)
        self._fields = settings.fields or [usual_field(entries.type_name) or ""]
        self._entries, self._serialized = {}, []

    def read(self, seconds: float, counts: bool = True) -> bool:
        sensor, things, batch = self.sensor, self._things, self.sensor.take(seconds)
        if not counts:
            return False
        for key, (reading, frame_id) in batch.items():
            things.see(key, reading, frame_id)
        self._rounds += 1
        if not self.given.stationary:
            sensor.note_votes([key for key in batch if key in things.own])
            if self._rounds % _EXPIRY_ROUNDS == 0:
                things.own.drop(*sensor.silent_keys(things.own))
        return bool(batch)

    def publish(self) -> None:
        things, keys = self._things, self._places.keys()
        if (seen := (things, things.changes, self.quantity.exchange.why_unsettled())) != self._seen:
            settled, self._seen = {} if seen[-1] else things.settled(), seen
            frames = ((key, things.frame_of(key)) for key in settled)
            self._places = {
                key: (frame, settled[key]) for key, frame in frames if frame is not None
            }
        places, stamp = self._places, self._node.get_clock().now().to_msg()
        is_due = self._rounds % math.ceil(max(len(places), 1) / KEYS_A_ROUND) == 0
        if self._broadcast and is_due:
            self._broadcast.send({f"{self._tf_name}/{key}": places[key] for key in places}, stamp)
        if not (places and self._publisher and self._publisher.get_subscription_count()):
            self._serialized = []
            return
        # A key that is no longer settled must not wait for its turn.
        if is_due or not self._serialized or not keys <= places.keys():
            self._serialized = [*map(serialize_message, self._messages(stamp))]
        start, count = self._sent % max(len(self._serialized), 1), len(self._serialized)
        for data in islice(cycle(self._serialized), start, start + min(count, KEYS_A_ROUND)):
            self._publisher.publish(data)
            self._sent += 1

    def _messages(self, stamp: Any) -> list[Any]:
        entries, own, space = self.sensor.entries, self.sensor.last_entry, self._things.space
        assert entries is not None
        written = {}
        for key, (frame_id, values) in sorted(self._places.items(), key=_in_key_order):
            made_of = frame_id, values, own is entries.sample
            if (last := self._entries.get(key)) is None or last[0] != made_of:
                by_field = dict(zip(self._fields, space.shown(values), strict=True))
                last = made_of, entries.written(key, by_field, own, frame_id)
            written[key] = last
        self._entries, frame_id = written, next(iter(self._places.values()))[0]
        # Entries with no header of their own have that of their list.
        has_own_frame = hasattr(entries.sample, "header")
        fitting = [
            entry
            for key, (_, entry) in written.items()
            if entry is not None and (has_own_frame or self._places[key][0] == frame_id)
        ]
        return entries.messages(fitting, frame_id, stamp) if fitting else []

    def _decide(self) -> str:
        raise RunError("with key_field there is no one value to decide")

    def health(self) -> Health:
        health = super().health()
        if not health.details:
            return health
        why, details = self.quantity.exchange.why_unsettled(), health.details
        verdict = verdict_on_keys(why, details["settled_keys"], details["keys"])
        details["verdict"] = verdict
        for key in ("estimate", "decision", "decision_value"):
            del details[key]
        return health._replace(verdict=verdict)


def _in_key_order(item: tuple[str, Place]) -> tuple[int, str]:
    return len(item[0]) * item[0].isdigit(), item[0]
