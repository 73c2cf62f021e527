"""A networkx graph as a scenario's robots and links."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmed_ros.errors import SettingsError
from dmed_ros.limits import MAX_LINKS
from dmed_ros.network.delivery import DeliveryTable
from dmed_ros.network.model import Network
from dmed_ros.scenario import Scenario, Source, load_scenario
from dmed_ros.settings.names import robot_name
from dmed_ros.settings.parameters import number, within

_DELIVERY = number(0, 1)


def is_graph(value: object) -> bool:
    import networkx as nx

    return isinstance(value, nx.Graph)


def on_graph(source: Source, graph: Any, overrides: dict[str, Any]) -> Scenario:
    """Load a scenario with the graph's nodes as its robots and the graph's edges as its links."""
    if not is_graph(graph):
        raise SettingsError(f"graph: expected a networkx graph, found {type(graph).__name__}")
    if not len(graph):
        raise SettingsError("graph: expected at least one node, found none")
    names = _names(list(graph))
    scenario = load_scenario(source, {**overrides, "robots": names, "network.edges": []})
    table = _table(graph, scenario.robots)
    scenario.network = Network(table, scenario.file.network, places=_places(graph))
    return scenario


def _names(nodes: Sequence[Hashable]) -> list[str]:
    """The labels if a scenario could spell them all, and otherwise each node's position from 1."""
    try:
        names = [robot_name(node) for node in nodes]
    except SettingsError:
        names = []
    if len(set(names)) == len(nodes):
        return names
    return [robot_name(place + 1) for place in range(len(nodes))]


def _table(graph: Any, robots: Sequence[str]) -> DeliveryTable:
    links = graph.number_of_edges() * (1 if graph.is_directed() else 2)
    if links > MAX_LINKS:
        raise SettingsError(f"graph: found {links:,} directed links; the limit is {MAX_LINKS:,}")
    index = {node: place for place, node in enumerate(graph)}
    best: dict[tuple[int, int], float] = {}  # of parallel edges
    for one, other, given in graph.edges(data="delivery"):
        delivery = 1.0
        if given is not None:
            with within(f"graph: edge {one!r}, {other!r}: delivery"):
                delivery = _DELIVERY.read(given)
        ends = index[one], index[other]
        for link in [ends] if graph.is_directed() else [ends, ends[::-1]]:
            best[link] = max(best.get(link, 0.0), delivery)
    senders, receivers = np.array(list(best), np.intp).reshape(-1, 2).T
    return DeliveryTable.constant(robots, senders, receivers, list(best.values()))


def _places(graph: Any) -> NDArray[np.float64] | None:
    """The `pos` attribute of networkx's geometric graphs, which only the picture needs."""
    try:
        places = np.array([place[:2] for _, place in graph.nodes(data="pos")], float)
    except (TypeError, ValueError, KeyError, IndexError):
        return None
    return places if places.shape == (len(graph), 2) and np.isfinite(places).all() else None
