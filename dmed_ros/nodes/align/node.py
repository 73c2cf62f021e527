"""`align`: a controller that turns its robot to the group's median heading."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

from geometry_msgs.msg import Twist
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Imu
from std_msgs.msg import Bool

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


class Align(BaseNode[AlignSettings]):
    """A robot whose IMU is an outlier stays, because turning by that IMU would hide its fault.

    Only the start counts for that, since the last robot to turn is far from the rest too.
    """

    def __init__(self, name: str = "align", **options: Any) -> None:
        super().__init__(name, AlignSettings, **options)
        self._yaws: dict[str, tuple[float, int]] = {}  # the own and the group's, with their ticks
        self._flags = {"settled": False, "outlier": False}
        self._ticks = self._trusted_ticks = 0
        self._doing = "Starting"
        topic = NodeParameters(channel=self.settings.channel).topic
        for key in self._flags:
            self.create_subscription(Bool, topic(key), partial(self._on_flag, key), wire.LATCHED)
        for key, source in (("own", self.settings.imu_topic), ("group", topic("median_stamped"))):
            self.create_subscription(
                Imu, source, partial(self._on_imu, key), qos_profile_sensor_data
            )
        self._cmd_vel = self.create_publisher(Twist, "cmd_vel", 10)
        self.create_timer(1 / _RATE, self._steer)
        Reporter(self, [self])

    def _on_flag(self, key: str, message: Bool) -> None:
        self._flags[key] = message.data

    def _on_imu(self, key: str, message: Imu) -> None:
        if math.isfinite(yaw := yaw_of(message.orientation)):
            self._yaws[key] = (yaw, self._ticks)

    def _steer(self) -> None:
        self._ticks += 1
        oldest = self._ticks - STALE_SECONDS * _RATE
        yaws = {key: yaw for key, (yaw, tick) in self._yaws.items() if tick >= oldest}
        can_act, turn = len(yaws) == 2 and self._flags["settled"], 0.0
        if self._trusted_ticks < _TRUST_SECONDS * _RATE:
            self._trusted_ticks = (self._trusted_ticks + 1) * (
                can_act and not self._flags["outlier"]
            )
            can_act = False
        if can_act:
            off = math.remainder(yaws["group"] - yaws["own"], math.tau)
            turn = clip(_TURN_GAIN * off, self.settings.turn_rate) * (abs(off) > _ALIGNED_RADIANS)
            doing = "Turning" if turn else "Aligned"
        elif self._flags["outlier"]:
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
