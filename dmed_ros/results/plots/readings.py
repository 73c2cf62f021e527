"""The backdrop of the estimates: what the sensors read, and when the group was settled."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import NDArray

from dmed_ros.consensus.arithmetic import LARGEST
from dmed_ros.errors import some
from dmed_ros.results.plots import style
from dmed_ros.results.readings import Readings

_MOST_LINES = 150
_MOST_NAMES = 3
_MOST_MARKS = 30  # along one broken sensor's line
_EDGE = 0.05  # of the height: the room above and below the readings
_STRIP = 0.025  # of the height


def draw_readings(
    axes: Axes,
    robots: Sequence[str],
    readings: Readings,
    far: NDArray[np.bool_],
    field: int,
    limits: tuple[float, float],
    rounds: NDArray[np.float64],
    colors: Sequence[str] = (),
) -> tuple[float, float]:
    """Draw them at `rounds`. Return the limits, widened for the readings that are not `far`."""
    values = readings.values[..., field].clip(-LARGEST, LARGEST)
    broken, usual = readings.broken(far) & ~np.isnan(values), values[~far & ~np.isnan(values)]
    low, high = usual.min(initial=limits[0]), usual.max(initial=limits[1])
    edge = _EDGE * (high - low)
    sound = np.where(broken, np.nan, values).clip(low - 100 * edge, high + 100 * edge)
    lines = [np.column_stack([rounds, sound[:, n]]) for n in style.spaced(len(robots), _MOST_LINES)]
    axes.add_collection(LineCollection(lines, colors=colors or "0.72", linewidths=0.7, zorder=1))
    label = "readings" + ", without noise" * bool(readings.noise)
    axes.plot([], [], color="0.72", linewidth=0.7, label=label)
    if broken.any():
        _mark(axes, rounds, values, broken, (low - edge / 2, high + edge / 2))
        _name(axes, robots, values, broken)
    return float(low - 2 * edge), float(high + edge)


def _mark(
    axes: Axes,
    rounds: NDArray[np.float64],
    values: NDArray[np.float64],
    broken: NDArray[np.bool_],
    ends: tuple[float, float],
) -> None:
    """A broken reading beyond the `ends` is an arrow there."""
    marked = broken & (broken.cumsum(axis=0) == 1)
    spaced = style.spaced(len(rounds), _MOST_MARKS)
    marked[spaced] = broken[spaced]
    times, found = rounds[marked.nonzero()[0]], values[marked]
    places = found.clip(*ends)
    for marker, side, where in (("x", 0, ""), ("^", 1, ", above"), ("v", -1, ", below")):
        if (chosen := np.sign(found - places) == side).any():
            label = f"broken reading{where}"
            axes.plot(times[chosen], places[chosen], marker, color=style.PURPLE, ms=4, label=label)


def _name(
    axes: Axes, robots: Sequence[str], values: NDArray[np.float64], broken: NDArray[np.bool_]
) -> None:
    """Each with its last broken reading. Those broken for longest come first."""
    counts, last = broken.sum(axis=0), len(broken) - 1 - broken[::-1].argmax(axis=0)
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    named = [f"{style.verbatim(robots[n])} at {values[last[n], n] + 0:g}" for n in order]
    style.footnote(axes, f"broken: {some(named, _MOST_NAMES)}")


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
