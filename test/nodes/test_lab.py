"""The checks that the other tests lean on can fail."""

import itertools

import pytest
from std_msgs.msg import Float64

from dmed_ros.nodes.toolkit.wire import LATCHED


def test_an_estimate_that_only_passes_through_a_value_does_not_agree(lab):
    publisher = lab.node.create_publisher(Float64, "/a/median", LATCHED)
    values = itertools.cycle([5.0, 5.0, 5.0, 9.0])
    lab.every(0.02, lambda: publisher.publish(Float64(data=next(values))))
    lab.agree("a", 7, 2)
    with pytest.raises(AssertionError, match="timed out"):
        lab.agree("a", 5, 1, timeout=2)


def test_nor_does_one_that_was_right_before_its_robot_fell_silent(lab):
    timer = lab.publish("/a/median", Float64(data=5.0), qos=LATCHED)
    lab.agree("a", 5, 0)
    timer.cancel()
    with pytest.raises(AssertionError, match="timed out"):
        lab.agree("a", 5, 0, timeout=1)
