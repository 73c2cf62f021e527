"""The sensor models."""

import numpy as np
import pytest

from dmed_ros.network.draws import Draws, Stream
from dmed_ros.scenario.sensors import Noise

TRUTH = np.array([[5.0], [-1.0]])


@pytest.mark.parametrize(
    ("model", "beyond_three_sigma"),
    [("normal", 0.0027), ("laplace", 0.0144), ("uniform", 0), ("student", 0.0138)],
)
def test_noise_has_its_size_and_its_tails(model, beyond_three_sigma):
    draws = Draws(0, Stream.NOISE, trials=200_000)
    noise = Noise(noise=2, noise_model=model).readings(TRUTH, 0, draws) - TRUTH[..., None]
    assert noise.mean() == pytest.approx(0, abs=0.02)
    assert noise.std() == pytest.approx(2, rel=0.05)
    assert (np.abs(noise) > 6).mean() == pytest.approx(beyond_three_sigma, rel=0.1)


@pytest.mark.parametrize(("decay", "t", "bias"), [(1, 0, 10), (1, 4, 2), (0.5, 3, 5), (0, 99, 10)])
def test_the_bias_fades(decay, t, bias):
    readings = Noise(bias=10, bias_decay=decay).readings(TRUTH, t, Draws(0, Stream.NOISE))
    assert readings.ravel().tolist() == [5 + bias, -1 + bias]
