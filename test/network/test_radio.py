"""Which links deliver, and what the courier carries over them."""

import numpy as np
import pytest

from dmed_ros.network import topology
from dmed_ros.network.delivery import DeliveryTable
from dmed_ros.network.model import Losses, Network, perfect_links
from dmed_ros.network.radio import Courier, Radio

NAMES = ("a", "b", "c", "d")


def network(shape="complete", **losses):
    return Network(perfect_links(NAMES, topology.named(shape, 4)), Losses(**losses))


def draw(network, rounds, trials=1, seed=0):
    """Rounds × links × trials."""
    radio = Radio(network, seed, trials)
    return np.array([radio.delivered(round_) for round_ in range(rounds)])


@pytest.mark.parametrize("dropout", [0, 0.001, 0.3, 0.999, 1])
def test_dropout_takes_both_directions_together_at_its_rate(dropout):
    links = network(dropout=dropout)
    delivered = draw(links, 500, trials=200)
    assert np.array_equal(delivered, delivered[:, links.reverse])
    error = 4 * np.sqrt(dropout * (1 - dropout) / (delivered.size / 2))
    assert delivered.mean() == pytest.approx(1 - dropout, abs=error)


def test_a_seed_fixes_the_first_trial_however_many_follow():
    links = network(dropout=0.5)
    one, many = draw(links, 50), draw(links, 50, trials=4)
    assert np.array_equal(one[..., 0], many[..., 0])
    assert not np.array_equal(many[..., 0], many[..., 1])
    assert not np.array_equal(one, draw(links, 50, seed=1))


def test_gossip_picks_one_pair_a_round_and_all_alike():
    links = network(gossip=True)
    delivered = draw(links, 300, trials=20)
    assert np.all(delivered.sum(axis=1) == 2)
    assert np.array_equal(delivered, delivered[:, links.reverse])
    np.testing.assert_allclose(delivered.mean(axis=(0, 2)), 1 / 6, atol=0.02)
    np.testing.assert_allclose(links.mean_delivery(), 1 / 6)


@pytest.mark.parametrize("burst_rounds", [1, 5, 20])
def test_bursts_have_their_mean_length_and_keep_the_mean_loss(burst_rounds):
    lost = ~draw(network(dropout=0.3, burst_rounds=burst_rounds), 2000, trials=20)
    outages = np.count_nonzero(lost[1:] & ~lost[:-1])
    assert lost.mean() == pytest.approx(0.3, abs=0.02)
    assert lost[1:].sum() / outages == pytest.approx(burst_rounds, rel=0.05)


def test_measured_directions_fail_on_their_own_under_the_dropout():
    table = DeliveryTable.constant(NAMES, [1, 0], [0, 1], [0.9, 0.4])
    delivered = draw(Network(table, Losses(dropout=0.5)), 400, trials=100)
    np.testing.assert_allclose(delivered.mean(axis=(0, 2)), [0.45, 0.2], atol=0.01)
    assert delivered.all(axis=1).mean() == pytest.approx(0.5 * 0.9 * 0.4, abs=0.01)


def test_a_trace_moves_on_with_the_rounds():
    table = DeliveryTable.from_changes(NAMES, [0, 0], [1, 1], [1, 0], [0, 30])
    delivered = draw(Network(table, Losses(), seconds_per_round=10), 5)
    assert delivered.ravel().tolist() == [True, True, True, False, False]


def test_the_courier_batches_what_each_robot_hears_and_counts_it():
    courier = Courier(Radio(network("line"), 0))
    assert courier.carry([b"a", b"b", b"c", b""], 0) == [b"b", b"ac", b"b", b"c"]
    assert (courier.offered, courier.delivered) == (5, 5)
    to_b = courier.radio.network.receivers == 1
    assert courier.carry([b"a", b"b", b"c", b""], 1, to_b) == [b"", b"ac", b"", b""]
    courier.radio.dropout = 1
    assert courier.carry([b"a", b"b", b"c", b""], 2) == [b""] * 4
    assert (courier.offered, courier.delivered) == (15, 7)


def test_a_delay_holds_packets_back_in_order():
    courier = Courier(Radio(network("line", delay_rounds=2), 0))
    heard = [courier.carry([b"%d" % round_, b"", b"", b""], round_)[1] for round_ in range(5)]
    assert heard == [b"", b"", b"0", b"1", b"2"]
