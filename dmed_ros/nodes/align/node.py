"""`align`: a controller that turns its robot to the group's median heading."""

import math
from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import Quaternion, Twist
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Imu
from std_msgs.msg import Bool, Float64MultiArray

from dmed_ros.consensus.arithmetic import clip
from dmed_ros.nodes.toolkit import wire
from dmed_ros.nodes.toolkit.base import BaseNode
from dmed_ros.nodes.toolkit.diagnostics import Health, Reporter
from dmed_ros.sensing.poses import STALE_SECONDS, yaw_of
from dmed_ros.settings.kinds import ROS_NAME
from dmed_ros.settings.node import NodeParameters
from dmed_ros.settings.parameters import Checked, number, parameter

_RATE = 10.0
_TURN_GAIN = 1.0  # rad/s for each radian off
_ALIGNED_RADIANS = math.radians(0.5)
_TRUST_SECONDS = 1.0  # of being settled and no outlier, before the first move


@dataclass(frozen=True)
class AlignSettings(Checked):
    imu_topic: str = parameter("imu", ROS_NAME, "The robot's own IMU.")
    turn_rate: float = parameter(0.5, number(above=0), "At most, in rad/s.", live=True)
    channel: str = parameter("", ROS_NAME, "That of the robot's `dmed_node`.")
    timeout_seconds: float = parameter(
        0.5, number(above=0), "Stop after this long with no `settled_median`.", live=True
    )


class Align(BaseNode[AlignSettings]):
    """A robot whose IMU is an outlier stays, because turning by that IMU would hide its fault.

    Only the start counts for that, since the last robot to turn is far from the rest too.
    """

    def __init__(self, name: str = "align", **options: Any) -> None:
        super().__init__(name, AlignSettings, **options)
        self._yaws: dict[str, tuple[float, float]] = {}  # the own and the group's, and last ticks
        self._is_outlier = False
        self._ticks = self._trusted_ticks = 0
        self._doing = "Starting"
        topic = NodeParameters(channel=self.settings.channel).topic
        self.create_subscription(Bool, topic("outlier"), self._on_outlier, wire.LATCHED)
        self.create_subscription(Float64MultiArray, topic("settled_median"), self._on_median, 1)
        self.create_subscription(
            Imu, self.settings.imu_topic, self._on_imu, qos_profile_sensor_data
        )
        self._cmd_vel = self.create_publisher(Twist, "cmd_vel", 10)
        self.every(1 / _RATE, self._steer)
        Reporter(self, [self])

    def _on_outlier(self, message: Bool) -> None:
        self._is_outlier = message.data

    def _on_median(self, message: Float64MultiArray) -> None:
        if len(message.data) == 4 and math.isfinite(sum(message.data)):
            x, y, z, w = message.data
            self._note("group", Quaternion(x=x, y=y, z=z, w=w), self.settings.timeout_seconds)

    def _on_imu(self, message: Imu) -> None:
        self._note("own", message.orientation, STALE_SECONDS)

    def _note(self, key: str, orientation: Quaternion, lasting_seconds: float) -> None:
        if math.isfinite(yaw := yaw_of(orientation)):
            self._yaws[key] = (yaw, self._ticks + lasting_seconds * _RATE)

    def _steer(self) -> None:
        self._ticks += 1
        yaws = {key: yaw for key, (yaw, last) in self._yaws.items() if self._ticks <= last}
        can_act, turn = len(yaws) == 2, 0.0
        if self._trusted_ticks < _TRUST_SECONDS * _RATE:
            self._trusted_ticks = (self._trusted_ticks + 1) * (can_act and not self._is_outlier)
            can_act = False
        if can_act:
            off = math.remainder(yaws["group"] - yaws["own"], math.tau)
            turn = clip(_TURN_GAIN * off, self.settings.turn_rate) * (abs(off) > _ALIGNED_RADIANS)
            doing = "Turning" if turn else "Aligned"
        elif self._is_outlier:
            doing = "Staying: its IMU is an outlier"
        else:
            doing = "Waiting for its IMU and a settled median"
        if doing != self._doing:
            self.get_logger().info(f"{doing}.")
        self._doing = doing
        self._turn(turn)

    def _turn(self, rate: float) -> None:
        message = Twist()
        message.angular.z = rate
        self._cmd_vel.publish(message)

    def close(self) -> None:
        self._turn(0.0)  # many bases keep the last command for ever

    def health(self) -> Health:
        return Health(self.get_namespace().strip("/"), f"{self._doing}.", [], {})
