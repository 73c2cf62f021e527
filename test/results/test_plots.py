"""What the pictures show."""

import numpy as np
import pytest

from dmed_ros.results.plots import error_figure, estimates_figure, network_figure
from dmed_ros.simulation import simulate

BASE = {"robots": 5, "rounds": 60, "estimator": {"rule": "tracking"}}


def test_the_estimates_and_the_errors_are_the_results_own():
    result = simulate(BASE, {"sensors.noise": 1}, trials=3)
    lines = estimates_figure(result).axes[0].collections[0].get_segments()
    np.testing.assert_array_equal([line[:, 1] for line in lines], result.history[..., 0].T)
    axes = error_figure(result).axes[0]
    assert (axes.get_xscale(), axes.get_yscale(), len(axes.collections)) == ("log", "log", 3)
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), result.error["worst"])


def test_a_broken_sensor_does_not_flatten_the_others():
    axes = estimates_figure(simulate(BASE, {"sensors.values": [1, 2, 3, 4, 1e9]})).axes[0]
    assert axes.get_ylim()[1] < 10
    assert "as far as 1e+09" in axes.texts[0].get_text()


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning", "ignore:.*deprecated")
@pytest.mark.parametrize(
    "changes",
    [
        {"robots": 1, "rounds": 1},
        {"sensors.values": [0] * 5, "network.edges": [[1, 2], [3, 4]]},
        {"sensors.values": {"first": [1, 1e300]}},
        {"events": [{"round": 30, "leave": [1, 2, 3, 4, 5]}]},
    ],
    ids=["one point", "no error, split", "huge fields", "everyone leaves"],
)
def test_odd_runs_are_drawn_with_labeled_axes(changes):
    result = simulate(BASE, changes)
    for draw in (estimates_figure, error_figure, network_figure):
        figure = draw(result)
        figure.canvas.draw()
        assert figure.axes[0].get_xlabel() and figure.axes[0].get_ylabel()
        assert np.isfinite(figure.axes[0].get_ylim()).all()
