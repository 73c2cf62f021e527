"""`dmed_node`: one robot's `consensus.Robot`, wired to a sensor, a timer and its neighbors."""

import secrets
import socket
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any

from std_srvs.srv import Trigger

from dmed_ros.consensus import Robot
from dmed_ros.consensus.settings import NodeSettings, RobotSettings
from dmed_ros.consensus.spaces import LINE
from dmed_ros.errors import RunError, SettingsError, some
from dmed_ros.nodes.robot.health import (
    link_details,
    link_problems,
    numbers,
    rule_problems,
    verdict,
)
from dmed_ros.nodes.robot.keys import Keys
from dmed_ros.nodes.robot.lockstep import write_answer
from dmed_ros.nodes.robot.misfit import MisfitWatch
from dmed_ros.nodes.robot.outputs import LATER_TOPICS, Outputs
from dmed_ros.nodes.robot.radio import Radios, RadioTopics
from dmed_ros.nodes.robot.sensor_input import SensorInput
from dmed_ros.nodes.robot.suspension import Suspension
from dmed_ros.nodes.toolkit.base import BaseNode
from dmed_ros.nodes.toolkit.diagnostics import Health, Problem, Reporter
from dmed_ros.nodes.toolkit.even_time import EvenTimer
from dmed_ros.nodes.toolkit.subscriber import FollowingSubscriber
from dmed_ros.nodes.toolkit.ticker import Job, Ticker
from dmed_ros.sensing.fields import usual_field
from dmed_ros.settings.names import nearest_ros_name
from dmed_ros.settings.node import NodeParameters
from dmed_ros.wire.envelope import Pieces

_FIRST_READING_SECONDS = 5.0
_MOST_UNREAD = 100
_MOST_EARLY_ANSWERS = 8  # between two rounds


class DmedNode(BaseNode[NodeSettings]):
    def __init__(self, name: str = "dmed_node", *, own_timer: bool = True, **options: Any) -> None:
        super().__init__(name, RobotSettings, **options)
        self._own_timer = own_timer
        self._keys = Keys.of(self.settings)
        # A host's robots hear each other through a relay, which carries once a round.
        has_rounds_alone = self.settings.lockstep or self.host is not None
        self._hurries = self.settings.of_rule.gossips and not has_rounds_alone
        self._early_answers = 0
        on_reading = self._on_reading if self.settings.lockstep or self._hurries else None
        topic = self.settings.topic("reading")
        self._sensor = SensorInput(self, topic, self.settings, self._on_sensor_type, on_reading)
        settings = self._in_effect(self.settings)
        self._radios = Radios(self, settings, self._on_packets)
        self.robot = self._new_robot(settings)
        self._outputs = Outputs(self, settings)
        self._misfits = self._watch_for_misfits(settings, settings.sensor_type)
        self._arrived: set[str] = set()  # in lockstep: which of this round's inputs are here
        self._unread: list[bytes | Pieces] = []
        self._others_speak = False
        self._awaited_seconds = 0.0  # for a first reading, since they began to
        self._ticker: Ticker | None = None  # that runs the rounds, if they have no timer
        self.create_service(Trigger, settings.topic("dmed/reset"), self._on_reset)
        if (
            settings.of_rule.gossips and own_timer
        ):  # a large swarm would take twice as long to start
            self.create_service(Trigger, settings.topic("dmed/forget"), self._on_forget)
        if not settings.lockstep:
            self._timer = self._start_timer(settings.rate)
        if self._outputs.has_table:
            self.wall_ticker.every(1.0, self._report)
        if self.host is None:
            Reporter(self, [self])
            self._introduce(settings)
        self.refuse_qos_overrides(
            [topic, *(f"{settings.channel}/{x}".lstrip("/") for x in LATER_TOPICS)]
        )

    @property
    def published(self) -> int:
        """The estimates so far."""
        return self._outputs.published

    @property
    def is_settled(self) -> bool:
        """As last published."""
        return self._outputs.settled

    @property
    def radio(self) -> RadioTopics:
        """For a host, which carries many robots' packets at once."""
        return self._radios.topics

    @property
    def sensor_subscriber(self) -> FollowingSubscriber:
        """For a host, which hands its readings over directly."""
        return self._sensor.source

    @property
    def why_idle(self) -> str:
        """Why the robot is silent and deaf; empty while it takes part."""
        return "" if self.settings.enabled else "Not enabled."

    def complete(self, settings: NodeSettings) -> NodeSettings:
        name = settings.robot_name or self.get_namespace().strip("/")
        name = name or nearest_ros_name(socket.gethostname())
        return replace(settings, robot_name=name, sensor_topic=settings.topic("reading"))

    def _in_effect(self, settings: NodeSettings) -> NodeSettings:
        return replace(settings, **self._sensor.implied)

    def _on_sensor_type(self, type_name: str, sample: Any) -> None:
        settings = self._in_effect(self.settings)
        if settings.labels != self._outputs.labels:
            self._start_afresh(settings)
        self._outputs.follow(settings, type_name, sample)
        self._misfits = self._watch_for_misfits(settings, type_name)

    def _watch_for_misfits(self, settings: NodeSettings, type_name: str) -> MisfitWatch | None:
        """A `space: line` that is given says that the readings are plain numbers."""
        if settings.of_rule.statistic().space is not LINE or "space" in self._parameter_overrides:
            return None
        return MisfitWatch(settings.fields or [usual_field(type_name) or ""])

    def _start_afresh(self, settings: NodeSettings) -> None:
        self._outputs.withdraw()
        self.robot = self._new_robot(self._in_effect(settings))

    def _new_robot(self, settings: NodeSettings) -> Robot:
        fields = len(settings.labels) or 1
        settings.of_rule.statistic().space.require_fit(fields, settings.labels)
        options: dict[str, Any] = {"fields": fields, "channel": settings.channel}
        if self._keys:
            return self._keys.new_robot(settings, **options)
        return Robot(settings.robot_name, secrets.randbits(32), settings, **options)

    def _start_timer(self, rate: float) -> EvenTimer | Job:
        self._ticker = None if self._own_timer else self.shared_ticker(rate)
        self._suspension = Suspension((self.host if self.host and self._ticker else self).even_time)
        return (self._ticker or self).every(1 / rate, self._on_timer)

    def _introduce(self, settings: NodeSettings) -> None:
        topic = self.resolve_topic_name(settings.topic("reading"))
        what = f"{some(settings.fields)} of {topic}" if settings.fields else topic
        rule = settings.rule + (f" with {self._keys}" if self._keys else "")
        self.get_logger().info(
            f"Robot {settings.robot_name}, rule {rule}: reads {what}, "
            f"and listens for other robots on {self._radios}."
        )

    def _on_packets(self, data: bytes | Pieces) -> None:
        self._unread.append(data)
        if self.settings.lockstep:
            self._arrive("inbox")
        elif self._hurries and self._suspension.keeps_time:
            self._read_packets()
            self._hurry(None)
        elif len(self._unread) >= _MOST_UNREAD:  # no round empties it while the clock is paused
            self._read_packets()

    def _on_reading(self) -> None:
        if self.settings.lockstep:
            self._arrive("reading")
            return
        robot = self.robot  # a first reading, or one in another frame, needs a whole round
        is_usual = robot.voting and self._sensor.frame_id == robot.rule.frame_id
        if is_usual and self._suspension.keeps_time:
            self._hurry(self._sensor.take_early())

    def _hurry(self, reading: Sequence[float] | None) -> None:
        """News does not wait for the round: neither to be passed on, nor to move the median."""
        robot, before = self.robot, self.robot.estimate
        if self.why_idle:
            return
        self._radios.send(robot.hurry(reading))
        if robot.estimate != before and self._early_answers < _MOST_EARLY_ANSWERS:
            self._early_answers += 1
            self._answer()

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
            self._start_afresh(self.settings)
            self._awaited_seconds = 0.0
        if self._suspension.is_draining:
            self._unread.clear()
            self._sensor.take(period, self.robot.rule.combine)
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
        robot, settings = self.robot, self.settings
        reading = self._sensor.take(1 / settings.rate, robot.rule.combine)
        if self.why_idle:
            return
        if reading is None:
            if robot.estimate is None and robot.rule.waits_for_sensor and self._awaits_sensor():
                return
            if robot.voting and not self._sensor.fresh:
                robot.stop_voting()
        rule = robot.rule
        is_awaited = reading is None and not robot.voting and self._sensor.may_read_soon
        rule.frame_id, rule.awaits_reading = self._sensor.frame_id, is_awaited
        rule.round_seconds = 1 / settings.rate
        robot.step(reading)
        self._early_answers = 0
        self._then(self._send)
        self._then(self._answer)

    def _send(self) -> None:
        if self.settings.lockstep:  # the conductor waits for an answer to every round
            self._radios.topics.outbox(write_answer(self.robot))
        else:
            self._radios.send(self.robot.send())

    def _answer(self) -> None:
        robot = self.robot
        if self._misfits:
            self._misfits.see(robot, self._sensor.recent)
        robot.exchange.doubt = self._misfits.warning if self._misfits else ""
        if robot.estimate is None:
            self._outputs.withdraw()
        else:
            self._outputs.publish(robot, self._sensor, self.settings.rate)

    def _awaits_sensor(self) -> bool:
        """Without this, the first sensor to speak would decide the warm-up, even a broken one."""
        if self._others_speak:
            self._awaited_seconds += 1 / self.settings.rate
        return not self.settings.lockstep and self._awaited_seconds < _FIRST_READING_SECONDS

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success = not self.why_idle
        who = "With keys, only this robot's average" if self._keys else "The group"
        response.message = self.why_idle or f"{who} starts afresh."
        if response.success:
            self.robot.reset()
            self._outputs.withdraw()
        return response

    def _on_forget(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        try:
            response.success, response.message = (
                not self.why_idle,
                self.why_idle or self.robot.forget(),
            )
        except RunError as error:
            response.success, response.message = False, f"Cannot forget: {error}."
        return response

    def _report(self) -> None:
        if not self.why_idle:
            self._outputs.report(self.robot, self.settings.rate)

    def close(self) -> None:
        self._outputs.withdraw()
        self._radios.send(self.robot.goodbye())

    def destroy_node(self) -> None:
        self._radios.close()  # not in `close`, after which a managed node may be active again
        super().destroy_node()

    def apply(self, settings: NodeSettings, changed: Collection[str]) -> None:
        used = NodeParameters.parameters() | settings.of_rule.parameters()
        if idle := sorted(set(changed) - used.keys()):
            raise SettingsError(f"{some(idle)}: has no effect under rule: {settings.rule}")
        self._in_effect(settings)  # which checks them together with the implied ones
        if "rate" in changed and settings.lockstep:
            raise SettingsError("rate: in lockstep there is no timer")
        if "rate" in changed:
            self._timer.cancel()
            self._timer = self._start_timer(settings.rate)
            self._outputs.follow_rate(settings)
        if settings.enabled != self.settings.enabled:
            self._start_afresh(settings)
        self._sensor.source.pace.given_timeout = settings.sensor_timeout_seconds
        self.robot.retune(**{name: getattr(settings, name) for name in changed})

    def health(self) -> Health:
        robot, sensor = self.robot, self._sensor
        problems = sensor.check()
        if self.why_idle:
            return Health(robot.name, self.why_idle, [], {})
        contacts = robot.exchange.contacts()
        problems += link_problems(robot, contacts) + rule_problems(robot)
        problems += self._keys.problems if self._keys else []
        problems += self._radios.problems(is_alone=self.host is None and not self._others_speak)
        if self._misfits and (text := self._misfits.warning):
            text = f"{text[0].upper()}{text[1:]}. If they are plain numbers, set space: line."
            problems.append(Problem("space", text))
        details: dict[str, object] = {
            "estimate": numbers(robot.estimate or ()),
            "verdict": verdict(robot),
            "round": robot.sequence,
            **link_details(contacts),
            "reading_age_seconds": round(sensor.age_seconds, 2) if sensor.accepted else "none",
            "readings": sensor.accepted,
            "dropped_readings": sensor.dropped,
            "skipped_readings": sensor.skipped,
            "dropped_packets": robot.dropped_packets,
            **self._radios.details(),
            **robot.exchange.details(),
            **robot.rule.details(),
        }
        return Health(robot.name, verdict(robot), problems, details)
