"""Errors against rounds, on log axes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from numpy.typing import NDArray

from dmed_ros.results.comparison import Comparison
from dmed_ros.results.plots import style
from dmed_ros.results.result import Result

_NAMES = {"worst": "worst robot", "mean": "mean over robots", "paper": "the paper's measure"}
_DECADES = 8  # shown below the largest usual error


def error_figure(result: Result) -> Figure:
    figure, rows = style.new_figure(), style.thinned(len(result.round), log=True)
    axes, rounds = figure.add_subplot(), result.round[rows]
    floor = _log_axes(axes, [result.error[measure][rows] for measure in _NAMES])
    for number, (measure, name) in enumerate(_NAMES.items()):
        _curve(axes, rounds, result.error[measure][rows], floor, style.line(number), name)
        if result.trials > 1:
            low, high = np.maximum(result.spread[measure][rows], floor).T
            color = style.line(number)[0]
            axes.fill_between(rounds, low, high, color=color, alpha=0.18, linewidth=0)
    trials = f"mean of {result.trials:,} trials, with the 10th to 90th percentile"
    _finish(
        axes,
        f"distance to the {result.aim}",
        style.caption(result) + f"\n{trials}" * (result.trials > 1),
    )
    return figure


def comparison_figure(comparison: Comparison) -> Figure:
    figure, rows = style.new_figure(9, 5), style.thinned(comparison.rounds, log=True)
    axes = figure.add_subplot()
    floor = _log_axes(axes, [entry.error["mean"][rows] for entry in comparison.entries])
    for number, entry in enumerate(comparison.entries):
        line = style.LIMIT if entry.name == "central" else style.line(number)
        label = f"{entry.name}, {entry.bytes_sent:.0f} B"
        _curve(axes, rows + 1, entry.error["mean"][rows], floor, line, label)
    axes.axhline(comparison.tolerance, color="0.6", linewidth=0.8, label="tolerance")
    size = f"{comparison.robots:,} robots, {comparison.trials:,} trial(s)"
    title = f"{size}; B is bytes per robot and round"
    _finish(axes, "mean distance to the true median", title)
    return figure


def paper_figure(
    results: Mapping[str, Result], references: Sequence[Mapping[int, tuple[float, float]]]
) -> Figure:
    """One curve for each labeled result, and a bar for each of its reference ranges."""
    figure = style.new_figure(9, 5)
    axes = figure.add_subplot()
    floor = _log_axes(axes, [result.error["paper"] for result in results.values()], decades=5)
    for number, (label, result) in enumerate(results.items()):
        rows = style.thinned(len(result.round), log=True)
        _curve(
            axes, result.round[rows], result.error["paper"][rows], floor, style.line(number), label
        )
        for round_, ends in references[number].items():
            beside = round_ * 1.035 ** (number - 1.5)  # so that the bars do not hide each other
            color = style.line(number)[0]
            axes.plot([beside] * 2, np.maximum(ends, floor), marker="_", color=color, linewidth=2)
    if any(references):
        axes.plot(
            [], [], "|", color="0.3", markersize=10, markeredgewidth=2, label="reference range"
        )
    title = f"The paper's experiment: 40 robots, mean of {result.trials:,} trial(s)"
    _finish(axes, r"$\sqrt{\sum_n \mathrm{dist}(x_n, \Theta)^2}\ /\ N$", title)
    return figure


def _log_axes(axes: Axes, curves: Sequence[NDArray[np.float64]], decades: int = _DECADES) -> float:
    """Set the scales, and return the floor on which zero and anything tiny is drawn."""
    values = np.concatenate(curves)
    values = values[np.isfinite(values)]
    positive = values[values > 0]
    floor, top = 0.1, 1.0
    if len(positive):
        top = positive.max()
        # A broken sensor's first rounds, or a diverged run's last, lie far above all that matters.
        usual = min(top, 1000 * np.median(positive), 1000 * positive[0])
        lowest = max(usual / 10**decades, 1e-300)
        floor = values.min()
        if floor < lowest:
            floor = 10 ** np.floor(np.log10(max(positive.min() / 3, lowest)))
    axes.set_xscale("log")
    axes.set_yscale("log")
    axes.set_ylim(floor / 1.5, top * 2)
    if np.any(values < floor):
        powers = np.arange(round(np.log10(floor)), np.floor(np.log10(2 * top)) + 1)
        powers = powers[:: 1 + len(powers) // 12]
        labels = [f"$10^{{{power:.0f}}}$" for power in powers]
        labels[0] = f"≤ {labels[0]}" if np.any(positive < floor) else "0"
        axes.set_yticks(10.0 ** (powers if len(positive) else powers[:1]))
        axes.set_yticklabels(labels if len(positive) else labels[:1])
        axes.yaxis.set_minor_locator(NullLocator())
    return float(floor)


def _curve(
    axes: Axes,
    rounds: NDArray[np.integer],
    error: NDArray[np.float64],
    floor: float,
    line: tuple[str, Any],
    label: str,
) -> None:
    color, dashes = line
    marker = "o" if len(rounds) == 1 else ""
    axes.plot(
        rounds, np.maximum(error, floor), color=color, linestyle=dashes, marker=marker, label=label
    )
    axes.set_xlim(rounds[0] / 1.1, max(rounds[-1] * 1.1, rounds[0] * 2))


def _finish(axes: Axes, up: str, title: str) -> None:
    style.dress(axes, "round", up)
    axes.set_title(title)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, handlelength=3)
