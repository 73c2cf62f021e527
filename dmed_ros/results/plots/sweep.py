"""A sweep: curves over one key, or heat maps over more."""

import itertools
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from dmed_ros.results.plots import style
from dmed_ros.results.sweep import Sweep, spelled

_CURVES = {
    "worst_error": "worst robot, last round",
    "mean_error": "mean, last round",
    "late_error": "mean, last tenth of the run",
}
_ROUNDS = "rounds to the tolerance"
_MOST_TICKS = 20
_MOST_NUMBERED = 9, 20  # columns and rows of a heat map whose cells have room for a number
_WIDE_RANGE = 30  # between the largest and the smallest number, from which a scale is logarithmic


def sweep_figure(sweep: Sweep) -> Figure:
    """A key with a single value gets no axis."""
    keys = [key for key, values in sweep.vary.items() if len(values) > 1] or [*sweep.vary][:1]
    figure = style.new_figure(11, 4.8)
    errors, rounds = figure.subplots(1, 2)
    if len(keys) == 1:
        _draw_curves(errors, rounds, sweep, keys[0])
    else:
        _draw_map(errors, sweep, keys, "late_error", "mean error, last tenth of the run")
        _draw_map(rounds, sweep, keys, "rounds_to_tolerance", f"{_ROUNDS}; blank if never")
        rounds.set_ylabel("")
    figure.suptitle(f"{len(sweep.rows):,} combinations, {sweep.trials:,} trial(s) each")
    return figure


def _column(sweep: Sweep, name: str) -> NDArray[np.float64]:
    return np.array([getattr(row, name) for row in sweep.rows], float)


def _is_wide(values: NDArray[np.float64]) -> bool:
    known = values[~np.isnan(values)]
    return bool(len(known)) and 0 < _WIDE_RANGE * known.min() < known.max()


def _draw_curves(errors: Axes, rounds: Axes, sweep: Sweep, key: str) -> None:
    values = sweep.vary[key]
    are_numbers = all(isinstance(v, numbers.Real) and not isinstance(v, bool) for v in values)
    places = np.array(values if are_numbers else range(len(values)), float)
    order = np.argsort(places)
    curves = {name: _column(sweep, name) for name in _CURVES}
    for number, (name, curve) in enumerate(curves.items()):
        color, dashes = style.line(number)
        (drawn,) = errors.plot(places[order], curve[order], "^so"[number], label=_CURVES[name])
        drawn.set(color=color, linestyle=dashes if are_numbers else "", fillstyle="none")
    arrivals = _column(sweep, "rounds_to_tolerance")
    rounds.plot(places[order], arrivals[order], "o-" if are_numbers else "o", color=style.GREEN)
    rounds.yaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))

    failed = np.array([row.status == "failed" for row in sweep.rows])
    _mark(rounds, places[np.isnan(arrivals) & ~failed], "^", "never")
    for axes, up, shown in (
        (errors, "error", np.concatenate([*curves.values()])),
        (rounds, _ROUNDS, arrivals),
    ):
        _mark(axes, places[failed], "x", "failed")
        if axes is errors and _is_wide(shown):
            axes.set_yscale("log")
        else:
            top = 1.12 * np.nan_to_num(shown).max() or 1
            axes.set_ylim(-0.03 * top, top)
        if not are_numbers:
            _name_columns(axes, values)
        elif _is_wide(places) and np.median(places) < places.max() / 4:  # as 1, 10, 100
            axes.set_xscale("log")
        style.dress(axes, style.verbatim(key), up)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1.02), ncol=2, frameon=False)


def _mark(axes: Axes, places: NDArray[np.float64], marker: str, label: str) -> None:
    """Along the top edge, for the combinations that have no number."""
    if len(places):
        top, along = np.ones(len(places)), axes.get_xaxis_transform()
        axes.plot(places, top, f"k{marker}", transform=along, clip_on=False, label=label)


def _draw_map(axes: Axes, sweep: Sweep, keys: Sequence[str], name: str, title: str) -> None:
    """The last key runs across, and all combinations of the others run up."""
    *up, across = keys
    cells = _column(sweep, name).reshape(-1, len(sweep.vary[across]))
    known = cells[~np.isnan(cells)]
    norm = (
        LogNorm(known.min(), known.max())
        if _is_wide(cells)
        else Normalize(0, known.max(initial=0) or 1)
    )
    image = axes.imshow(
        cells, cmap="cividis", norm=norm, origin="lower", aspect="auto", interpolation="nearest"
    )
    axes.figure.colorbar(image, ax=axes)
    has_room = cells.shape[1] <= _MOST_NUMBERED[0] and len(cells) <= _MOST_NUMBERED[1]
    for ((y, x), cell), row in zip(np.ndenumerate(cells), sweep.rows, strict=True):
        if has_room:
            missing = "never" if name == "rounds_to_tolerance" else "none"
            text = f"{cell:.0f}" if 10 <= cell < 1e5 else f"{cell:.2g}"
            text = "failed" if row.status == "failed" else missing if np.isnan(cell) else text
            color = "white" if not np.isnan(cell) and norm(cell) < 0.55 else "black"
            axes.text(x, y, text, ha="center", va="center", fontsize=8, color=color)
        elif row.status == "failed":
            axes.plot(x, y, "x", color=style.BLACK, markersize=4)
    lines = [*itertools.product(*(sweep.vary[key] for key in up))]
    shown = range(0, len(lines), 1 + (len(lines) - 1) // _MOST_TICKS)
    axes.set_yticks(shown, [", ".join(map(_label, lines[n])) for n in shown])
    _name_columns(axes, sweep.vary[across])
    axes.set(xlabel=style.verbatim(across), ylabel=", ".join(map(style.verbatim, up)), title=title)


def _name_columns(axes: Axes, values: Sequence[Any]) -> None:
    shown = range(0, len(values), 1 + (len(values) - 1) // _MOST_TICKS)
    labels = [_label(values[n]) for n in shown]
    is_crowded = len(labels) * max(map(len, labels)) > 40
    axes.set_xticks(shown, labels, rotation=40 * is_crowded, ha="right" if is_crowded else "center")
    axes.set_xlim(-0.5, len(values) - 0.5)


def _label(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else style.verbatim(spelled(value))
