"""Errors against rounds.

The rounds are on a log axis, which shows how an error decays, unless the median moves: then late
rounds matter as much as early ones.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator
from numpy.typing import NDArray

from dmed_ros.results.comparison import Comparison
from dmed_ros.results.metrics import is_moving
from dmed_ros.results.plots import style
from dmed_ros.results.result import Result

_NAMES = {"worst": "worst robot", "mean": "mean over robots", "paper": "the paper's measure"}
_DECADES = 8  # shown below the largest usual error


def error_figure(result: Result) -> Figure:
    moving = is_moving(result.medians)
    figure, rows = style.new_figure(), style.thinned(len(result.round), log=not moving)
    axes, rounds = figure.add_subplot(), result.round[rows]
    _round_axis(axes, result.rounds, linear=moving)
    floor = _error_axis(axes, [result.error[measure][rows] for measure in _NAMES])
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


def comparison_figure(comparison: Comparison, *, moving: bool = False) -> Figure:
    figure, rows = style.new_figure(9, 5), style.thinned(comparison.rounds, log=not moving)
    axes = figure.add_subplot()
    _round_axis(axes, comparison.rounds, linear=moving)
    floor = _error_axis(axes, [entry.error["mean"][rows] for entry in comparison.entries])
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
    """One curve for each labeled result, and beside them a panel with their reference ranges."""
    figure = style.new_figure(10, 5)
    columns = figure.add_gridspec(1, 2, width_ratios=(2, 1))
    axes = figure.add_subplot(columns[0] if any(references) else columns[:])
    _round_axis(axes, max(result.rounds for result in results.values()))
    curves = [result.error["paper"] for result in results.values()]
    ends = [np.ravel([*ranges.values()]) for ranges in references]
    floor = _error_axis(axes, curves + ends, decades=5)
    for number, (label, result) in enumerate(results.items()):
        rows = style.thinned(len(result.round), log=True)
        _curve(
            axes, result.round[rows], result.error["paper"][rows], floor, style.line(number), label
        )
    style.dress(axes, "round", r"$\sqrt{\sum_n \mathrm{dist}(x_n, \Theta)^2}\ /\ N$")
    axes.set_title(f"The paper's experiment: 40 robots, mean of {result.trials:,} trial(s)")
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.12), ncol=2, frameon=False, handlelength=3
    )
    if any(references):
        beside = figure.add_subplot(columns[1], sharey=axes)
        _draw_references(beside, [*results.values()], references, floor)
    return figure


def _draw_references(
    axes: Axes,
    results: Sequence[Result],
    references: Sequence[Mapping[int, tuple[float, float]]],
    floor: float,
) -> None:
    """A group of bars for each round, with a dot where the run's own curve passes."""
    rounds = sorted({round_ for ranges in references for round_ in ranges})
    for number, (result, ranges) in enumerate(zip(results, references, strict=True)):
        color = style.line(number)[0]
        for round_, ends in ranges.items():
            x = rounds.index(round_) + (number + 1.5) / (len(results) + 2) - 0.5
            axes.plot([x, x], np.maximum(ends, floor), "_-", color=color, linewidth=2, ms=9)
            found = np.interp(round_, result.round, result.error["paper"])
            axes.plot(x, max(found, floor), "o", color=color, markerfacecolor="white", ms=5)
    axes.plot([], [], "|", color="0.3", ms=10, markeredgewidth=2, label="reference range")
    axes.plot([], [], "o", color="0.3", markerfacecolor="white", ms=5, label="this run")
    style.dress(axes, "round", "")
    axes.grid(False, axis="x")
    axes.set_xticks(range(len(rounds)), list(map(str, rounds)))
    axes.set(xlim=(-0.5, len(rounds) - 0.5), title="Against the reference")
    axes.tick_params(labelleft=False)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.12), frameon=False)


def _round_axis(axes: Axes, rounds: int, *, linear: bool = False) -> None:
    if linear:
        axes.set_xlim(0, rounds)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    else:
        axes.set_xscale("log")
        axes.set_xlim(1 / 1.1, max(rounds * 1.1, 2))


def _error_axis(
    axes: Axes, curves: Sequence[NDArray[np.float64]], decades: int = _DECADES
) -> float:
    """Set the log scale, and return the floor on which zero and anything tiny is drawn."""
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


def _finish(axes: Axes, up: str, title: str) -> None:
    style.dress(axes, "round", up)
    axes.set_title(title)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, handlelength=3)
