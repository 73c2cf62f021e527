"""Graphs by name, as arrays of the pairs of robots that can hear each other."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from dmed_ros.errors import SettingsError
from dmed_ros.limits import MAX_LINKS
from dmed_ros.network.draws import Draws, Stream
from dmed_ros.network.spectrum import algebraic_connectivity

Pairs = NDArray[np.intp]  # one row for each undirected link
Places = NDArray[np.float64]  # one row of coordinates for each robot


def named(topology: str, robots: int) -> Pairs:
    """A complete graph, ring, line, star (the first robot is the hub) or grid (row by row)."""
    if topology == "complete":
        check_links(robots * (robots - 1))
        return np.column_stack(np.triu_indices(robots, 1))
    import networkx as nx  # 20 MB, in each process of a swarm

    if topology == "grid":
        width = math.ceil(math.sqrt(robots))
        grid = nx.grid_2d_graph(math.ceil(robots / width), width)
        graph = nx.convert_node_labels_to_integers(grid, ordering="sorted").subgraph(range(robots))
    elif topology == "star":
        graph = nx.star_graph(robots - 1)
    else:
        graph = {"ring": nx.cycle_graph, "line": nx.path_graph}[topology](robots)
    return np.array(list(graph.edges), np.intp).reshape(-1, 2)


def scatter(robots: int, seed: int) -> Places:
    """Drop the robots at random on the unit square."""
    return Draws(seed, Stream.PLACES).uniform(robots, 2)[..., 0]


def within_range(places: Places, radius: float) -> Pairs:
    tree = cKDTree(places)
    check_links(tree.count_neighbors(tree, radius) - len(places))
    return tree.query_pairs(radius, output_type="ndarray").astype(np.intp).reshape(-1, 2)


def with_degree(places: Places, degree: float) -> Pairs:
    """The geometric graph in which a robot has `degree` neighbors on average."""
    wanted = round(len(places) * degree / 2)
    radius = math.sqrt(degree / len(places) / math.pi)
    while len(pairs := within_range(places, radius)) < wanted and radius < math.sqrt(2):
        radius *= 1.1
    return _shortest_first(places, pairs)[:wanted]


def with_connectivity(places: Places, connectivity: float) -> Pairs:
    """The connected geometric graph whose λ₂ is nearest to `connectivity`."""
    robots = len(places)
    if robots == 1:
        return named("complete", robots)
    if connectivity > robots:
        raise SettingsError(
            f"connectivity: {robots} robots reach at most λ₂ = {robots}, found {connectivity:g}"
        )
    # Evenly spread robots have λ₂ ≈ N π³ r⁴/8, so a graph beyond the limit is refused at once.
    radius = (8 * connectivity / robots / math.pi**3) ** 0.25
    while radius < math.sqrt(2) and (
        algebraic_connectivity(robots, within_range(places, radius)) < connectivity
    ):
        radius *= 1.25
    pairs = _shortest_first(places, within_range(places, radius))
    # A further link never lowers λ₂, so bisect on the number of links.
    too_few, enough = 0, len(pairs)
    while enough - too_few > max(1, enough // 1000):
        count = (too_few + enough) // 2
        if algebraic_connectivity(robots, pairs[:count]) < connectivity:
            too_few = count
        else:
            enough = count
    below, above = (algebraic_connectivity(robots, pairs[:count]) for count in (too_few, enough))
    return pairs[: too_few if below > 0 and connectivity - below < above - connectivity else enough]


def _shortest_first(places: Places, pairs: Pairs) -> Pairs:
    lengths = np.linalg.norm(places[pairs[:, 0]] - places[pairs[:, 1]], axis=1)
    return pairs[np.argsort(lengths, kind="stable")]


def check_links(links: int) -> None:
    if links > MAX_LINKS:
        raise SettingsError(
            f"this network has {links:,} directed links; the limit is {MAX_LINKS:,}"
        )
