"""`simulate`, for notebooks and scripts."""

import networkx as nx
import numpy as np
import pytest

from dmed_ros.errors import SettingsError
from dmed_ros.simulation import progress, simulate


@pytest.mark.parametrize("changes", [{}, {"rule": "tracking"}, {"estimator.literal": True}])
def test_a_seed_fixes_the_numbers_and_the_first_trial(changes):
    one, many, again = (simulate("paper", changes, rounds=40, trials=n) for n in (1, 3, 3))
    np.testing.assert_allclose(one.history, many.history, rtol=1e-12)
    np.testing.assert_array_equal(many.error["mean"], again.error["mean"])
    assert not np.array_equal(one.error["mean"], many.error["mean"])
    assert one.estimates != simulate("paper", changes, rounds=40, seed=2).estimates


def test_any_networkx_graph_will_do():
    result = simulate(graph=nx.grid_2d_graph(3, 3), rule="tracking", rounds=300)
    assert result.estimates == pytest.approx({f"robot_{n}": 5 for n in range(1, 10)}, abs=0.01)
    assert len(result.links) == 24


def test_a_directed_graph_keeps_its_names_directions_and_delivery():
    graph = nx.DiGraph([("a", "b", {"delivery": 0.5}), ("b", "a"), ("c", "a")])
    result = simulate(graph, rounds=50, rule="tracking")
    assert result.robots == ("a", "b", "c")
    assert sorted(result.links.tolist()) == [[0, 1, 0.5], [1, 0, 1], [2, 0, 1]]
    assert result.estimates["c"] == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"graph": [(1, 2)]}, "expected a networkx graph, found list"),
        ({"graph": nx.Graph()}, "at least one node"),
        ({"graph": nx.Graph([(1, 2, {"delivery": 80})])}, "edge 1, 2: delivery: expected a number"),
        ({"trials": 0}, "trials: expected a whole number"),
        ({"round": 5}, "did you mean 'rounds'"),
        ({"sensors": {"topic": "temp"}}, "a live topic exists only on ROS"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(SettingsError, match=message):
        simulate(**arguments)


def test_a_run_that_blows_up_says_so_and_stays_finite():
    with pytest.warns(UserWarning, match="the run diverged"):
        result = simulate({"robots": 101, "rounds": 200, "estimator": {"literal": True}})
    assert np.isfinite(result.history).all()


def test_a_long_run_reports_its_progress_on_stderr(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    simulate({"robots": 3, "rounds": 50}, progress=True)
    out, err = capsys.readouterr()
    assert (out, len(err.splitlines())) == ("", 10)
    assert err.endswith("simulating: 100% (50/50 rounds)\n")


@pytest.mark.sampled(2)
@pytest.mark.parametrize(
    ("name", "median", "most"),
    [
        ("paper", [20, 21], 0.5),
        ("comings_and_goings", [22.5, 22.5], 0.1),
        ("corridor", [101_320, 101_320], 2),
        ("weather", [[21.1, 21.1], [101_325, 101_325], [0.45, 0.45]], 0.01),
        ("gossip", [4, 4], 0.3),
    ],
)
def test_the_examples_end_where_their_comments_say(name, median, most):
    result = simulate(name)
    assert result.true_median == median
    assert result.error["worst"][-1] < most
