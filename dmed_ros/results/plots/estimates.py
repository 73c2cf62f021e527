"""Every robot's estimate against the median, over the readings."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from dmed_ros.consensus.spaces import SPACES
from dmed_ros.results.fleet import States, states_of
from dmed_ros.results.plots import style
from dmed_ros.results.plots.decisions import draw_decisions
from dmed_ros.results.plots.readings import draw_readings, draw_settled
from dmed_ros.results.plots.states import MOST_LANES, draw_states
from dmed_ros.results.readings import Readings
from dmed_ros.results.result import Result
from dmed_ros.scenario.files.fleet_table import steady_seconds

_MOST_LINES = 300
_MOST_NAMED = 10  # lines that colors can tell apart
_FAR = 10  # times the usual distance from the median: beyond it an estimate is off the scale
# How the median is drawn. That of live readings is noisy, and would hide the estimates.
_OF_TRUE_VALUES = {"color": style.VERMILION, "linestyle": "--"}
_OF_LIVE_SENSORS = {"color": "0.35", "linewidth": 0.5, "zorder": 1.5}


def estimates_figure(result: Result) -> Figure:
    """With live sensors it goes by seconds, and names the robots."""
    fields, fleet = result.history.shape[2], result.fleet
    columns = 1 if fields <= 3 else 2 if fields <= 8 else 3
    rows = math.ceil(fields / columns)
    heights = [max(4.5 / rows, 2.6)] * rows
    heights += [0.6 + 0.2 * min(len(result.robots), MOST_LANES)] * bool(fleet)
    figure = style.new_figure(4 + 4 * columns, sum(heights) + 0.8 * bool(fleet))
    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
    across = steady_seconds(fleet.time, result.round) if fleet else result.round.astype(float)
    named = result.robots if fleet and len(result.robots) <= _MOST_NAMED else ()
    colors = [f"C{number}" for number in range(len(named))]
    shown = style.thinned(len(result.round))
    history, medians, readings = _without_seams(result)
    far = readings.far(SPACES[result.space]) if readings else None
    for field in range(fields):
        axes = figure.add_subplot(grid[divmod(field, columns)])
        estimates, theta = history[shown, :, field], medians[shown, field]
        limits = _limits(estimates, theta)
        if readings and far is not None:
            places = np.interp(readings.round, result.round, across)
            limits = draw_readings(
                axes, result.robots, readings, far, field, limits, places, colors
            )
        _draw_estimates(axes, across[shown], estimates, limits, named)
        _draw_median(
            axes, across[shown], theta, result.aim, _OF_LIVE_SENSORS if fleet else _OF_TRUE_VALUES
        )
        _note_outside(
            axes, across[shown], estimates, limits, "at {:.0f} s" if fleet else "in round {:,.0f}"
        )
        draw_decisions(axes, result, across, medians[..., 0], field)
        if result.settled is not None and not fleet:
            draw_settled(axes, result.round, result.settled)
        up = style.verbatim(result.labels[field]) if result.labels else "estimate"
        style.dress(axes, "seconds" if fleet else "round", up)
    figure.axes[0].legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncol=3 + bool(named), frameon=False
    )
    if fleet:
        states = result.states or States(result.round, states_of(result.history, fleet.settled))
        lanes = figure.add_subplot(grid[-1, :], sharex=figure.axes[0])
        seconds = np.interp(states.round, result.round, across)
        draw_states(lanes, result.robots, seconds, states.worst)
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


def _draw_estimates(
    axes: Axes,
    rounds: NDArray[np.float64],
    estimates: NDArray[np.float64],
    limits: tuple[float, float],
    names: Sequence[str],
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
    for number, name in enumerate(names):
        axes.plot(*lines[number].T, color=f"C{number}", linewidth=1.8, label=style.verbatim(name))
    if not names:
        axes.add_collection(LineCollection(lines, colors=style.BLUE, linewidths=0.9, alpha=alpha))
        axes.plot([], [], color=style.BLUE, linewidth=0.9, label=label)
    if len(rounds) == 1:
        axes.plot(np.repeat(rounds, len(chosen)), visible[0, chosen], ".", color=style.BLUE)
    axes.set_xlim(0, rounds[-1] + (len(rounds) == 1))
    axes.set_ylim(low, high)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(axis="y", useOffset=False)


def _draw_median(
    axes: Axes,
    rounds: NDArray[np.float64],
    theta: NDArray[np.float64],
    aim: str,
    look: Mapping[str, Any],
) -> None:
    axes.fill_between(rounds, theta[:, 0], theta[:, 1], color=style.ORANGE, alpha=0.35, linewidth=0)
    marker = "_" if len(rounds) == 1 else ""
    edges = axes.plot(rounds, theta, marker=marker, **look)
    edges[0].set_label(aim)


def _note_outside(
    axes: Axes,
    rounds: NDArray[np.float64],
    estimates: NDArray[np.float64],
    limits: tuple[float, float],
    when: str,
) -> None:
    outside = (estimates < limits[0]) | (estimates > limits[1])
    if outside.any():
        farthest = estimates[outside][np.abs(estimates[outside]).argmax()]
        last = rounds[outside.any(axis=1)][-1]
        note = (
            f"off the scale: {outside.any(axis=0).sum():,} robot(s), "
            f"as far as {farthest:.3g}, last {when.format(last)}"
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
