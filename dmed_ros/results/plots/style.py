"""The look that all pictures share."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

from dmed_ros.results.result import Result

# Okabe and Ito's colors, which color-blind readers can tell apart. Lines differ in dashes too.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK = "#CC79A7", "#56B4E9", "#000000"
LINES = (
    (BLUE, "-"),
    (VERMILION, "--"),
    (GREEN, "-."),
    (ORANGE, (0, (5, 1, 1, 1, 1, 1))),
    (PURPLE, (0, (2, 1))),
    (SKY, (0, (8, 2))),
)
LIMIT = (BLACK, ":")

_MOST_ROWS = 2000


def line(number: int) -> tuple[str, Any]:
    """A color and dashes. The colors come round again dotted, and then with other dashes."""
    turn, color = divmod(number, len(LINES))
    dashes = ":" if turn == 1 else LINES[(color + max(turn - 1, 0)) % len(LINES)][1]
    return LINES[color][0], dashes


def new_figure(width: float = 8.0, height: float = 4.5) -> Figure:
    """A figure that pyplot does not know, so that the user's backend does not matter."""
    figure = Figure(figsize=(width, height), dpi=130, constrained_layout=True)
    FigureCanvasAgg(figure)
    return figure


def dress(axes: Axes, across: str, up: str) -> None:
    axes.set_xlabel(across)
    axes.set_ylabel(up)
    axes.grid(color="0.92")
    axes.set_axisbelow(True)
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)


def footnote(axes: Axes, text: str) -> None:
    """A line below the axis label, and below any earlier such line: the texts with no `gid`."""
    offset = 0, -36 - 12 * sum(each.get_gid() is None for each in axes.texts)
    axes.annotate(
        text, (1, 0), offset, "axes fraction", "offset points", ha="right", va="top", size=9
    )


def verbatim(text: str) -> str:
    """Keep matplotlib from reading a user's label as mathematics, and a long one from spilling."""
    return (text if len(text) <= 32 else f"…{text[-31:]}").replace("$", r"\$")


def caption(result: Result) -> str:
    where = "on ROS 2" if result.engine == "ros" else "simulated"
    return f"{len(result.robots):,} robots, rule {verbatim(result.rule)}, {where}"


def spaced(count: int, most: int) -> NDArray[np.intp]:
    """Up to `most` evenly spaced indices, with the first and the last."""
    return np.unique(np.linspace(0, count - 1, most).astype(np.intp))


def thinned(rows: int, *, log: bool = False) -> NDArray[np.intp]:
    """About as many rows as the picture has room for, with the first and the last."""
    if rows <= _MOST_ROWS:
        return np.arange(rows)
    picked = (np.geomspace if log else np.linspace)(1, rows, _MOST_ROWS)
    return np.unique(picked.round().astype(np.intp)) - 1
