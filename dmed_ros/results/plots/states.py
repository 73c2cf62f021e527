"""A lane for each robot of a recording, that shows when it was settled, not settled or lost."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from numpy.typing import NDArray

from dmed_ros.results.fleet import LOST, SETTLED, UNSETTLED
from dmed_ros.results.plots import style

MOST_LANES = 40

_MOST_STRETCHES = 400  # across, so that the shortest is still wider than a pixel
_LOOKS = {
    SETTLED: ("settled", style.GREEN, 0.25),  # the heights differ too, for print without color
    UNSETTLED: ("not settled", style.ORANGE, 0.55),
    LOST: ("lost", style.BLACK, 0.85),
}


def draw_states(
    axes: Axes, robots: tuple[str, ...], seconds: NDArray[np.float64], worst: NDArray[np.int64]
) -> None:
    """Row k of `worst` lasts until `seconds[k]`. If rows have to share room, the worst shows."""
    starts = np.arange(0, len(seconds), -(-len(seconds) // _MOST_STRETCHES))
    worst = np.maximum.reduceat(worst, starts)
    edges = np.append(seconds[np.maximum(starts - 1, 0)], seconds[-1])
    shown = np.sort(np.argsort(-worst.sum(axis=0), kind="stable")[:MOST_LANES])
    for lane, states in enumerate(worst.T[shown]):
        changes = np.flatnonzero(np.diff(states, prepend=-1, append=-1))
        spans = np.column_stack([edges[changes[:-1]], np.diff(edges[changes])])
        for state, (name, color, height) in _LOOKS.items():
            if len(chosen := spans[states[changes[:-1]] == state]):
                label = f"{robots[shown[lane]]}: {name}"
                axes.broken_barh(chosen, (lane - height / 2, height), facecolor=color, label=label)
    style.dress(axes, "seconds", "")
    axes.grid(False, axis="y")
    axes.set_yticks(range(len(shown)), [style.verbatim(robots[robot]) for robot in shown])
    axes.set_ylim(len(shown) - 0.5, -0.5)
    keys = [Patch(color=color, label=name) for name, color, _ in _LOOKS.values()]
    axes.legend(handles=keys, loc="lower center", bbox_to_anchor=(0.5, 1), ncol=3, frameon=False)
    if len(shown) < len(robots):
        style.footnote(axes, f"the {len(shown)} of {len(robots):,} robots with the most trouble")
