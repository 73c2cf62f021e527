"""The robots' pose topics: read for where they are or, under `motion`, written."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Pose, PoseStamped
from numpy.typing import NDArray
from std_msgs.msg import Header

from dmed_ros.errors import some
from dmed_ros.nodes.toolkit.base import BaseNode
from dmed_ros.nodes.toolkit.diagnostics import Problem
from dmed_ros.nodes.toolkit.subscriber import FollowingSubscriber
from dmed_ros.scenario import Scenario
from dmed_ros.sensing.poses import STALE_SECONDS, position_reader

_START_UP_SECONDS = 5.0


class Positions:
    """Each robot's last x, y and z, for as long as it can be trusted."""

    def __init__(self, node: BaseNode, scenario: Scenario) -> None:
        self._robots = scenario.robots
        self._places = np.full((len(self._robots), 3), np.nan)
        self._ages = np.zeros(len(self._robots))
        self._frames = [""] * len(self._robots)
        topic = scenario.file.network.pose_topic
        self._sources = [
            FollowingSubscriber(node, f"{namespace}/{topic}", "", partial(self._prepare, index))
            for index, namespace in enumerate(scenario.namespaces.values())
        ]
        self._arrived: set[int] = set()
        for source in self._sources:
            source.pace.given_timeout = STALE_SECONDS

    def advance(self, seconds: float) -> NDArray[np.float64]:
        """Let time pass, and return robots × 3, with NaN for a pose that is missing or stale."""
        places = np.where(self._usable()[:, None], self._places, np.nan)
        self._ages += seconds
        for index, source in enumerate(self._sources):
            source.pace.advance(seconds, has_arrival=index in self._arrived)
        self._arrived.clear()
        return places

    def check(self) -> list[Problem]:
        """Call once a second: follow publishers that have changed, and say who has no links."""
        causes = []
        for index in np.flatnonzero(~self._usable()):
            source, age = self._sources[index], self._ages[index]
            source.follow()
            stale = "a stale pose" if np.isfinite(self._places[index]).all() else "no pose"
            cause = f"{stale} on {source.topic} for {age:.0f} s: {source.why_silent}"
            causes.append(f"{self._robots[index]} ({cause})")
        overdue = bool(self._ages.max() > _START_UP_SECONDS)
        problems = (
            [Problem("pose", f"No links for {some(causes, 4)}.", log=overdue)] if causes else []
        )
        frames = sorted({frame.lstrip("/") for frame in self._frames} - {""})
        if len(frames) > 1 or (frames and frames[0].endswith("odom")):
            text = f"Poses are in {some(frames, 4)}; range_meters needs them in one world frame."
            problems.append(Problem("frame", text))
        return problems

    def _usable(self) -> NDArray[np.bool_]:
        latched = np.array([source.latched for source in self._sources])
        return np.isfinite(self._places).all(axis=1) & (latched | (self._ages <= STALE_SECONDS))

    def _prepare(self, index: int, type_name: str, _: Any) -> Callable[[Any], None]:
        position_of = position_reader(type_name)

        def on_pose(message: Any) -> None:
            position = position_of(message)
            if math.isfinite(position.x + position.y + position.z):
                self._places[index] = position.x, position.y, position.z
                self._arrived.add(index)
                self._ages[index] = 0.0
                self._frames[index] = getattr(getattr(message, "header", None), "frame_id", "")

        return on_pose


class PosePublisher:
    """Tells the robots' own nodes where the scenario has put them, as Gazebo would."""

    def __init__(self, node: BaseNode, scenario: Scenario) -> None:
        self._clock = node.get_clock()
        topic = scenario.file.network.pose_topic
        self._publishers = [
            node.create_publisher(PoseStamped, f"{namespace}/{topic}", 10)
            for namespace in scenario.namespaces.values()
        ]

    def publish(self, places: NDArray[np.float64]) -> None:
        header = Header(stamp=self._clock.now().to_msg(), frame_id="map")
        for publisher, (x, y) in zip(self._publishers, places.tolist(), strict=True):
            if publisher.get_subscription_count():
                publisher.publish(PoseStamped(header=header, pose=Pose(position=Point(x=x, y=y))))
