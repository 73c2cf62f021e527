"""The backdrop of the estimates: what the sensors read, and when the group was settled."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import NDArray

from dmed_ros.consensus.arithmetic import LARGEST
from dmed_ros.errors import some
from dmed_ros.results.plots import style
from dmed_ros.results.result import Result

_MOST_LINES = 150
_MOST_NAMES = 3
_MOST_MARKS = 30  # along one broken sensor's line
_EDGE = 0.05  # of the height: the room above and below the readings
_STRIP = 0.025  # of the height


def draw_readings(
    axes: Axes,
    result: Result,
    rounds: NDArray[np.int64],
    values: NDArray[np.float64],
    broken: NDArray[np.bool_],
    limits: tuple[float, float],
) -> tuple[float, float]:
    """Draw rounds × robots. Return the limits, widened for the sound ones.

    A broken reading beyond them is marked at the edge.
    """
    values = values.clip(-LARGEST, LARGEST)
    sound, broken = np.where(broken, np.nan, values), broken & ~np.isnan(values)
    low, high = np.nanmin(sound, initial=limits[0]), np.nanmax(sound, initial=limits[1])
    edge = _EDGE * (high - low)
    lines = [
        np.column_stack([rounds, sound[:, robot]])
        for robot in _spaced(len(result.robots), _MOST_LINES)
    ]
    axes.add_collection(LineCollection(lines, colors="0.72", linewidths=0.7, zorder=1))
    axes.plot(
        [],
        [],
        color="0.72",
        linewidth=0.7,
        label="readings, without noise"
        if result.readings and result.readings.noise
        else "readings",
    )

    robots, label = np.flatnonzero(broken.any(axis=0)), "broken reading"
    marked = broken & np.isin(np.arange(len(rounds)), _spaced(len(rounds), _MOST_MARKS))[:, None]
    marked[broken.argmax(axis=0)[robots], robots] = True
    rows, columns = marked.nonzero()
    found = values[rows, columns]
    for marker, chosen in (
        ("^", found > high),
        ("v", found < low),
        ("x", (low <= found) & (found <= high)),
    ):
        if chosen.any():
            places = found[chosen].clip(low - edge / 2, high + edge / 2)
            beyond = "" if marker == "x" else ", off the scale"
            axes.plot(
                rounds[rows[chosen]],
                places,
                marker,
                color=style.PURPLE,
                markersize=4,
                label=label + beyond,
            )
    if len(robots):
        last = len(rounds) - 1 - broken[::-1].argmax(axis=0)
        most_often = robots[np.argsort(-broken.sum(axis=0)[robots], kind="stable")]
        named = [
            f"{style.verbatim(result.robots[n])} at {values[last[n], n]:.4g}" for n in most_often
        ]
        axes.set_title(f"broken: {some(named, _MOST_NAMES)}", loc="right", fontsize=9, y=0, pad=-34)
    return float(low - 2 * edge), float(high + edge)


def draw_settled(axes: Axes, rounds: NDArray[np.int64], share: NDArray[np.float64]) -> None:
    """A strip along the bottom, as high as the share of the robots that were settled."""
    edges, heights = np.append(0, rounds), _STRIP * np.nan_to_num(np.append(share[0], share))
    axes.fill_between(
        edges,
        heights,
        step="pre",
        transform=axes.get_xaxis_transform(),
        color=style.GREEN,
        linewidth=0,
        label="share of robots settled",
    )


def _spaced(count: int, most: int) -> NDArray[np.intp]:
    return np.unique(np.linspace(0, count - 1, most).astype(np.intp))
