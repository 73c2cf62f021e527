"""Readings of several publishers, and those that only look like that."""

import random

import pytest

from dmed_ros.consensus.spaces import SPACES
from dmed_ros.sensing.mixing import Mixing
from dmed_ros.sensing.origin import Origin
from dmed_ros.sensing.pace import Pace


def stopped(values, noise=0.02, publishers=2, space="line"):
    """For each reading at 10 Hz, whether it did not count."""
    mixing, pace, draw, found = Mixing(SPACES[space], ["data"]), Pace(), random.Random(1), []
    for value in values:
        pace.advance(0.1, has_arrival=True)
        mixing.advance(0.1, pace)
        mixing.see_readings([[draw.gauss(value, noise)]], publishers)
        found.append(bool(mixing.why))
    return found


@pytest.mark.parametrize("turns", [[20, 85], [20, 21, 22], [85] * 10 + [20], [20] * 55 + [85]])
def test_sources_that_take_turns_stop_the_vote(turns):
    assert all(stopped(turns * 20)[3 * len(turns) :])
    assert not any(stopped(turns * 20, publishers=1))


def test_a_second_source_that_comes_and_goes():
    found = stopped([20] * 100 + [20, 0] * 20 + [20] * 100)
    assert not any(found[:100]) and all(found[104:140]) and not any(found[200:])


@pytest.mark.parametrize(
    ("values", "options"),
    [
        ([0] * 2000, {"noise": 1}),
        ([20] * 100 + [30] * 100, {}),
        ([20] * 100 + [-127] + [20] * 100 + [300] + [20] * 100, {}),
        ([n / 10 for n in range(300)], {}),
        ([179.9, -179.9] * 100, {"space": "degrees"}),
    ],
)
def test_beside_an_idle_publisher_noise_steps_spikes_and_ramps_count(values, options):
    assert not any(stopped(values, **options)[60:])


def test_a_frame_that_changes_once_stops_the_vote_for_5_s():
    mixing, pace = Mixing(SPACES["line"], ["range"]), Pace()
    for frame in ("left", "right"):
        pace.advance(0.1, has_arrival=True)
        mixing.see_origin(Origin(frame))
    mixing.advance(5, pace)
    assert "set sensor_field: range[header.frame_id=left]" in mixing.why
    mixing.advance(0.1, pace)
    assert not mixing.why
