"""`swarm_markers`: the robots, their links and their meeting point, for RViz."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Vector3
from numpy.typing import NDArray
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from dmed_ros.nodes.swarm.positions import Positions
from dmed_ros.nodes.swarm.sampling import Estimates, TrueValues
from dmed_ros.nodes.swarm.scenario_node import RoundClock, ScenarioSettings, shared_scenario
from dmed_ros.nodes.toolkit import wire
from dmed_ros.nodes.toolkit.base import BaseNode
from dmed_ros.results.metrics import distances, median_set
from dmed_ros.scenario import Scenario
from dmed_ros.settings.parameters import TEXT, number, parameter
from dmed_ros.wire.bulletin import Bulletin
from dmed_ros.wire.envelope import each_packet
from dmed_ros.wire.frame import Frame
from dmed_ros.wire.packets import read_packet

_RATE = 5.0
_LAYOUT_METERS = 16.0
# From no error to a large one. Blue and vermilion stay apart under color blindness.
_RIGHT, _WRONG, _UNKNOWN = np.array([[0.0, 0.45, 0.7], [0.84, 0.37, 0.0], [0.6, 0.6, 0.6]])
_GREEN = (0.0, 0.62, 0.45)


@dataclass(frozen=True)
class MarkerSettings(ScenarioSettings):
    frame: str = parameter("map", TEXT, "The frame of the robots' poses.", live=True)
    full_error: float = parameter(
        0.0,
        number(0),
        "The error at which a robot is fully red. 0: the median spread of the true values.",
        live=True,
    )


def _senders(data: bytes) -> dict[int, tuple[int, ...]]:
    """The ids of those who sent these packets, and of those whom they list as heard."""
    packets = list(each_packet(data, read_packet))
    return {x.start_id: x.heard for x in packets if isinstance(x, Frame)} | {
        x.first.author: () for x in packets if isinstance(x, Bulletin)
    }


class SwarmMarkers(BaseNode[MarkerSettings]):
    def __init__(self, name: str = "swarm_markers", **options: Any) -> None:
        super().__init__(name, MarkerSettings, **options)
        self._scenario = scenario = shared_scenario(self.settings.scenario)
        motion = scenario.file.network.motion
        self._scale = max(1.0, motion.area_meters / _LAYOUT_METERS / 2) if motion else 1.0
        self._positions = Positions(self, scenario)
        self._estimates = Estimates(self, scenario, scenario.robots)
        self._truth = TrueValues(self, scenario)
        self._rounds = RoundClock(self, scenario.rate, self.settings.start_topic)
        self._received: list[dict[int, int]] = [{} for _ in scenario.robots]  # ticks, by sender
        self._outboxes = [b""] * len(scenario.robots)
        for index, robot in enumerate(scenario.robots):
            keep = partial(self._outboxes.__setitem__, index)
            wire.subscribe_bytes(
                self, scenario.topic(robot, "dmed/outbox"), keep, wire.best_effort(1)
            )
            if not scenario.estimator.of_rule.needs_two_way_links:
                note = partial(self._on_inbox, index)
                wire.subscribe_bytes(
                    self, scenario.topic(robot, "dmed/inbox"), note, wire.best_effort(1)
                )
        self._publisher = self.create_publisher(
            MarkerArray, scenario.estimator.topic("dmed/markers"), 1
        )
        self._ticks = 0
        self.every(1 / scenario.rate, self._watch)

    def _on_inbox(self, index: int, data: bytes) -> None:
        """For rules whose packets do not list who is heard."""
        self._received[index] |= dict.fromkeys(_senders(data), self._ticks)

    def _watch(self) -> None:
        scenario = self._scenario
        estimates = self._estimates.sample(np.ones(len(scenario.robots), bool))
        truth = self._truth.sample(self._rounds.round())
        poses = self._positions.advance(1 / scenario.rate)
        self._ticks += 1
        if self._ticks % max(1, round(scenario.rate / _RATE)) == 0:
            places = np.where(np.isnan(poses), _layout(scenario, self._rounds.round()), poses)
            self._publisher.publish(MarkerArray(markers=self._draw(places, estimates, truth)))

    def _draw(
        self,
        places: NDArray[np.float64],
        estimates: NDArray[np.float64],
        truth: NDArray[np.float64],
    ) -> list[Marker]:
        running = np.isfinite(estimates[:, 0])
        robots = self._marker("robots", Marker.SPHERE_LIST, 0.4, places, _UNKNOWN)
        robots.colors = [_color(rgb) for rgb in self._shades(estimates, truth[running])]
        links = self._marker(
            "links", Marker.LINE_LIST, 0.02, places[self._links(running)], _UNKNOWN
        )
        meeting = np.empty((0, 3))
        if running.any() and [label[-1] for label in self._scenario.labels[:2]] == ["x", "y"]:
            meeting = np.array([[*np.median(estimates[running, :2], axis=0), 0.0]])
        return [
            robots,
            links,
            self._marker("meeting_point", Marker.CUBE_LIST, 0.3, meeting, _GREEN),
        ]

    def _shades(
        self, estimates: NDArray[np.float64], truth: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        statistic = self._scenario.statistic
        theta = median_set(truth, statistic)
        apart = distances(truth[..., None], theta, statistic.space)[:, 0]
        spread = np.sort(apart)[len(truth) // 2 :][:1].sum()
        full = self.settings.full_error or spread or np.finfo(float).tiny
        share = np.minimum(distances(estimates[..., None], theta, statistic.space), full) / full
        return np.where(np.isnan(share), _UNKNOWN, _RIGHT + share * (_WRONG - _RIGHT))

    def _links(self, running: NDArray[np.bool_]) -> list[int]:
        """Both ends of each link on which the two robots hear each other, by their packets."""
        oldest = self._ticks - self._scenario.estimator.link_timeout_rounds
        self._received = [
            {start: tick for start, tick in each.items() if tick > oldest}
            for each in self._received
        ]
        packets = {
            sender: (index, heard or self._received[index])
            for index, data in enumerate(self._outboxes)
            for sender, heard in _senders(data).items()
            if running[index]
        }
        return [
            end
            for start, (index, heard) in packets.items()
            for other in heard
            if other < start and other in packets and start in packets[other][1]
            for end in (index, packets[other][0])
        ]

    def _marker(
        self, name: str, kind: int, size: float, points: NDArray[np.float64], rgb: Any
    ) -> Marker:
        size *= self._scale
        marker = Marker(
            ns=name, type=kind, scale=Vector3(x=size, y=size, z=size), color=_color(rgb)
        )
        marker.header.frame_id = self.settings.frame
        marker.points = [Point(x=x, y=y, z=z) for x, y, z in points.tolist()]
        marker.action = Marker.ADD if len(points) else Marker.DELETE  # RViz rejects an empty list
        return marker


def _color(rgb: Sequence[float]) -> ColorRGBA:
    return ColorRGBA(r=float(rgb[0]), g=float(rgb[1]), b=float(rgb[2]), a=1.0)


def _layout(scenario: Scenario, round_: int) -> NDArray[np.float64]:
    """Where to draw the robots that publish no pose: as the graph lies, or else on a circle."""
    places, robots = scenario.network.places_in(round_), len(scenario.robots)
    if places is None:
        angles = np.arange(robots) * 2 * np.pi / robots
        places = _LAYOUT_METERS / 2 * np.column_stack([np.cos(angles), np.sin(angles)])
    elif not (scenario.file.gazebo or scenario.file.network.motion):
        places = _LAYOUT_METERS * (places - 0.5)
    return np.column_stack([places, np.zeros(robots)])
