"""`literal: true` is the paper's equations, and nothing else."""

import numpy as np
import pytest
from consensus.group import Group, line

from dmed_ros.scenario import load_scenario
from dmed_ros.simulation.run import run


def test_three_rounds_worked_by_hand():
    """On a line of three, with αₜ = 1/(t+1), βₜ = 1/4, γₜ = 12/(t+1)² and a plain mean for θ̄."""
    gains = {"alpha0": 1, "tau1": 1, "beta0": 0.25, "tau2": 0, "gamma0": 12, "tau3": 2}
    group = Group([1, 2, 10], line(range(3)), rule="dmed", literal=True, c_mu=1, mu=1, **gains)

    # x and θ̄ both start at 0, so nothing moves. θ̄ becomes (1, 2, 10).
    assert group.run(1).estimates() == [0, 0, 0]

    # x = ½ clip((1, 2, 10), ±3). θ̄ becomes (2, 2, 8).
    group.values = {0: 3, 1: 2, 2: 6}
    assert group.run(1).estimates() == [0.5, 1, 1.5]

    # x = (½, 1, 1½) − ¼ (−½, 0, ½) + ⅓ clip((1½, 1, 6½), ±4/3)
    assert group.run(1).estimates() == pytest.approx([77 / 72, 4 / 3, 131 / 72], abs=1e-15)


def matrix_form(adjacencies, readings):
    """x(t+1) = (I − βₜ L(t)) x(t) − αₜ clip(x(t) − θ̄(t), ±γₜ), with the paper's gains."""
    x = average = np.zeros(len(readings[0]))
    for t, (adjacency, reading) in enumerate(zip(adjacencies, readings, strict=True)):
        alpha, beta, gamma = 1 / (t + 1) ** 0.6, 0.1 / (t + 1) ** 0.2, 20 / (t + 1) ** 0.3
        laplacian = np.diag(adjacency.sum(axis=1)) - adjacency
        x = x - beta * laplacian @ x - alpha * np.clip(x - average, -gamma, gamma)
        average = average + min(1, 10 / (t + 1) ** 0.9) * (reading - average)
        yield x


def test_robots_follow_the_matrix_form_on_a_changing_graph_with_noisy_readings():
    random = np.random.default_rng(0)
    upper = np.triu(random.random((120, 7, 7)) < 0.4, 1)
    adjacencies = (upper | upper.transpose(0, 2, 1)).astype(float)
    readings = np.array([-30, 1, 2, 3, 5, 8, 90]) + random.normal(0, 2, (120, 7))
    group = Group([0] * 7, rule="dmed", literal=True)
    # What is sent in one round is heard in the next.
    for expected, reading, following in zip(
        matrix_form(adjacencies, readings), readings, np.roll(adjacencies, -1, 0), strict=True
    ):
        group.values = dict(enumerate(reading))
        group.dropped = {(a, b) for a, b in group.links if not following[a, b]}
        np.testing.assert_allclose(group.run(1).estimates(), expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("topology", ["ring", "star", "grid", "complete", "geometric"])
@pytest.mark.parametrize("bias", [0, 10])
def test_the_simulator_follows_the_matrix_form(topology, bias):
    given = {"robots": 15, "rounds": 300, "sensors": {"values": {"step": 4}, "bias": bias}}
    scenario = load_scenario(given, {"network.topology": topology, "estimator.literal": True})
    adjacency = np.zeros((15, 15))
    adjacency[scenario.network.receivers, scenario.network.senders] = 1
    readings = [1 + 4 * np.arange(15) + bias / (t + 1) for t in range(300)]
    expected = list(matrix_form([adjacency] * 300, readings))
    result = run(scenario)
    np.testing.assert_allclose(result.history[..., 0], expected, rtol=0, atol=1e-9)
    np.testing.assert_allclose(list(result.estimates.values()), expected[-1], rtol=0, atol=1e-9)
