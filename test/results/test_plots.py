"""What the pictures show."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from dmed_ros.results import load_result, save_result
from dmed_ros.results.plots import error_figure, estimates_figure, network_figure
from dmed_ros.simulation import simulate

BASE = {"robots": 5, "rounds": 60, "estimator": {"rule": "tracking"}}


def test_the_estimates_and_the_errors_are_the_results_own():
    result = simulate(BASE, {"sensors.noise": 1}, trials=3)
    readings, lines = (
        each.get_segments() for each in estimates_figure(result).axes[0].collections[:2]
    )
    assert [set(line[:, 1]) for line in readings] == [{1}, {2}, {3}, {4}, {5}]
    np.testing.assert_array_equal([line[:, 1] for line in lines], result.history[..., 0].T)
    axes = error_figure(result).axes[0]
    assert (axes.get_xscale(), axes.get_yscale(), len(axes.collections)) == ("log", "log", 3)
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), result.error["worst"])


def test_a_broken_sensor_does_not_flatten_the_others():
    axes = estimates_figure(simulate(BASE, {"sensors.values": [1, 2, 3, 4, 1e9]})).axes[0]
    assert axes.get_ylim()[1] < 10
    assert "as far as 1e+09" in axes.texts[0].get_text()


def test_a_saved_run_shows_who_was_broken_from_when_and_when_it_was_settled(tmp_path):
    events = [{"round": 20, "stuck": {2: 85}}, {"round": 30, "stuck": {3: 3.5}}]
    result = simulate(BASE, rule="census", robots=7, events=events)
    save_result(result, tmp_path)
    axes = estimates_figure(load_result(tmp_path)).axes[0]
    drawn = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    assert drawn["broken reading, above"].get_xdata()[0] == 21
    assert drawn["broken reading"].get_xydata()[0].tolist() == [31, 3.5]
    assert axes.get_title("right") == "broken: robot_2 at 85, robot_3 at 3.5"
    x, height = drawn["share of robots settled"].get_paths()[0].vertices.T
    assert x[height > 0].min() == result.round[result.settled > 0][0] - 1 > 5


def test_headings_are_drawn_without_a_jump_and_their_noise_is_not_called_broken():
    axes = estimates_figure(
        simulate(Path(__file__).parents[1] / "faults/heading/scenario.yaml")
    ).axes[0]
    assert np.ptp(axes.get_ylim()) < 0.5
    assert not axes.get_title("right")


def test_a_name_stays_text():
    result = simulate(BASE, {"sensors.values": [1, 2, 3, 4, 85]})
    figure = estimates_figure(replace(result, robots=(*"abcd", r"$\nonsense$")))
    figure.canvas.draw()
    assert r"\$\nonsense\$ at 85" in figure.axes[0].get_title("right")


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning", "ignore:.*deprecated")
@pytest.mark.parametrize(
    "changes",
    [
        {"robots": 1, "rounds": 1},
        {"sensors.values": [0] * 5, "network.edges": [[1, 2], [3, 4]]},
        {"sensors.values": {"first": [1, 1e300]}},
        {"events": [{"round": 30, "leave": [1, 2, 3, 4, 5]}]},
        {"rule": "census", "estimator.space": "earth", "sensors.values": {"first": [87, 178]}},
        {"rule": "census", "estimator.space": "rotation", "sensors.values": [[0] * 4] * 5},
    ],
    ids=["one point", "no error, split", "huge fields", "everyone leaves", "earth", "no vote"],
)
def test_odd_runs_are_drawn_with_labeled_axes(changes):
    result = simulate(BASE, changes)
    for draw in (estimates_figure, error_figure, network_figure):
        figure = draw(result)
        figure.canvas.draw()
        assert figure.axes[0].get_xlabel() and figure.axes[0].get_ylabel()
        assert np.isfinite(figure.axes[0].get_ylim()).all()
