"""Graphs by name, and how well they are connected."""

import math

import networkx as nx
import numpy as np
import pytest

from dmed_ros.errors import SettingsError
from dmed_ros.network import topology
from dmed_ros.network.spectrum import algebraic_connectivity, groups


def edges(pairs):
    return {"".join(map(str, sorted(pair))) for pair in pairs.tolist()}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("complete", "01 02 03 04 12 13 14 23 24 34"),
        ("ring", "01 12 23 34 04"),
        ("line", "01 12 23 34"),
        ("star", "01 02 03 04"),
        ("grid", "01 12 03 14 34"),
    ],
)
def test_named_graphs_of_five(name, expected):
    assert edges(topology.named(name, 5)) == set(expected.split())
    assert edges(topology.named(name, 2)) == {"01"}


def test_a_radius_links_exactly_those_who_are_near():
    places = topology.scatter(9, seed=3)
    near = np.linalg.norm(places[:, None] - places, axis=2) <= 0.4
    assert edges(topology.within_range(places, 0.4)) == edges(np.argwhere(np.triu(near, 1)))


def test_a_degree_is_met_on_average():
    assert len(topology.with_degree(topology.scatter(200, 0), 12)) == 200 * 12 / 2


@pytest.mark.parametrize("wanted", [0.5, 1.8, 7.2])
def test_a_connectivity_is_met_as_networkx_measures_it(wanted):
    pairs = topology.with_connectivity(topology.scatter(40, 1), wanted)
    adjacency = nx.to_numpy_array(nx.Graph(pairs.tolist()))
    assert len(adjacency) == 40
    found = np.linalg.eigvalsh(np.diag(adjacency.sum(axis=1)) - adjacency)[1]
    assert found == pytest.approx(wanted, rel=0.1)


def test_a_connectivity_out_of_reach_is_refused():
    with pytest.raises(SettingsError, match="5 robots reach at most λ₂ = 5, found 6"):
        topology.with_connectivity(topology.scatter(5, 0), 6)


@pytest.mark.parametrize("robots", [10, 1000], ids=["dense", "sparse"])
def test_lambda2_of_a_ring_is_the_textbook_one(robots):
    found = algebraic_connectivity(robots, topology.named("ring", robots), np.full(robots, 0.5))
    assert found == pytest.approx(1 - math.cos(2 * math.pi / robots), rel=1e-6)


def test_lambda2_of_a_large_thick_graph_is_that_of_its_full_matrix():
    pairs = topology.with_degree(topology.scatter(500, 0), 44)
    adjacency = nx.to_numpy_array(nx.Graph(pairs.tolist()))
    expected = np.linalg.eigvalsh(np.diag(adjacency.sum(axis=1)) - adjacency)[1]
    assert algebraic_connectivity(500, pairs) == pytest.approx(expected, rel=1e-6)


def test_a_split_graph_has_groups_and_no_connectivity():
    pairs = np.array([[0, 4], [1, 2], [2, 3]])
    assert [group.tolist() for group in groups(6, pairs)] == [[1, 2, 3], [0, 4], [5]]
    assert algebraic_connectivity(6, pairs) == 0
