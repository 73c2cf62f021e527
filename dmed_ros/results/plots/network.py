"""Who hears whom, and how far each robot ended from the median."""

import math

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize, to_rgba
from matplotlib.figure import Figure
from numpy.typing import NDArray

from dmed_ros.consensus.spaces import SPACES
from dmed_ros.network.spectrum import groups, spectral_places
from dmed_ros.results.metrics import distances
from dmed_ros.results.plots import style
from dmed_ros.results.plots.names import draw_names
from dmed_ros.results.result import Result

_MOST_LINES = 80_000
_MOST_NAMES = 60
_MOST_BY_STRESS = 200  # robots in a group: that layout's cost grows with their square


def network_figure(result: Result) -> Figure:
    figure = style.new_figure(8, 6.8)
    axes, robots = figure.add_subplot(), len(result.robots)
    pairs, forth, back = _pairs(result)
    if result.places is None:
        places = _layout(robots, pairs, np.maximum(np.minimum(forth, back), 0.05))
        style.dress(axes, "layout from the links (no unit)", "layout from the links (no unit)")
        axes.set(xticks=[], yticks=[])
    else:
        places = result.places[:, :2]
        style.dress(axes, "x", "y")
    _draw_links(axes, places[pairs], forth, back)

    space = SPACES[result.space]
    distance = distances(result.history[-1, :, :, None], result.medians[-1], space)[:, 0]
    present = ~np.isnan(result.history[-1]).any(axis=1)
    size, edge = float(np.clip(6000 / robots, 4, 130)), 0.6 if robots <= 500 else 0
    known = np.sort(distance[np.isfinite(distance)])
    top = min(known[-1], 10 * known[len(known) * 2 // 3] or np.inf) if len(known) else 0.0
    dots = axes.scatter(
        places[present, 0],
        places[present, 1],
        s=size,
        c=np.nan_to_num(distance[present]).clip(0, top),
        cmap="cividis",
        norm=Normalize(0, top or 1),
        edgecolors="black",
        linewidths=edge,
        zorder=3,
    )
    figure.colorbar(
        dots,
        ax=axes,
        label=f"distance to the {result.aim} after round {result.rounds:,}",
        extend="max" if len(known) and top < known[-1] else "neither",
        shrink=0.8,
    )
    if not present.all():
        x, y = places[~present].T
        axes.scatter(x, y, s=size, marker="x", color=style.VERMILION, zorder=3, label="absent")
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), ncol=2, frameon=False)
    axes.margins(0.08)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_title(f"{style.caption(result)}\n{len(pairs):,} links")
    if robots <= _MOST_NAMES:
        names = [style.verbatim(name.removeprefix("robot_")) for name in result.robots]
        draw_names(axes, names, places, places[pairs], math.sqrt(size) / 2)
    return figure


def _pairs(result: Result) -> tuple[NDArray[np.intp], NDArray[np.float64], NDArray[np.float64]]:
    """The linked pairs, and the delivery in each direction."""
    links, robots = result.links[result.links[:, 2] > 0], len(result.robots)
    ends = links[:, :2].astype(np.intp)
    keys, pair = np.unique(ends.min(axis=1) * robots + ends.max(axis=1), return_inverse=True)
    delivery = np.zeros((2, len(keys)))
    delivery[(ends[:, 0] > ends[:, 1]).astype(int), pair] = links[:, 2]
    return np.column_stack(np.divmod(keys, robots)), delivery[0], delivery[1]


def _draw_links(
    axes: Axes, lines: NDArray[np.float64], forth: NDArray[np.float64], back: NDArray[np.float64]
) -> None:
    weaker, stronger = np.minimum(forth, back), np.maximum(forth, back)
    every = 1 + len(lines) // _MOST_LINES
    ink = float(np.clip(8 / math.sqrt(len(lines) + 1), 0.12, 0.8))
    varied = len(lines) and stronger.max() > 1.01 * weaker[weaker > 0].min(initial=np.inf)
    kinds = (
        (weaker == 0, stronger, style.ORANGE, "--", "one-way"),
        (weaker > 0, weaker, "0.25", "-", "two-way" + ", darker if more arrives" * bool(varied)),
    )
    for chosen, delivery, color, dashes, label in kinds:
        if chosen.any():
            shown = np.flatnonzero(chosen)[::every]
            colors = np.tile(to_rgba(color), (len(shown), 1))
            colors[:, 3] = min(1.0, ink * (1 + (dashes == "--"))) * (
                0.15 + 0.85 * delivery[shown] / stronger.max()
            )
            axes.add_collection(
                LineCollection(list(lines[shown]), colors=colors, linewidths=0.8, linestyles=dashes)
            )
            label += f" (1 in {every} drawn)" * (every > 1)
            axes.plot([], [], color=color, linestyle=dashes, linewidth=0.8, label=label)


def _layout(
    robots: int, pairs: NDArray[np.intp], delivery: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Lay out each connected group in a square of its own, and set the squares in rows."""
    places, found = np.zeros((robots, 2)), groups(robots, pairs)
    width, x, y, row_height = 1.5 * math.sqrt(robots), 0.0, 0.0, 0.0
    for group in found:
        side = math.sqrt(len(group))
        if x + side > width:
            x, y, row_height = 0.0, y - row_height, 0.0
        inside = np.zeros((1, 2))
        if len(group) > 1:
            own = np.isin(pairs[:, 0], group)
            inside = _group_layout(len(group), np.searchsorted(group, pairs[own]), delivery[own])
            inside -= (inside.min(axis=0) + inside.max(axis=0)) / 2
            inside *= 0.4 * side / (np.abs(inside).max() or 1)
        places[group] = inside + np.array([x + side / 2, y - side / 2])
        x, row_height = x + side, max(row_height, side)
    return places


def _group_layout(
    robots: int, pairs: NDArray[np.intp], delivery: NDArray[np.float64]
) -> NDArray[np.float64]:
    if robots > _MOST_BY_STRESS:
        return spectral_places(robots, pairs)
    graph = nx.empty_graph(robots)
    lengths = np.sqrt(delivery.max() / delivery)  # a poor link is likely a long one
    graph.add_weighted_edges_from(zip(*pairs.T.tolist(), lengths.tolist(), strict=True))
    layout = nx.kamada_kawai_layout(graph)
    return np.array([layout[robot] for robot in range(robots)])
