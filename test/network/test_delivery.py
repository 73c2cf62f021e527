"""Tables of measured delivery."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from dmed_ros.network.delivery import DeliveryTable


def test_a_constant_table_is_sorted_and_has_only_live_links():
    table = DeliveryTable.constant("abc", [0, 2, 1, 1, 0], [1, 0, 0, 1, 2], [0.5, 0.25, 1, 1, 0])
    assert (table.senders.tolist(), table.receivers.tolist()) == ([1, 2, 0], [0, 0, 1])
    assert not table.varies
    assert_array_equal([table.at(0), table.at(1e9), table.mean()], [[1, 0.25, 0.5]] * 3)


def test_changes_hold_until_the_next():
    table = DeliveryTable.from_changes("ab", [0, 1, 0], [1, 0, 1], [1, 0.5, 0], [0, 0.9, 2])
    assert table.varies
    found = [table.at(seconds) for seconds in (0, 3 * 0.3, 99, 0.8)]
    assert_array_equal(found, [[0, 1], [0.5, 1], [0.5, 0], [0, 1]])
    assert table.mean() == pytest.approx([0.5 * 2.1 / 3, 2 / 3])


def test_among_strangers_there_are_no_links():
    table = DeliveryTable.constant("ab", [0], [1], [1]).among(["a", "x"])
    assert (len(table.senders), len(table.at(0)), len(table.mean())) == (0, 0, 0)


def test_among_agrees_with_full_matrices():
    senders, receivers, levels, seconds = np.random.default_rng(1).integers(5, size=(4, 80))
    table = DeliveryTable.from_changes("abcde", senders, receivers, levels / 4, seconds)
    chosen, order = table.among("exac"), [4, 5, 0, 2]
    assert (np.diff(chosen.receivers * 4 + chosen.senders) > 0).all()
    expected = np.zeros((6, 6))
    for now in range(5):
        for row in np.flatnonzero((seconds == now) & (senders != receivers)):
            expected[senders[row], receivers[row]] = levels[row] / 4
        found = np.zeros((4, 4))
        found[chosen.senders, chosen.receivers] = chosen.at(now)
        assert_array_equal(found, expected[np.ix_(order, order)])
