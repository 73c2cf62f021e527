"""`rendezvous`: a controller that drives its robot to the group's median starting position."""

import cmath
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from geometry_msgs.msg import Point, PointStamped, Twist, TwistStamped
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import Trigger

from dmed_ros.nodes.rendezvous.steering import Steering
from dmed_ros.nodes.toolkit import wire
from dmed_ros.nodes.toolkit.base import BaseNode
from dmed_ros.nodes.toolkit.diagnostics import Health, Problem, Reporter
from dmed_ros.nodes.toolkit.subscriber import FollowingSubscriber
from dmed_ros.sensing.poses import STALE_SECONDS, pose_reader, yaw_of
from dmed_ros.settings.kinds import POSE, ROBOTS, ROS_NAME
from dmed_ros.settings.node import NodeParameters
from dmed_ros.settings.parameters import FLAG, number, parameter

_RATE = 10.0
_PATIENCE_SECONDS = 10.0  # without a pose, before that is logged
# A decision is for good, so ask only once the settled median has stayed this near for this long.
_STEADY_METERS, _STEADY_SECONDS = 0.1, 2.0


@dataclass(frozen=True)
class RendezvousSettings(Steering):
    pose_topic: str = parameter("pose", ROS_NAME, "The robot's pose or odometry.")
    origin: tuple[float, ...] = parameter(
        (0.0, 0.0, 0.0),
        POSE,
        "Where that topic's frame lies in the world: for odometry, the start.",
    )
    others: tuple[str, ...] = parameter(
        (), ROBOTS, "Robots to keep clear of, by the world `pose` in their namespaces."
    )
    stamped: bool = parameter(False, FLAG, "Publish `cmd_vel` as `TwistStamped`, not `Twist`.")
    channel: str = parameter("", ROS_NAME, "That of the robot's `dmed_node`.")
    timeout_seconds: float = parameter(
        0.5,
        number(above=0),
        "With no decisions: stop after this long with no `settled_median`.",
        live=True,
    )


class Rendezvous(BaseNode[RendezvousSettings]):
    """Publishes `start` for `dmed_node` to read, has the median decided, and drives there.

    Under a rule that cannot decide, it follows `settled_median` for as long as that comes.
    """

    def __init__(self, name: str = "rendezvous", **options: Any) -> None:
        super().__init__(name, RendezvousSettings, **options)
        settings = self.settings
        self._pose: tuple[complex, float] | None = None
        self._median: complex | None = None
        self._decided: complex | None = None
        self._steady, self._steady_seconds = 0j, 0.0  # where the median has been, and how long
        self._others: dict[str, complex] = {}
        self._pose_age = self._median_age = 0.0
        self._doing = ""
        topic = NodeParameters(channel=settings.channel).topic
        self.create_subscription(Float64MultiArray, topic("settled_median"), self._on_median, 1)
        self._decisions = self.resolve_topic_name(topic("decision"))
        self.create_subscription(
            Float64MultiArray, topic("decision"), self._on_decision, wire.LATCHED
        )
        self._decide = self.create_client(Trigger, topic("dmed/decide"))
        self._start = self.create_publisher(PointStamped, "start", wire.LATCHED)
        self._cmd_vel = self.create_publisher(
            TwistStamped if settings.stamped else Twist, "cmd_vel", 10
        )
        self._source = self._follow(settings.pose_topic, self._on_pose)
        for other, namespace in self._namespaces_of_others().items():
            self._follow(f"{namespace}/pose", partial(self._on_other, other))
        self.every(1 / _RATE, self._steer)
        Reporter(self, [self])

    def _namespaces_of_others(self) -> dict[str, str]:
        """If this robot is on the list, it shows under which namespace the group was launched."""
        own = self.get_namespace()
        mine = max(
            (name for name in self.settings.others if own.endswith(f"/{name}")), key=len, default=""
        )
        root = own.removesuffix(mine) if mine else "/"
        return {name: root + name for name in self.settings.others if name != mine}

    def _follow(self, topic: str, callback: Callable[[Any], None]) -> FollowingSubscriber:
        def prepare(type_name: str, _: Any) -> Callable[[Any], None]:
            read = pose_reader(type_name)
            return lambda message: callback(read(message))

        return FollowingSubscriber(self, topic, "", prepare)

    def _on_pose(self, pose: Any) -> None:
        x, y, turn = self.settings.origin
        here = complex(x, y) + complex(pose.position.x, pose.position.y) * cmath.rect(1, turn)
        yaw = turn + yaw_of(pose.orientation)
        if not cmath.isfinite(here + yaw):
            return
        if self._pose is None:
            start = PointStamped(point=Point(x=here.real, y=here.imag))
            start.header.stamp = self.get_clock().now().to_msg()
            self._start.publish(start)
        self._pose, self._pose_age = (here, yaw), 0.0

    def _on_other(self, name: str, pose: Any) -> None:
        self._others[name] = complex(pose.position.x, pose.position.y)

    def _on_median(self, message: Float64MultiArray) -> None:
        if len(message.data) >= 2 and cmath.isfinite(complex(*message.data[:2])):
            self._median, self._median_age = complex(*message.data[:2]), 0.0

    def _on_decision(self, message: Float64MultiArray) -> None:
        if len(message.data) >= 3 and cmath.isfinite(complex(*message.data[1:3])):
            self._decided = complex(*message.data[1:3])

    def _ask_when_steady(self, median: complex | None) -> None:
        """And again as long after, in case the request came to nothing."""
        self._steady_seconds += 1 / _RATE
        if median is None or abs(median - self._steady) > _STEADY_METERS:
            self._steady, self._steady_seconds = median or 0j, 0.0
        elif self._steady_seconds >= _STEADY_SECONDS and self._decide.service_is_ready():
            self._steady_seconds = 0.0
            self._decide.call_async(Trigger.Request())

    def _steer(self) -> None:
        self._pose_age += 1 / _RATE
        self._median_age += 1 / _RATE
        median = self._median if self._median_age <= self.settings.timeout_seconds else None
        goal, speed, turn = self._decided, 0.0, 0.0
        if goal is None and self.count_publishers(self._decisions):
            self._ask_when_steady(median)
        elif goal is None:
            goal = median
        if self._pose is None or self._pose_age > STALE_SECONDS:
            doing = "Waiting for a pose"
        elif goal is None:
            doing = "Waiting for a settled median" if median is None else "Waiting for a decision"
        else:
            speed, turn, doing = self.settings.command(*self._pose, goal, self._others.values())
            if doing != self._doing:
                distance = abs(goal - self._pose[0])
                where = f"{distance:.1f} m from ({goal.real:.2f}, {goal.imag:.2f})"
                self.get_logger().info(f"{doing}, {where}.")
        self._doing = doing
        self._drive(speed, turn)

    def _drive(self, speed: float, turn: float) -> None:
        message = TwistStamped()
        message.twist.linear.x, message.twist.angular.z = speed, turn
        message.header.stamp = self.get_clock().now().to_msg()
        self._cmd_vel.publish(message if self.settings.stamped else message.twist)

    def close(self) -> None:
        self._drive(0.0, 0.0)  # many bases keep the last command for ever

    def health(self) -> Health:
        problems, source = [], self._source
        if self._pose is None or self._pose_age > STALE_SECONDS:
            source.follow()
            text = f"No pose on {source.topic}: {source.why_silent}."
            problems.append(Problem("pose", text, log=self._pose_age > _PATIENCE_SECONDS))
        return Health(
            self.get_namespace().strip("/"), f"{self._doing or 'Starting'}.", problems, {}
        )
