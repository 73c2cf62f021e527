"""When a sensor is silent, by its own pace."""

import pytest

from dmed_ros.sensing.pace import Pace


def paced(intervals, given=None):
    pace = Pace(given)
    for seconds in (0.1, *intervals):
        pace.advance(seconds, has_arrival=True)
    return pace


@pytest.mark.parametrize(
    ("intervals", "given", "timeout"),
    [
        ([], None, 31),
        ([0.1] * 9, None, 5),
        ([1, 1], None, 5),
        ([8], None, 24),
        ([25, 25, 25], None, 75),
        ([0.1] * 9 + [600] + [0.1] * 9, None, 5),  # one outage
        ([0.1, 0.1, 20] * 3, None, 60),  # bursts
        ([8, 8], 2, 2),
    ],
)
def test_the_timeout(intervals, given, timeout):
    pace = paced(intervals, given)
    assert (pace.is_in_time(timeout), pace.is_in_time(timeout + 0.1)) == (True, False)


def test_a_timeout_of_0_is_none():
    assert paced([1, 1], 0).is_in_time(1e9)


def test_a_sensor_that_is_slower_than_its_timeout_may_follow_and_a_fast_one_not():
    assert paced([10, 10], 5).may_follow(9)
    assert not paced([0.1] * 9).may_follow(5.1)
    assert not paced([600]).may_follow(32)


@pytest.mark.parametrize(
    ("intervals", "is_stream"),
    [
        ([6], False),
        ([6, 6], True),
        ([2, 6, 6.1], True),
        ([6, 6, 6, 12], True),
        ([0.1, 0.1], False),
        ([0.1, 3, 1, 2], True),
        ([7, 60, 19, 300], False),
    ],
)
def test_a_stream_keeps_a_pace(intervals, is_stream):
    assert paced(intervals).is_stream == is_stream
