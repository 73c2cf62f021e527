"""Read a k7 connectivity trace: delivery that changes over time.

A trace is made by letting each sender in turn send a burst of packets on one channel. Each radio
that hears any of it gives a row, so a link that is dead has no row. A link's delivery is the mean,
over the channels on which its sender has been measured so far, of the latest burst on each: what
a radio that hops over those channels would get.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from statistics import median_low

import numpy as np

from dmed_ros.network.delivery import DeliveryTable
from dmed_ros.scenario.files.links import link_columns, read_delivery, read_ends
from dmed_ros.scenario.files.recording import since_first
from dmed_ros.tables.table import Table, read_table
from dmed_ros.tables.text import within_memory
from dmed_ros.tables.times import read_times

_COLUMNS = ("datetime", "src", "dst", "channel", "mean_rssi", "pdr", "tx_count")
# A row bears the time of the first packet heard, so one burst's rows spread over its ten seconds.
_LONGEST_BURST_SECONDS = 15.0


@dataclass
class _Burst:
    seconds: float
    sender: int
    channel: str
    heard: dict[int, float] = field(default_factory=dict)  # delivery, by receiver


def read_trace(path: Path) -> tuple[DeliveryTable, list[str]]:
    """Return the trace's links, and warnings about it. Time 0 is its first row."""
    with within_memory(path):
        table = read_table(path)
        time_columns = _time_columns(table)
        columns = link_columns(table)
        times = read_times(table, time_columns)
        delivery = read_delivery(table, columns, [time is not None for time in times])
        rows = np.flatnonzero(~np.isnan(delivery))
        if not len(rows):
            raise table.nothing_left(f"a k7 trace, with the columns {', '.join(_COLUMNS)}")
        robots, senders, receivers = read_ends(table, columns, rows)
        channel = table.find("channel")
        channels = [
            "" if channel is None else table.rows[row][channel].removesuffix(".0") for row in rows
        ]
        timed = [times[row] or 0 for row in rows.tolist()]
        parts = (
            since_first(timed, lambda at: table.place(rows[at])),
            senders,
            receivers,
            delivery[rows],
        )
        bursts = _bursts(sorted(zip(*(part.tolist() for part in parts), channels, strict=True)))
        bursts = sorted(bursts + _unheard(bursts), key=lambda burst: burst.seconds)
        return _table(robots, bursts), table.warnings()


def _time_columns(table: Table) -> list[int]:
    if table.header is None and table.width == len(_COLUMNS):
        table.header = list(_COLUMNS)
    columns = [column for column, role in enumerate(table.roles) if role == "time"]
    if not columns:
        raise table.header_error(
            f"found no datetime column in {', '.join(table.header or table.rows[0])[:80]!r}; "
            f"expected a k7 trace, with the columns {', '.join(_COLUMNS)}"
        )
    return columns


def _bursts(rows: list[tuple[float, int, int, float, str]]) -> list[_Burst]:
    """Gather rows, in order of time, into the bursts that they measured."""
    seen: dict[tuple[int, int, str], float] = {}
    gaps = []
    for seconds, sender, receiver, _, channel in rows:
        if (gap := seconds - seen.get((sender, receiver, channel), seconds)) > 0:
            gaps.append(gap)
        seen[sender, receiver, channel] = seconds
    # A trace that measures its links every few seconds cannot have long bursts.
    longest = min(_LONGEST_BURST_SECONDS, median_low(gaps) / 2 if gaps else math.inf)
    bursts: list[_Burst] = []
    latest: dict[tuple[int, str], _Burst] = {}
    for seconds, sender, receiver, delivery, channel in rows:
        burst = latest.get((sender, channel))
        if burst is None or seconds - burst.seconds > longest:
            burst = latest[sender, channel] = _Burst(seconds, sender, channel)
            bursts.append(burst)
        burst.heard[receiver] = delivery
    return bursts


def _unheard(bursts: list[_Burst]) -> list[_Burst]:
    """Make the bursts that left no row because nobody heard them.

    Senders take turns. So if another one is measured twice on a channel while this one is overdue,
    this one's turn has passed.
    """
    turns = defaultdict(list)
    for burst in bursts:
        turns[burst.sender, burst.channel].append(burst.seconds)
    gaps = {key: [b - a for a, b in pairwise(times)] for key, times in turns.items()}
    common = median_low([gap for own in gaps.values() for gap in own] or [math.inf])
    periods = {key: median_low(own) if len(own) > 2 else common for key, own in gaps.items()}
    following = {(*key, now): then for key, times in turns.items() for now, then in pairwise(times)}
    # For each time, the earliest at which a sender measured then or later is measured again.
    repeat: dict[tuple[str, float], float] = {}
    earliest: dict[str, float] = defaultdict(lambda: math.inf)
    for burst in reversed(bursts):
        then = following.get((burst.sender, burst.channel, burst.seconds), math.inf)
        earliest[burst.channel] = min(earliest[burst.channel], then)
        repeat[burst.channel, burst.seconds] = earliest[burst.channel]
    unheard = []
    for burst in bursts:
        period = periods[burst.sender, burst.channel]
        then = following.get((burst.sender, burst.channel, burst.seconds), math.inf)
        passed = max(repeat[burst.channel, burst.seconds], burst.seconds + period)
        if then - passed > period / 2 and passed <= bursts[-1].seconds:
            unheard.append(_Burst(passed, burst.sender, burst.channel))
    return unheard


def _table(robots: tuple[str, ...], bursts: list[_Burst]) -> DeliveryTable:
    latest: dict[int, dict[str, _Burst]] = defaultdict(dict)
    audience: dict[int, set[int]] = defaultdict(set)
    changes: list[tuple[int, int, float, float]] = []
    first_seen: dict[int, float] = {}
    first_sweep_end = math.inf
    for burst in bursts:
        if first_seen.setdefault(burst.sender, burst.seconds) < burst.seconds:
            first_sweep_end = min(first_sweep_end, burst.seconds)
    for burst in bursts:
        channels = latest[burst.sender]
        channels[burst.channel] = burst
        audience[burst.sender].update(burst.heard)
        # A radio that waits for its first turn is not dead: its first burst holds from the start.
        waited = burst.seconds == first_seen[burst.sender] < first_sweep_end
        totals = dict.fromkeys(audience[burst.sender], 0.0)
        for other in channels.values():
            for receiver, delivery in other.heard.items():
                totals[receiver] += delivery
        changes += [
            (burst.sender, receiver, total / len(channels), 0.0 if waited else burst.seconds)
            for receiver, total in totals.items()
        ]
    return DeliveryTable.from_changes(robots, *np.array(changes).T)
