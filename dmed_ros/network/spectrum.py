"""How well a graph is connected."""

import contextlib

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import ArpackNoConvergence, eigsh

_DENSE_ROBOTS = 400
_THICK_DEGREE = 40  # above it, factoring the Laplacian costs more than iterating on it


def groups(robots: int, pairs: NDArray[np.intp], one_way: bool = False) -> list[NDArray[np.intp]]:
    """The sets of robots that can reach each other, largest first.

    A pair is a link in both directions, or if `one_way` from its first robot to its second.
    """
    links = sparse.csr_matrix((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), (robots, robots))
    count, labels = csgraph.connected_components(links, directed=one_way, connection="strong")
    members = np.argsort(labels, kind="stable")
    found = np.split(members, np.cumsum(np.bincount(labels, minlength=count))[:-1])
    return sorted(found, key=len, reverse=True)


def neighbors_together(robots: int, pairs: NDArray[np.intp]) -> NDArray[np.intp]:
    """An order of the robots in which those that are linked lie near each other."""
    return csgraph.reverse_cuthill_mckee(_adjacency(robots, pairs, None), symmetric_mode=True)


def algebraic_connectivity(
    robots: int, pairs: NDArray[np.intp], weights: NDArray[np.float64] | None = None
) -> float:
    """λ₂, the second smallest eigenvalue of the Laplacian: exactly 0 for a split graph."""
    adjacency = _adjacency(robots, pairs, weights)
    if robots < 2 or csgraph.connected_components(adjacency, directed=False)[0] > 1:
        return 0.0
    laplacian = csgraph.laplacian(adjacency)
    if robots <= _DENSE_ROBOTS or 20 * len(pairs) > robots**2:
        return float(np.linalg.eigvalsh(laplacian.toarray())[1])
    start = np.cos(np.arange(robots))  # a fixed one, for the same answer on every run
    if 2 * len(pairs) > _THICK_DEGREE * robots:
        with contextlib.suppress(ArpackNoConvergence):
            # Plus the identity: ARPACK's tolerance is relative, and can miss an eigenvalue of 0.
            unit = adjacency.data.mean()
            raised = (laplacian + unit * sparse.identity(robots)).tocsr()
            lowest = eigsh(raised, 2, which="SA", v0=start, ncv=40, maxiter=100, tol=1e-6)[0]
            return float(lowest.max() - unit)
    shift = -1e-6 * adjacency.data.mean()
    lowest = eigsh(laplacian.tocsc(), 2, sigma=shift, v0=start, return_eigenvectors=False)
    return float(lowest.max())


def largest_eigenvalue(robots: int, pairs: NDArray[np.intp], weights: NDArray[np.float64]) -> float:
    """Of the Laplacian. A consensus step above 2 over this makes disagreement grow."""
    laplacian = csgraph.laplacian(_adjacency(robots, pairs, weights))
    if robots <= _DENSE_ROBOTS:
        return float(np.linalg.eigvalsh(laplacian.toarray())[-1])
    if not len(pairs):
        return 0.0
    start = np.cos(np.arange(robots))
    return float(eigsh(laplacian.tocsr(), 1, v0=start, tol=1e-3, return_eigenvectors=False)[0])


def spectral_places(robots: int, pairs: NDArray[np.intp]) -> NDArray[np.float64]:
    """Coordinates for drawing a large connected graph, with linked robots near each other.

    Repeated averaging over neighbors leaves the Laplacian's slowest modes, at a bounded cost.
    """
    adjacency = _adjacency(robots, pairs, None)
    degrees = np.asarray(adjacency.sum(axis=1))
    # Hops from far-apart robots already resemble those modes.
    hops = [np.arange(robots)]
    for _ in range(3):
        farthest = np.argmax(np.min(hops[1:], axis=0)) if hops[1:] else 0
        hops.append(csgraph.dijkstra(adjacency, indices=int(farthest), unweighted=True))
    places = np.column_stack(hops[2:]) + np.random.default_rng(0).normal(0, 0.3, (robots, 2))
    for _ in range(20):
        places = (places + adjacency @ places / degrees) / 2
        places = np.linalg.qr(places - places.mean(axis=0))[0]
    return places


def _adjacency(
    robots: int, pairs: NDArray[np.intp], weights: NDArray[np.float64] | None
) -> sparse.csr_matrix:
    values = np.ones(len(pairs)) if weights is None else weights
    half = sparse.csr_matrix((values, (pairs[:, 0], pairs[:, 1])), shape=(robots, robots))
    half.eliminate_zeros()
    return half + half.T
