"""What the pictures show."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from dmed_ros.results import load_result, save_result
from dmed_ros.results.plots import (
    error_figure,
    estimates_figure,
    network_figure,
    paper_figure,
    sweep_figure,
)
from dmed_ros.results.sweep import Row, Sweep
from dmed_ros.simulation import simulate
from dmed_ros.simulation.paper import REFERENCE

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
    assert "as far as 1e+09" in axes.texts[-1].get_text()


def test_a_saved_run_shows_who_was_broken_from_when_and_when_it_was_settled(tmp_path):
    events = [{"round": 20, "stuck": {2: 85}}, {"round": 30, "stuck": {3: 3.5}}]
    result = simulate(BASE, rule="census", robots=7, events=events)
    save_result(result, tmp_path)
    axes = estimates_figure(load_result(tmp_path)).axes[0]
    drawn = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    assert drawn["broken reading, above"].get_xdata()[0] == 21
    assert drawn["broken reading"].get_xydata()[0].tolist() == [31, 3.5]
    assert axes.texts[0].get_text() == "broken: robot_2 at 85, robot_3 at 3.5"
    x, height = drawn["share of robots settled"].get_paths()[0].vertices.T
    assert x[height > 0].min() == result.round[result.settled > 0][0] - 1 > 5


def test_headings_are_drawn_without_a_jump_and_their_noise_is_not_called_broken():
    axes = estimates_figure(
        simulate(Path(__file__).parents[1] / "faults/heading/scenario.yaml")
    ).axes[0]
    assert np.ptp(axes.get_ylim()) < 0.5
    assert not axes.texts


def test_a_median_that_moves_gets_a_linear_time_axis():
    still, moving = ([{"round": 30, "leave": robots}] for robots in ([1, 5], [1, 2]))
    assert error_figure(simulate(BASE, events=still)).axes[0].get_xscale() == "log"
    assert error_figure(simulate(BASE, events=moving)).axes[0].get_xscale() == "linear"


def assert_apart(boxes):
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


def test_the_estimates_notes_cover_no_data_and_no_other_label():
    figure = estimates_figure(
        simulate(BASE, {"sensors.values": [[1, 1], [2, 2], [3, 3], [4, 4], [1e9, 1e9]]})
    )
    figure.canvas.draw()
    labels = [label for axes in figure.axes for label in (*axes.texts, axes.xaxis.label)]
    assert len(labels) == 6
    assert_apart(
        each.get_window_extent() for each in (*labels, *figure.axes, figure.axes[0].get_legend())
    )


def test_the_networks_names_cover_no_robot_and_no_other_name():
    result = simulate("paper", rounds=1)
    figure = network_figure(result)
    figure.canvas.draw()
    axes = figure.axes[0]
    boxes = [name.get_window_extent() for name in axes.texts]
    assert len(boxes) == 40
    assert_apart(boxes)
    dots = axes.transData.transform(result.places)
    radius = np.sqrt(axes.collections[-1].get_sizes()[0]) / 2 * figure.dpi / 72
    assert min(np.hypot(*(dots - dots.clip(b.min, b.max)).T).min() for b in boxes) > radius


def test_the_papers_reference_bars_stand_apart_and_have_their_ranges():
    result = simulate({"robots": 5}, {"sensors.noise": 1})
    figure = paper_figure(dict.fromkeys("abcd", result), [*REFERENCE.values()])
    figure.canvas.draw()
    bars = [line for line in figure.axes[1].lines if line.get_marker() == "_"]
    assert (len(bars), tuple(bars[0].get_ydata())) == (12, (0.18, 0.26))
    assert_apart(bar.get_window_extent(figure.canvas.get_renderer()) for bar in bars)


def swept(vary, errors):
    """A made-up sweep, in which a row with no error has failed."""
    values = (dict(zip(vary, each, strict=True)) for each in itertools.product(*vary.values()))
    rows = (
        Row(each, "failed") if error is None else Row(each, "ok", late_error=error)
        for each, error in zip(values, errors, strict=True)
    )
    figure = sweep_figure(Sweep(vary, 1, tuple(rows)))
    figure.canvas.draw()
    return figure


def test_a_sweep_of_one_key_is_curves_in_the_order_of_its_numbers():
    axes = swept({"rule": ["dmed"], "seed": [3, 1, 2]}, [0.3, 0.1, None]).axes[0]
    drawn = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    curve = drawn["mean, last tenth of the run"].get_xydata()
    np.testing.assert_array_equal(curve, [[1, 0.1], [2, np.nan], [3, 0.3]])
    assert (axes.get_xlabel(), [*drawn["failed"].get_xdata()]) == ("seed", [2])


def test_a_sweep_of_two_keys_is_a_heat_map():
    vary = {"rule": ["dmed", r"$\nonsense$"], "seed": [1, 2, 3]}
    axes = swept(vary, [1, 2, 3, 4, None, 6]).axes[0]
    assert axes.images[0].get_array().tolist() == [[1, 2, 3], [4, None, 6]]
    assert (axes.get_xlabel(), axes.get_yticklabels()[0].get_text()) == ("seed", "dmed")
    assert [text.get_position() for text in axes.texts if text.get_text() == "failed"] == [(1, 1)]


def test_a_name_stays_text():
    result = simulate(BASE, {"sensors.values": [1, 2, 3, 4, 85]})
    figure = estimates_figure(replace(result, robots=(*"abcd", r"$\nonsense$")))
    figure.canvas.draw()
    assert r"\$\nonsense\$ at 85" in figure.axes[0].texts[0].get_text()


@pytest.mark.slow
@pytest.mark.sampled(2)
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
