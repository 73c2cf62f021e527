"""`dmed_node`: one robot, wired to its quantities' sensors, a timer and its neighbors."""

import secrets
import socket
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

from dmed_ros.consensus import MultiRobot, Robot
from dmed_ros.consensus.settings import RobotSettings
from dmed_ros.errors import SettingsError, some
from dmed_ros.nodes.robot.health import link_details, link_problems
from dmed_ros.nodes.robot.keyed import Keyed
from dmed_ros.nodes.robot.keys import Keys
from dmed_ros.nodes.robot.lockstep import write_answer
from dmed_ros.nodes.robot.measurement import Measurement, Wiring, serve
from dmed_ros.nodes.robot.outputs import LATER_TOPICS
from dmed_ros.nodes.robot.radio import Radios, RadioTopics
from dmed_ros.nodes.robot.sections import declare_section, on_changes
from dmed_ros.nodes.robot.single import Single
from dmed_ros.nodes.robot.suspension import Suspension
from dmed_ros.nodes.toolkit.base import BaseNode
from dmed_ros.nodes.toolkit.diagnostics import Health, Reporter
from dmed_ros.nodes.toolkit.even_time import EvenTimer
from dmed_ros.nodes.toolkit.subscriber import FollowingSubscriber
from dmed_ros.nodes.toolkit.ticker import Job, Ticker
from dmed_ros.settings.names import nearest_ros_name
from dmed_ros.settings.node import NodeParameters
from dmed_ros.settings.parameters import within
from dmed_ros.settings.quantity import OWN_KEYS
from dmed_ros.wire.envelope import Pieces

_FIRST_READING_SECONDS = 5.0
_MOST_UNREAD = 100
_MOST_EARLY_ANSWERS = 8  # between two rounds


class DmedNode(BaseNode[RobotSettings]):
    robot: Any  # a `Robot`, or with named quantities or things a `MultiRobot`

    def __init__(self, name: str = "dmed_node", *, own_timer: bool = True, **options: Any) -> None:
        super().__init__(name, RobotSettings, **options)
        settings, self._own_timer = self.settings, own_timer
        self._keys = Keys.of(settings)
        # A host's robots hear each other through a relay, which carries once a round.
        has_rounds_alone = settings.lockstep or self.host is not None
        self._hurries = settings.of_rule.gossips and not has_rounds_alone
        self._early_answers = 0
        self._arrived: set[str] = set()  # in lockstep: which of this round's inputs are here
        self._unread: list[bytes | Pieces] = []
        self._others_speak = False
        self._awaited_seconds = 0.0  # for a first reading, since they began to
        self._ticker: Ticker | None = None  # that runs the rounds, if they have no timer
        self.measurements = self._open_measurements()
        self._radios = Radios(self, settings, self._on_packets)
        self._start_afresh()
        if settings.of_rule.gossips:
            self.wall_ticker.every(1.0, self._report)
            if own_timer:
                serve(self, settings.topic("dmed/forget"), self._forget, lambda: self.why_idle)
        if not settings.lockstep:
            self._timer = self._start_timer(settings.rate)
        if self.host is None:
            Reporter(self, [self, *self.measurements * bool(settings.quantities)])
            self._introduce()
        later = ("reading", *LATER_TOPICS)
        self.refuse_qos_overrides(
            replace(each.given, sensor_field="").topic(name)
            for each in self.measurements
            for name in later
        )

    def _open_measurements(self) -> list[Measurement]:
        top, given, tf = self.settings, self._parameter_overrides, None
        if top.quantities and top.rule != "census":
            raise SettingsError(f"quantities: needs rule: census, found rule: {top.rule}")
        named = {name: declare_section(self, name, given) for name in top.quantities} or {"": top}
        listens, broadcasts = (
            any(getattr(x, key) for x in named.values()) for key in ("frame", "publish_tf")
        )
        if listens or broadcasts:
            from dmed_ros.nodes.robot.frames import Tf

            tf = Tf(self, listens, broadcasts)
        on_reading = self._on_reading if top.lockstep or self._hurries else None
        wiring = Wiring(
            self, lambda: self.why_idle, self._on_type, on_reading, tf, not self._own_timer
        )
        measurements: list[Measurement] = []
        for name, settings in named.items():
            has_space = "space" in given or f"{name}.space" in given
            with within(name):
                measurements.append(
                    Keyed(wiring, name, settings)
                    if settings.key_field
                    else Single(wiring, name, settings, has_space)
                )
            if name:
                on_changes(self, name, measurements[-1].retune)
        return measurements

    @property
    def published(self) -> int:
        """The estimates so far, of a node with one plain quantity."""
        return self._only.outputs.published

    @property
    def is_settled(self) -> bool:
        """As last published, likewise."""
        return self._only.outputs.settled

    @property
    def _only(self) -> Single:
        return self.measurements[0]  # type: ignore[return-value]

    @property
    def radio(self) -> RadioTopics:
        """For a host, which carries many robots' packets at once."""
        return self._radios.topics

    @property
    def sensor_subscriber(self) -> FollowingSubscriber:
        """For a host, which hands its readings over directly."""
        return self._only.sensor.source

    @property
    def why_idle(self) -> str:
        """Why the robot is silent and deaf; empty while it takes part."""
        return "" if self.settings.enabled else "Not enabled."

    def complete(self, settings: RobotSettings) -> RobotSettings:
        name = settings.robot_name or self.get_namespace().strip("/")
        name = name or nearest_ros_name(socket.gethostname())
        topic = "" if settings.quantities else settings.topic("reading")
        return replace(settings, robot_name=name, sensor_topic=topic)

    def _start_afresh(self) -> None:
        top, keys = self.settings, self._keys
        start = keys.new_start() if keys else (top.robot_name, secrets.randbits(32))
        options: dict[str, Any] = {"channel": top.channel, "signer": keys and keys.signer}
        if top.quantities or top.has_things:
            self.robot = MultiRobot(*start, top, [x.name for x in self.measurements], **options)
            for each in self.measurements:
                self._on_type(each, begins_anew=True)
        else:
            settings = self._only.settings
            self.robot = Robot(*start, settings, fields=_count_fields(settings), **options)
            self._only.attach(self.robot, self.robot)
        if self._radios.budget:
            self.robot.limit_air(*self._radios.budget)

    def _on_type(self, measurement: Measurement, begins_anew: bool) -> None:
        robot, name, settings = self.robot, measurement.name, measurement.settings
        if isinstance(robot, Robot):
            if begins_anew:
                self._start_afresh()
            return
        if begins_anew:
            kind = {"is_stationary": settings.stationary, "has_keys": bool(settings.key_field)}
            with within(name):
                quantity = robot.define(name, settings, fields=_count_fields(settings), **kind)
            measurement.attach(robot, quantity)
        if measurement.type_name:
            robot.tell_source(name, measurement.type_name, settings.fields)

    def _start_timer(self, rate: float) -> EvenTimer | Job:
        self._ticker = None if self._own_timer else self.shared_ticker(rate)
        self._suspension = Suspension((self.host if self.host and self._ticker else self).even_time)
        return (self._ticker or self).every(1 / rate, self._on_timer)

    def _introduce(self) -> None:
        sources = []
        for each in self.measurements:
            topic, fields = each.sensor.source.topic, each.settings.fields
            sources.append(f"{some(fields)} of {topic}" if fields and not each.name else topic)
        rule = self.settings.rule + (f" with {self._keys}" if self._keys else "")
        self.get_logger().info(
            f"Robot {self.settings.robot_name}, rule {rule}: reads {some(sources)}, "
            f"and listens for other robots on {self._radios}."
        )

    def _on_packets(self, data: bytes | Pieces) -> None:
        self._unread.append(data)
        if self.settings.lockstep:
            self._arrive("inbox")
        elif self._hurries and self._suspension.keeps_time:
            self._read_packets()
            self._hurry()
        elif len(self._unread) >= _MOST_UNREAD:  # no round empties it while the clock is paused
            self._read_packets()

    def _on_reading(self, measurement: Measurement) -> None:
        if self.settings.lockstep:
            self._arrive("reading")
        elif self._suspension.keeps_time and not self.why_idle and measurement.read_early():
            self._hurry()

    def _hurry(self) -> None:
        """News does not wait for the round: neither to be passed on, nor to move the median."""
        if self.why_idle:
            return
        before = [each.quantity.estimate for each in self.measurements]
        self._radios.send(self.robot.hurry())
        for each, estimate in zip(self.measurements, before, strict=True):
            if each.quantity.estimate != estimate and self._early_answers < _MOST_EARLY_ANSWERS:
                self._early_answers += 1
                each.publish()

    def _read_packets(self) -> None:
        """All at once, just before the step: in a busy process that saves much of their cost."""
        for data in self._unread:
            if data and not self.why_idle:
                self._others_speak = True
                self.robot.receive(data)
        self._unread.clear()

    def _arrive(self, what: str) -> None:
        self._arrived.add(what)
        if len(self._arrived) == 2:
            self._arrived.clear()
            self._run_round()

    def _on_timer(self) -> None:
        """After a suspension the robot starts afresh, because all that it knew is out of date."""
        period = 1 / self.settings.rate
        if self._suspension.has_just_ended(period):
            self.get_logger().warning("This node was suspended or starved, and starts afresh.")
            self._start_afresh()
            self._awaited_seconds = 0.0
        if self._suspension.is_draining:
            self._unread.clear()
            for each in self.measurements:
                each.read(period, counts=False)
        else:
            self._run_round()

    def _run_round(self) -> None:
        self._read_packets()
        self._then(self._step)

    def _then(self, stage: Callable[[], None]) -> None:
        """A host's robots take each stage of a round in a row, while its code is in the cache."""
        if self._ticker is None:
            stage()
        else:
            self._ticker.defer(stage)

    def _step(self) -> None:
        robot, period, counts = self.robot, 1 / self.settings.rate, not self.why_idle
        has_read = [each.read(period, counts) for each in self.measurements]
        if not counts or (not any(has_read) and self._awaits_sensor()):
            return
        if isinstance(robot, MultiRobot):
            robot.round_seconds = period
        robot.step()
        self._early_answers = 0
        self._then(self._send)
        for each in self.measurements:
            self._then(each.publish)

    def _send(self) -> None:
        if self.settings.lockstep:  # the conductor waits for an answer to every round
            self._radios.topics.outbox(write_answer(self.robot))
        else:
            self._radios.send(self.robot.send())

    def _awaits_sensor(self) -> bool:
        """Without this, the first sensor to speak would decide the warm-up, even a broken one."""
        quantity = self._only.quantity
        if quantity.estimate is not None or not quantity.rule.waits_for_sensor:
            return False
        if self._others_speak:
            self._awaited_seconds += 1 / self.settings.rate
        return not self.settings.lockstep and self._awaited_seconds < _FIRST_READING_SECONDS

    def _forget(self) -> str:
        return str(self.robot.forget())

    def _report(self) -> None:
        for each in self.measurements * (not self.why_idle):
            each.report()

    def close(self) -> None:
        for each in self.measurements:
            each.withdraw()
        self._radios.send(self.robot.goodbye())

    def destroy_node(self) -> None:
        if hasattr(self, "_radios"):  # Kilted also destroys a node whose settings were refused
            self._radios.close()  # not in `close`, after which a managed node may be active again
        super().destroy_node()

    def apply(self, settings: RobotSettings, changed: Collection[str]) -> None:
        used = NodeParameters.parameters() | settings.of_rule.parameters()
        if idle := sorted(set(changed) - used.keys()):
            raise SettingsError(f"{some(idle)}: has no effect under rule: {settings.rule}")
        for key in set(changed) & set(OWN_KEYS) if settings.quantities else ():
            raise SettingsError(
                f"{key}: set a quantity's own, such as {settings.quantities[0]}.{key}"
            )
        if "rate" in changed and settings.lockstep:
            raise SettingsError("rate: in lockstep there is no timer")
        for each in self.measurements:
            each.retune({name: getattr(settings, name) for name in changed})
        if "rate" in changed:
            self._timer.cancel()
            self._timer = self._start_timer(settings.rate)
        was_enabled, self.settings = self.settings.enabled, settings
        if settings.enabled != was_enabled:
            self._start_afresh()
        elif isinstance(self.robot, MultiRobot):
            self.robot.retune(settings)

    def health(self) -> Health:
        """With named quantities, each has a status of its own besides."""
        robot, quantities = self.robot, self.settings.quantities
        own = Health(robot.name, self.why_idle or f"Has {some(quantities, 8)}.", [], {})
        health = own if quantities else self._only.health()
        if self.why_idle:
            return health
        contacts, is_alone = robot.talk.contacts(), self.host is None and not self._others_speak
        problems = health.problems + link_problems(robot, contacts)
        problems += (self._keys.problems if self._keys else []) + self._radios.problems(is_alone)
        details = {
            **health.details,
            "round": robot.sequence,
            **link_details(contacts),
            "dropped_packets": robot.dropped_packets,
            **self._radios.details(),
            **robot.talk.details(),
        }
        return health._replace(problems=problems, details=details)


def _count_fields(settings: RobotSettings) -> int:
    fields = len(settings.labels) or 1
    settings.of_rule.statistic().space.require_fit(fields, settings.labels)
    return fields
