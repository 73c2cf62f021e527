"""What is sent, and when."""

import pytest
import quiet
from consensus.group import census, line

from dmed_ros.consensus import decode


@pytest.mark.parametrize(
    "name",
    [
        "twelve_at_1_hz",
        pytest.param("twelve_at_10_hz", marks=pytest.mark.slow),
        pytest.param("mesh_at_1_hz", marks=pytest.mark.slow),
        pytest.param("mesh_at_10_hz", marks=pytest.mark.long),
    ],
)
def test_the_air_is_quiet_while_the_value_stands_still(name):
    packets, size, unsettled = quiet.measure(name, spacing=0.1, rounds=300)
    *_, most_packets, most_bytes = quiet.ROWS[name]
    assert 0.9 < packets <= most_packets
    assert size <= most_bytes
    assert unsettled < 0.02


def test_a_round_with_nothing_to_say_has_no_packet():
    group = census([1, 2, 3]).run(200)
    assert sum(map(bool, group.sent[0][-100:])) == 10


def test_robots_at_rest_hold_the_very_same_median():
    group = census([21, 21.1, 21.2, 21.3], line(range(4)), noise=0.2).run(300)
    assert sum(len(set(group.run(1).estimates())) == 1 for _ in range(200)) > 100


def test_news_leaves_between_rounds_and_a_small_change_does_not():
    group = census([10, 20, 30], noise=0.1).run(205)
    assert group[1].hurry([20.01]) == b""
    packet = group[1].hurry([25])
    assert decode(packet).first.author == group[1].exchange.gossip.own.author
    group[0].receive(packet)
    group[0].receive(group[2].hurry([35]))
    group[0].hurry()
    assert group[0].estimate == (25,)
    assert group[0].why_unsettled == "a step is not yet confirmed"


@pytest.mark.parametrize(("loss", "least", "most"), [(0, 1, 1), (0.3, 5, 12), (0.8, 20, 70)])
def test_news_is_repeated_as_the_loss_calls_for(loss, least, most):
    group = census([1, 2, 3], loss=loss).run(400)
    assert least <= group[0].exchange.details()["repeats"] <= most


def test_a_record_that_was_lost_for_good_is_asked_for():
    group = census([1, 2, 3], line(range(3))).run(100).drop(1, 0)
    group.values[2] = 0
    assert group.run(8).heal().estimates() == [2, 1, 1]
    group.rounds_until(lambda group: group.estimates() == [1] * 3, 40)
