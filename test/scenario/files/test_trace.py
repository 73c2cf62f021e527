"""k7 traces."""

import csv
import gzip
from collections import defaultdict
from datetime import datetime

import numpy as np
import pytest

from dmed_ros.errors import SettingsError
from dmed_ros.scenario.files.trace import read_trace

HEAD = '{"node_count": 3, "channels": [11, 12]}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n'


def k7(*rows):
    """Write rows of (seconds, sender, receiver, channel, delivery)."""
    return HEAD + "".join(
        f"2018-01-11T16:{t // 60:02}:{t % 60:02}.0,{a},{b},{channel},-70.5,{delivery},100\n"
        for t, a, b, channel, delivery in rows
    )


def links(table, seconds):
    ends = zip(table.senders.tolist(), table.receivers.tolist(), table.at(seconds), strict=True)
    return {(a, b): delivery for a, b, delivery in ends if delivery}


def test_a_link_missing_from_a_later_burst_is_dead(saved):
    rows = [(0, 0, 1, 11, 1), (0, 0, 2, 11, 0.5), (10, 0, 1, 11, 0.8), (20, 0, 2, 11, 0.25)]
    table, warnings = read_trace(saved(gzip.compress(k7(*reversed(rows)).encode())))
    assert (table.robots, table.varies, warnings) == (("robot_0", "robot_1", "robot_2"), True, [])
    assert links(table, 9.9) == {(0, 1): 1, (0, 2): 0.5}
    assert links(table, 10) == {(0, 1): 0.8}
    assert links(table, 1e6) == {(0, 2): 0.25}


def test_rows_a_few_seconds_apart_are_one_burst(saved):
    table, _ = read_trace(saved(k7((0, 0, 1, 11, 1), (9, 0, 2, 11, 0.1), (600, 0, 1, 11, 1))))
    assert links(table, 0) == links(table, 599) == {(0, 1): 1, (0, 2): 0.1}


def test_channels_are_averaged(saved):
    rows = [(0, 0, 1, 11, 1), (0, 0, 2, 11, 0.5), (60, 0, 1, 12, 0.5), (120, 0, 1, 11, 0.25)]
    table, _ = read_trace(saved(k7(*rows)))
    assert links(table, 0) == {(0, 1): 1, (0, 2): 0.5}
    assert links(table, 60) == {(0, 1): 0.75, (0, 2): 0.25}
    assert links(table, 120) == {(0, 1): 0.375}


def test_only_the_first_sweep_holds_from_the_start(saved):
    rows = [(0, 0, 1, 11, 1), (11, 1, 0, 11, 0.5), (60, 0, 1, 11, 1), (71, 2, 0, 11, 1)]
    table, _ = read_trace(saved(k7(*rows)))
    assert links(table, 0) == links(table, 70) == {(0, 1): 1, (1, 0): 0.5}


@pytest.mark.parametrize("offset", [0, 11])
def test_a_sender_that_nobody_hears_is_dead(saved, offset):
    rows = [(t, 0, 1, 11, 1) for t in range(0, 360, 60)]
    rows += [(t + offset, 1, 0, 11, 0.5) for t in (0, 180)]
    table, _ = read_trace(saved(k7(*rows)))
    heard = [links(table, t).get((1, 0), 0) for t in (59, 130, 200, 1000)]
    assert heard == [0.5, 0, 0.5, 0]


def test_a_pause_in_the_measurements_kills_no_link(saved):
    rows = [(t + 11 * n, n, 1 - n, 11, 1) for t in (0, 60, 120, 1800, 1860) for n in (0, 1)]
    assert not read_trace(saved(k7(*rows)))[0].varies


def test_bad_rows(saved):
    _, warnings = read_trace(saved(k7((0, 0, 1, 11, 1), (0, 0, 2, 11, "")) + "Total,5,5,,,9,\n"))
    assert "skipped 2 rows; the first is line 4: no value in column 6 ('pdr')" in warnings[0]
    with pytest.raises(SettingsError, match="line 1: found no datetime column"):
        read_trace(saved("1,2,0.5\n"))


@pytest.mark.slow
def test_grenoble(shared):
    path = shared / "data/grenoble/grenoble.k7.gz"
    # In this trace a sender changes channel with every burst, which tells its bursts apart.
    bursts = defaultdict(list)
    start = datetime(2018, 1, 11, 16, 32, 22)
    for row in csv.DictReader(gzip.decompress(path.read_bytes()).decode().splitlines()[1:]):
        own = bursts[int(row["src"])]
        if not own or own[-1][1] != row["channel"]:
            seconds = (datetime.fromisoformat(row["datetime"][:19]) - start).total_seconds()
            own.append((seconds, row["channel"], np.zeros(50)))
        own[-1][2][int(row["dst"])] = float(row["pdr"])
    table, warnings = read_trace(path)
    assert (table.robots, warnings) == (tuple(f"robot_{n}" for n in range(50)), [])
    for seconds in (0, 2000, 86_400, 1e6):
        expected, found = np.zeros((2, 50, 50))
        for sender, own in bursts.items():
            past = [heard for time, _, heard in own if time <= seconds] or [own[0][2]]
            expected[sender] = np.mean(past[-16:], axis=0)
        found[table.senders, table.receivers] = table.at(seconds)
        np.testing.assert_allclose(found, expected, atol=1e-12)
