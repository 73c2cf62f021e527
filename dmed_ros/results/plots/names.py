"""Robots' names beside their dots, wherever there is room."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox
from numpy.typing import NDArray

_SIDES = [(1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (0, 1), (-1, 0), (0, -1)]
_GAP_POINTS = 1.5
_SAMPLES = 100  # along a link


def draw_names(
    axes: Axes,
    names: Sequence[str],
    places: NDArray[np.float64],
    lines: NDArray[np.float64],
    radius_points: float,
) -> None:
    """Each goes on the side with the fewest `lines`. Call this last: it needs the final layout.

    A name that would cover a dot or another name on every side is left out.
    """
    axes.figure.canvas.draw()
    pixels, reach = axes.transData.transform, radius_points + _GAP_POINTS
    dots, radius = pixels(places), radius_points * axes.figure.dpi / 72
    taken: list[Bbox] = []
    ink = pixels(np.linspace(lines[:, 0], lines[:, 1], _SAMPLES).reshape(-1, 2))
    for name, place in zip(names, places, strict=True):
        label = axes.annotate(name, place, (0, 0), textcoords="offset points", fontsize=8)
        label.set_in_layout(False)
        free = []
        for x, y in _SIDES:
            look = {
                "position": np.array([x, y]) * reach / math.hypot(x, y),
                "ha": ("right", "center", "left")[x + 1],
                "va": ("top", "center", "bottom")[y + 1],
            }
            label.update(look)
            box = label.get_window_extent()
            clearance = np.hypot(*(dots - dots.clip(box.min, box.max)).T).min()
            is_inside = axes.bbox.count_contains(box.corners()) == 4
            if is_inside and clearance > radius and not box.count_overlaps(taken):
                free.append((box.padded(radius / 2).count_contains(ink), look, box))
        if free:
            _, look, box = min(free, key=lambda side: side[0])
            label.update(look)
            taken.append(box)
        else:
            label.remove()
