"""The sensor models."""

import numpy as np
import pytest

from dmed_ros.network.draws import Draws, Stream
from dmed_ros.scenario import load_scenario
from dmed_ros.scenario.sensors import Noise, Sensor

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


def test_readings_are_rounded_after_the_noise():
    noisy, rounded = (
        sensor.readings(TRUTH, 0, Draws(0, Stream.NOISE, trials=1000))
        for sensor in (Sensor(noise=1), Sensor(noise=1, resolution=0.5))
    )
    assert np.all(rounded % 0.5 == 0)
    assert np.abs(rounded - noisy).max() == pytest.approx(0.25, abs=0.01)


def test_spikes_replace_whole_readings_at_their_rate_and_leave_the_noise_alone():
    truth = np.array([[5.0, 50.0], [np.nan, np.nan]])
    spikes = {"chance": 0.1, "value": [-127, 0.3]}

    def read(sensor, trials):
        draws = Draws(0, Stream.NOISE, trials)
        return np.array([sensor.readings(truth, t, draws) for t in range(200)])

    sound = read(Sensor(noise=1, resolution=0.5), 100)
    spiky = read(Sensor(noise=1, resolution=0.5, spikes=spikes), 100)
    spiked = spiky[:, 0, :1] == -127
    assert spiked.mean() == pytest.approx(0.1, abs=0.01)
    assert np.array_equal(spiky[:, 0], np.where(spiked, [[-127], [0.3]], sound[:, 0]))
    assert np.isnan(spiky[:, 1]).all()
    alone = read(Sensor(noise=1, resolution=0.5, spikes=spikes), 1)
    assert np.array_equal(alone[:, 0], spiky[:, 0, :, :1])


@pytest.mark.parametrize(
    ("drift", "added"),
    [
        ({"slope": 0.02}, [0.1, 0.1]),
        ({"slope": [1, -2]}, [5, -10]),
        ({"amplitude": 3, "period_seconds": 60}, [1.5, 1.5]),
        ({"slope": 1, "amplitude": [3, 0], "period_seconds": 20}, [8, 5]),
    ],
)
def test_drift_moves_every_true_value_but_a_stuck_one(drift, added):
    sensors = {"values": [[1, 10], [2, 20]], "drift": drift}
    truth = load_scenario({"sensors": sensors, "events": [{"round": 9, "stuck": {2: 7}}]}).truth
    assert truth.at(0).tolist() == [[1, 10], [2, 20]]
    np.testing.assert_allclose(truth.at(50), [np.add([1, 10], added), [7, 7]])


def test_drift_goes_by_the_time_of_a_recording(tmp_path):
    (tmp_path / "log.csv").write_text("time,a,b\n0,1,2\n60,11,12\n")
    sensors = {"file": tmp_path / "log.csv", "seconds_per_round": 30, "drift": {"slope": 0.1}}
    truth = load_scenario({"sensors": sensors}).truth
    np.testing.assert_allclose([truth.at(1), truth.at(2)], [[[4], [5]], [[17], [18]]])
