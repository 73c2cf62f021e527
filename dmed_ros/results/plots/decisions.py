"""The decisions, over the estimates."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from dmed_ros.consensus.spaces import SPACES
from dmed_ros.results.plots import style
from dmed_ros.results.result import Result

_MOST_NUMBERED = 20


def draw_decisions(
    axes: Axes,
    result: Result,
    across: NDArray[np.float64],
    medians: NDArray[np.float64],
    field: int,
) -> None:
    """A diamond where a first robot learned each, and a bar from there to the last robot.

    `across` and `medians` are each row's, as they are drawn.
    """
    if not (decisions := result.decisions):
        return
    rounds = np.array([(each.first_round, each.last_round) for each in decisions])
    first, last = np.interp(rounds, result.round, across).T
    rows = result.round.searchsorted(rounds[:, 0]).clip(max=len(medians) - 1)
    space = SPACES[result.space]
    points = np.array([space.filled(each.value) for each in decisions])
    values = space.beside(points, np.nan_to_num(medians[rows]))[:, field].clip(*axes.get_ylim())
    axes.hlines(values, first, last, style.BLACK, linewidth=2.5, zorder=4)
    axes.plot(first, values, "D", color=style.BLACK, mfc="white", zorder=5, label="decision")
    for n in style.spaced(len(decisions), _MOST_NUMBERED):
        number, place = str(decisions[n].number), (first[n], values[n])
        axes.annotate(number, place, (0, 7), textcoords="offset points", ha="center", gid="number")
