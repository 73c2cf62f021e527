"""The paper's experiment."""

import pytest

from dmed_ros.simulation.paper import reproduce


@pytest.mark.slow
def test_the_curves_lie_in_the_papers_order_and_near_the_independent_run():
    curves = reproduce(trials=30).curves
    for round_ in (100, 300):
        errors = [curve.at(round_) for curve in curves]
        assert errors == sorted(errors, reverse=True)
    for curve in curves:
        assert abs(curve.lambda2 - curve.connectivity) < 0.05
        assert len(curve.reference) == 3
        for round_, (low, high) in curve.reference.items():
            assert 0.9 * low <= curve.at(round_) <= high + 1e-4
