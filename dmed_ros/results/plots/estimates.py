"""Every robot's estimate against the median, over the readings."""

import itertools
import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from dmed_ros.consensus.spaces import SPACES
from dmed_ros.results.plots import style
from dmed_ros.results.plots.readings import draw_readings, draw_settled
from dmed_ros.results.readings import Readings
from dmed_ros.results.result import Result

_MOST_LINES = 300
_FAR = 10  # times the usual distance from the median: beyond it an estimate is off the scale


def estimates_figure(result: Result) -> Figure:
    fields = result.history.shape[2]
    columns = 1 if fields <= 3 else 2 if fields <= 8 else 3
    rows = math.ceil(fields / columns)
    figure = style.new_figure(4 + 4 * columns, max(4.5, 2.6 * rows))
    shown = style.thinned(len(result.round))
    history, medians, readings = _without_seams(result)
    far = readings.far(SPACES[result.space]) if readings else None
    for field in range(fields):
        axes = figure.add_subplot(rows, columns, field + 1)
        limits = _limits(history[shown, :, field], medians[shown, field])
        if readings and far is not None:
            limits = draw_readings(axes, result.robots, readings, far, field, limits)
        estimates, theta = history[shown, :, field], medians[shown, field]
        _draw(axes, result.round[shown], estimates, theta, limits, result.aim)
        if result.settled is not None:
            draw_settled(axes, result.round, result.settled)
        style.dress(
            axes, "round", style.verbatim(result.labels[field]) if result.labels else "estimate"
        )
    figure.axes[0].legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=3, frameon=False)
    figure.suptitle(style.caption(result) + (", first trial" if result.trials > 1 else ""))
    return figure


def _without_seams(
    result: Result,
) -> tuple[NDArray[np.float64], NDArray[np.float64], Readings | None]:
    """The estimates, Θ and the readings, in numbers that do not jump where an angle wraps."""
    space, readings = SPACES[result.space], result.readings
    centers = result.medians[..., 0].copy()
    if not space.is_flat:
        for before, row in itertools.pairwise(np.flatnonzero(~np.isnan(centers[:, 0]))):
            centers[row] = space.beside(centers[row], centers[before])
    centers = np.nan_to_num(centers[:, None])
    if readings:
        rows = result.round.searchsorted(readings.round).clip(max=len(centers) - 1)
        readings = readings._replace(values=space.beside(readings.values, centers[rows]))
    medians = space.beside(result.medians.transpose(0, 2, 1), centers).transpose(0, 2, 1)
    return space.beside(result.history, centers), medians, readings


def _draw(
    axes: Axes,
    rounds: NDArray[np.int64],
    estimates: NDArray[np.float64],
    theta: NDArray[np.float64],
    limits: tuple[float, float],
    aim: str,
) -> None:
    robots, (low, high) = estimates.shape[1], limits
    # Far enough out to keep a line's slope, and near enough for the renderer.
    visible = estimates.clip(low - 100 * (high - low), high + 100 * (high - low))
    chosen = style.spaced(robots, _MOST_LINES)
    label = "each robot's estimate"
    if robots > _MOST_LINES:
        label = f"estimates of {len(chosen)} robots"
        ends = np.fmin.reduce(visible, axis=1), np.fmax.reduce(visible, axis=1)
        everyone = f"range of all {robots:,}"
        axes.fill_between(rounds, *ends, color=style.SKY, alpha=0.25, linewidth=0, label=everyone)
    lines = [np.column_stack([rounds, visible[:, robot]]) for robot in chosen]
    alpha = float(np.clip(3 / math.sqrt(len(chosen)), 0.2, 1))
    axes.add_collection(LineCollection(lines, colors=style.BLUE, linewidths=0.9, alpha=alpha))
    axes.plot([], [], color=style.BLUE, linewidth=0.9, label=label)
    if len(rounds) == 1:
        axes.plot(np.repeat(rounds, len(chosen)), visible[0, chosen], ".", color=style.BLUE)
    axes.fill_between(rounds, theta[:, 0], theta[:, 1], color=style.ORANGE, alpha=0.35, linewidth=0)
    marker = "_" if len(rounds) == 1 else ""
    edges = axes.plot(rounds, theta, color=style.VERMILION, linestyle="--", marker=marker)
    edges[0].set_label(aim)
    axes.set_xlim(0, rounds[-1] + (len(rounds) == 1))
    axes.set_ylim(low, high)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(axis="y", useOffset=False)
    outside = (estimates < low) | (estimates > high)
    if outside.any():
        farthest = estimates[outside][np.abs(estimates[outside]).argmax()]
        last = rounds[outside.any(axis=1)][-1]
        note = (
            f"off the scale: {outside.any(axis=0).sum():,} robot(s), "
            f"as far as {farthest:.3g}, last in round {last:,}"
        )
        style.footnote(axes, note)


def _limits(estimates: NDArray[np.float64], theta: NDArray[np.float64]) -> tuple[float, float]:
    """Show everything but what would flatten the rest, such as a broken sensor's first rounds."""
    distance = np.abs(estimates - theta.mean(axis=1, keepdims=True))
    farthest = np.fmax.reduce(distance, axis=0)  # for each robot
    farthest = np.sort(farthest[np.isfinite(farthest)])
    shown = estimates[np.isfinite(estimates)]
    if len(farthest):
        # The better half of the robots sets the scale. If all go far astray, that is the news.
        usual = farthest[(len(farthest) - 1) // 2] or farthest[-1]
        shown = estimates[distance <= _FAR * usual]
    shown = np.append(shown, theta[np.isfinite(theta)]).clip(-1e150, 1e150)
    low, high = (float(shown.min()), float(shown.max())) if len(shown) else (0.0, 1.0)
    margin = max(0.05 * (high - low), 1e-9 * abs(high)) if high > low else 0.05 * abs(high) or 1.0
    return low - margin, high + margin
