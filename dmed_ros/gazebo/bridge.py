"""`gazebo_bridge`: a small stand-in for ros_gz_bridge, over Gazebo's Python bindings."""

import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dmed_ros.errors import RunError, SettingsError
from dmed_ros.gazebo import installation, messages
from dmed_ros.gazebo.routes import CLOCK, TO_ROS, TYPES, Route, read_routes, robot_routes
from dmed_ros.nodes.toolkit.base import BaseNode
from dmed_ros.nodes.toolkit.subscriber import message_class
from dmed_ros.settings.kinds import ROBOTS
from dmed_ros.settings.parameters import TEXT, Checked, number, parameter

_PAUSED_CLOCK_SECONDS = 0.5  # a paused clock is still repeated, for nodes that start late


@dataclass(frozen=True)
class BridgeSettings(Checked):
    config_file: str = parameter("", TEXT, "The topics, in ros_gz_bridge's YAML format.")
    robots: tuple[str, ...] = parameter(
        (),
        ROBOTS,
        "With no file: the clock, and these robots' `air_pressure`, `pose` and `cmd_vel`.",
    )
    clock_rate: float = parameter(
        50.0, number(1, 10_000), "Most `/clock` messages in a simulated second.", live=True
    )
    timeout_seconds: float = parameter(
        60.0, number(0), "Fail after this long with no message from Gazebo. 0: never.", live=True
    )


class GazeboBridge(BaseNode[BridgeSettings]):
    """Gazebo calls back on its own threads, which do nothing but publish."""

    def __init__(self, name: str = "gazebo_bridge", **options: Any) -> None:
        super().__init__(name, BridgeSettings, **options)
        settings = self.settings
        routes = robot_routes({robot: robot for robot in settings.robots})
        if settings.config_file:
            routes = read_routes(Path(settings.config_file).expanduser())
        self._gazebo = installation.transport_node()
        self._lock = threading.Lock()
        self._open = True
        self._heard_at = self._clock_sent_at = time.monotonic()
        self._clock_slot = -1
        for route in routes:
            name, module, _ = TYPES[route.ros_type_name]
            connect = self._to_ros if route.direction == TO_ROS else self._to_gazebo
            ros_type = message_class(route.ros_type_name)
            if not connect(route, installation.message_class(module, name), ros_type):
                self.close()
                raise SettingsError(f"Gazebo refuses the topic '{route.gz_topic_name}'")
        if any(route.direction == TO_ROS for route in routes):
            self.wall_ticker.every(1.0, self._watch_gazebo)

    def _to_ros(self, route: Route, gz_type: Any, ros_type: Any) -> bool:
        publisher = self.create_publisher(ros_type, route.ros_topic_name, 10)
        convert, message = messages.TO_ROS[route.ros_type_name], ros_type()

        def forward(incoming: Any) -> None:
            with self._lock:
                self._heard_at = time.monotonic()
                if self._open and (route.ros_type_name != CLOCK or self._clock_is_due(incoming)):
                    convert(incoming, message)
                    publisher.publish(message)

        return self._gazebo.subscribe(gz_type, route.gz_topic_name, forward)

    def _to_gazebo(self, route: Route, gz_type: Any, ros_type: Any) -> bool:
        publisher = self._gazebo.advertise(route.gz_topic_name, gz_type)

        def forward(incoming: Any) -> None:
            message = gz_type()
            messages.to_gazebo(incoming, message)
            publisher.publish(message)

        self.create_subscription(ros_type, route.ros_topic_name, forward, 10)
        return publisher.valid()

    def _clock_is_due(self, clock: Any) -> bool:
        """Gazebo sends one for each physics step, and every Python node pays for every one."""
        slot = int((clock.sim.sec * 10**9 + clock.sim.nsec) * self.settings.clock_rate // 10**9)
        if (
            slot == self._clock_slot
            and self._heard_at - self._clock_sent_at < _PAUSED_CLOCK_SECONDS
        ):
            return False
        self._clock_slot, self._clock_sent_at = slot, self._heard_at
        return True

    def _watch_gazebo(self) -> None:
        timeout = self.settings.timeout_seconds
        if timeout and time.monotonic() - self._heard_at > timeout:
            advice = "is it running, with the same GZ_PARTITION?"
            self.finish(RunError(f"no message from Gazebo for {timeout:g} s; {advice}"))

    def close(self) -> None:
        with self._lock:
            self._open = False
        # A callback that came during Python's own shutdown would abort the process.
        for topic in self._gazebo.subscribed_topics():
            self._gazebo.unsubscribe(topic)
