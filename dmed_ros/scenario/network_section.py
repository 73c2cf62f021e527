"""A scenario's `network`: who can hear whom."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dmed_ros.errors import SettingsError
from dmed_ros.network.delivery import DeliveryTable
from dmed_ros.network.model import Losses, perfect_links
from dmed_ros.network.motion import Motion
from dmed_ros.network.moving import MovingLinks
from dmed_ros.network.path_loss import PathLoss
from dmed_ros.settings.kinds import PATH, ROS_NAME
from dmed_ros.settings.names import robot_name
from dmed_ros.settings.parameters import Kind, choice, list_of, number, parameter, section

SOURCES = ("topology", "edges", "links", "trace", "range_meters")
WITH_RANGE = ("path_loss", "motion")
_GEOMETRY = ("connectivity", "radius", "degree")
_DEFAULT_DEGREE = 12.0


def _edges(value: object) -> tuple[tuple[str, str], ...]:
    if not isinstance(value, list | tuple):
        raise TypeError(value)
    edges = []
    for edge in value:
        if not isinstance(edge, list | tuple) or len(edge) != 2:
            raise SettingsError(f"expected a pair such as [robot_1, robot_2], found {edge!r}")
        one, other = map(robot_name, edge)
        if one == other:
            raise SettingsError(f"expected two different robots, found {one} twice")
        edges.append((one, other))
    return tuple(edges)


def _topics(value: object) -> tuple[str, ...]:
    topics: tuple[str, ...] = list_of(ROS_NAME).convert(value)
    for topic in topics:
        if topic.startswith("/"):
            raise SettingsError(
                f"'{topic}' would be one topic for all; expected a topic relative to each robot's "
                f"namespace, such as '{topic.rpartition('/')[2]}'"
            )
    return tuple(dict.fromkeys(filter(None, topics)))


@dataclass(frozen=True)
class NetworkSection(Losses):
    topology: str | None = parameter(
        None,
        choice("complete", "geometric", "ring", "line", "star", "grid"),
        "`geometric` links robots that lie near each other on a unit square. Default: `complete`.",
    )
    connectivity: float | None = parameter(None, number(above=0), "Geometric: the λ₂ to aim for.")
    radius: float | None = parameter(None, number(above=0), "Geometric: how far a robot hears.")
    degree: float | None = parameter(
        None,
        number(above=0),
        f"Geometric: the mean number of neighbors. Default {_DEFAULT_DEGREE:g}.",
    )
    edges: tuple[tuple[str, str], ...] | None = parameter(
        None, Kind("a list of pairs of robots", _edges), "Links that work in both directions."
    )
    links: Path | None = parameter(None, PATH, "A table of sender, receiver and delivery.")
    trace: Path | None = parameter(None, PATH, "A k7 file: delivery that changes over time.")
    seconds_per_round: float | None = parameter(
        None,
        number(above=0),
        "The time of a trace or of `motion` that passes in a round. Default: as for `sensors`.",
    )
    range_meters: float | None = parameter(
        None,
        number(above=0),
        "Links robots that are this near. Under `path_loss`, half of the packets get this far.",
    )
    pose_topic: str = parameter(
        "pose", ROS_NAME, "Each robot's position for `range_meters`, all in one world frame."
    )
    path_loss: PathLoss | None = parameter(
        None, section(PathLoss), "Delivery fades with distance. It needs `range_meters`."
    )
    motion: Motion | None = parameter(
        None, section(Motion), "The robots drive between random waypoints. It needs `range_meters`."
    )
    topics: tuple[str, ...] = parameter(
        (),
        Kind("a list of topics", _topics),
        "Your own, in each robot's namespace, which the relay carries too.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for keys in (SOURCES, _GEOMETRY):
            given = [key for key in keys if getattr(self, key) is not None]
            if len(given) > 1:
                raise SettingsError(
                    f"expected one of {', '.join(keys)}, found {' and '.join(given)}"
                )
        if given and self.topology != "geometric":
            raise SettingsError(f"{given[0]} needs topology: geometric")
        for key in WITH_RANGE:
            if getattr(self, key) and not self.range_meters:
                raise SettingsError(f"{key} needs range_meters, as in range_meters: 30")

    def measured_links(self) -> tuple[DeliveryTable, list[str]] | None:
        """Read the links file or the trace, if there is one."""
        from dmed_ros.scenario.files.links import read_links
        from dmed_ros.scenario.files.trace import read_trace

        if self.links:
            return read_links(self.links)
        return read_trace(self.trace) if self.trace else None

    def least_links(self, robots: int) -> int:
        """The directed links that the graph is sure to have, known without building it."""
        complete = robots * (robots - 1)
        if self.topology == "geometric" and not (self.connectivity or self.radius):
            return min(complete, int(robots * (self.degree or _DEFAULT_DEGREE)))
        by_default = all(getattr(self, key) is None for key in SOURCES)
        return complete if by_default or self.motion or self.topology == "complete" else 0

    def fixed_links(
        self, robots: Sequence[str], seed: int, places: NDArray[np.float64] | None
    ) -> tuple[DeliveryTable, NDArray[np.float64] | None]:
        """The links of robots that stand still and, where known, their places."""
        if self.path_loss and places is not None:
            links = self.moving_links(robots, lambda _: places)
            table = DeliveryTable.constant(robots, links.senders, links.receivers, links.at(0))
            return table, places
        pairs, found = self.graph(robots, seed, places)
        return perfect_links(robots, pairs), found

    def moving_links(
        self,
        robots: Sequence[str],
        places_at: Callable[[float], NDArray[np.float64]],
        run_seconds: float = 0.0,
    ) -> MovingLinks:
        """The links under `range_meters`."""
        from dmed_ros.network.topology import check_links

        check_links(len(robots) * (len(robots) - 1))
        path_loss = self.path_loss or PathLoss(sigma_db=0)
        return MovingLinks(robots, places_at, self.range_meters or 0.0, path_loss, run_seconds)

    def graph(
        self, robots: Sequence[str], seed: int, places: NDArray[np.float64] | None
    ) -> tuple[NDArray[np.intp], NDArray[np.float64] | None]:
        """Return the linked pairs and, where known, the robots' places.

        Under `range_meters` with no `places`, any two robots may come to meet.
        """
        # networkx and SciPy take a second to load, which only the relay should pay.
        from dmed_ros.network import topology

        if self.edges is not None:
            index = {name: place for place, name in enumerate(robots)}
            pairs = [(index[one], index[other]) for one, other in self.edges]
            return np.array(pairs, np.intp).reshape(-1, 2), places
        if self.range_meters and places is not None:
            return topology.within_range(places, self.range_meters), places
        if self.topology != "geometric":
            return topology.named(self.topology or "complete", len(robots)), places
        places = topology.scatter(len(robots), seed)
        if self.connectivity:
            return topology.with_connectivity(places, self.connectivity), places
        if self.radius:
            return topology.within_range(places, self.radius), places
        return topology.with_degree(places, self.degree or _DEFAULT_DEGREE), places
