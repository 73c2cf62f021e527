"""The paper's theorem and lemmas as seeded runs, each of which a broken rule has to fail.

Two settings break the rule exactly as deleting code would: an endless `gamma0` removes the clip,
and an endless `c_mu` the averaging. The values are skewed, so that their mean is no answer.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

from dmed_ros.scenario import load_scenario
from dmed_ros.simulation.run import play, rule_engine

ROUNDS, TRIALS = 2000, 24
EARLY, LATE = slice(100, 200), slice(1000, 2000)  # a decade apart
TAU1, TAU2, TAU3, MU = 0.6, 0.2, 0.3, 0.9

BROKEN = {"clip": {"estimator.gamma0": 1e50}, "averaging": {"estimator.c_mu": 1e50}}
ODD = [2, 40, 4, 3, 15]  # the median is 4
GOSSIP = {"network": {"topology": "complete", "gossip": True}, "estimator.beta0": 1}
CASES = {
    "odd": {},
    "even": {"sensors.values": [2, 40, 4, 3, 15, 4.2]},
    "gossip": GOSSIP,
    "bias fades slowly": {"sensors.bias": 3, "sensors.bias_decay": 0.7},
    "bias fades fast": {"sensors.bias_decay": 2},
    "no noise": {"sensors.noise": 0, "sensors.bias": 0},
    "laplace": {"sensors.noise_model": "laplace"},
    "heavy tails": {"sensors.noise_model": "student", "sensors.noise": 3},
}
# The theorem asks for distinct values, and knows no guards.
BEYOND = {
    "repeated values": {"sensors.values": [4, 40, 4, 1, 15]},
    "gossip with guards": {
        "network": GOSSIP["network"],
        "estimator": {"rule": "dmed"},
        "sensors.values": [2, 9, 4, 3, 7],
    },
}


class Course(NamedTuple):
    """Each round's mean over the trials."""

    distance: np.ndarray  # of the worst robot from Θ
    disagreement: np.ndarray  # ‖x − mean(x)‖
    reading_error: np.ndarray  # (θ̄ − θ)²


@cache
def course(case, without=None):
    base = {
        "seed": 7,
        "rounds": ROUNDS,
        "network": {"topology": "ring", "dropout": 0.3},
        "sensors": {"values": ODD, "noise": 2, "bias": 10},
        "estimator": {"literal": True, "gamma0": 5, "beta0": 0.4, "c_mu": 3},
    }
    scenario = load_scenario(base, (CASES | BEYOND)[case] | BROKEN.get(without, {}))
    assert not scenario.verify(), "the theorem's conditions must hold"
    engine, truth = rule_engine(scenario, TRIALS), scenario.truth.at(0)
    rows = [(x[:, 0], engine.average[:, 0].copy()) for x, _ in play(scenario, engine, TRIALS)]
    x, average = np.moveaxis(np.array(rows), 1, 0)
    ordered = np.sort(truth[:, 0])
    nearest = np.clip(x, ordered[(len(ordered) - 1) // 2], ordered[len(ordered) // 2])
    return Course(
        np.abs(x - nearest).max(axis=1).mean(axis=1),
        np.linalg.norm(x - x.mean(axis=1, keepdims=True), axis=1).mean(axis=1),
        ((average - truth) ** 2).mean(axis=(1, 2)),
    )


def decay(curve):
    """The p for which the curve falls like 1/t^p."""
    return np.log10(curve[EARLY].mean() / curve[LATE].mean())


def theorem_1(run):
    """(t+1)^τ₃ · dist(xₙ, Θ) → 0, and well inside the gap to the next value."""
    return decay(run.distance) > TAU3 and run.distance[-1] < 0.3


def lemma_1(run, delta0):
    """(t+1)^(δ₀−ε) · (θ̄ − θ)² → 0, with ε = 0.05."""
    return decay(run.reading_error) > delta0 - 0.05


def lemma_2(run):
    """(t+1)^(τ₁−τ₂+τ₃−ε) · ‖x − mean(x)‖ → 0, with ε = 0.1."""
    return decay(run.disagreement) > TAU1 - TAU2 + TAU3 - 0.1


@pytest.mark.sampled(2)
@pytest.mark.parametrize("case", CASES)
def test_theorem_1_holds_but_not_without_the_clip(case):
    assert theorem_1(course(case))
    assert not theorem_1(course(case, without="clip"))


@pytest.mark.sampled(2)
@pytest.mark.parametrize("case", [case for case in CASES if case != "no noise"])
def test_theorem_1_fails_on_noisy_readings_without_the_averaging(case):
    assert not theorem_1(course(case, without="averaging"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "delta0"),
    [("odd", MU), ("bias fades fast", MU), ("bias fades slowly", 0.7), ("laplace", MU)],
)
def test_lemma_1_holds_but_not_without_the_averaging(case, delta0):
    assert lemma_1(course(case), delta0)
    assert not lemma_1(course(case, without="averaging"), delta0)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["odd", "even", "gossip", "no noise"])
def test_lemma_2_holds_but_not_without_the_clip(case):
    assert lemma_2(course(case))
    assert not lemma_2(course(case, without="clip"))


@pytest.mark.long
@pytest.mark.parametrize("case", BEYOND)
def test_beyond_the_theorem_the_error_still_shrinks_but_not_with_a_broken_rule(case):
    """Under a tie the error stays in proportion to γₜ, so no faster rate is claimed."""

    def arrives(run):
        return decay(run.distance) > 0.2 and run.distance[-1] < 0.5

    assert arrives(course(case))
    assert not arrives(course(case, without="clip"))
    assert not arrives(course(case, without="averaging"))
