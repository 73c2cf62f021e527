"""Looking samples up by time."""

import numpy as np
from numpy.testing import assert_array_equal

from dmed_ros.scenario.files.recording import Recording

NAN = np.nan
RECORDING = Recording.from_samples(
    ["a", "b", "c"], ["x", "y"], [7, 5, 6], [0, 0, 2], [[3, 4], [1, 2], [5, 6]]
)


def test_the_latest_sample_holds():
    assert RECORDING.seconds == 2
    assert np.isnan(RECORDING.at(-1)).all()
    assert_array_equal(RECORDING.at(0.9), [[1, 2], [NAN, NAN], [NAN, NAN]])
    assert_array_equal(RECORDING.at(1), [[1, 2], [NAN, NAN], [5, 6]])
    assert_array_equal(RECORDING.at(1e9), [[3, 4], [NAN, NAN], [5, 6]])


def test_among_keeps_the_time_origin():
    chosen = RECORDING.among(["stranger", "c"])
    assert np.isnan(chosen.at(0)).all()
    assert_array_equal(chosen.at(1), [[NAN, NAN], [5, 6]])
    assert np.isnan(chosen.among(["a"]).at(5)).all()


def test_a_round_that_falls_on_a_sample_sees_it():
    rounds = np.arange(1000)
    recording = Recording.from_samples(["a"], ["x"], rounds * 3 / 10, rounds * 0, rounds)
    assert [recording.at(n * 0.3)[0, 0] for n in range(1000)] == list(range(1000))
