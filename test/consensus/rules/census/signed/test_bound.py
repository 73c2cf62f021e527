"""A search for liars that break the bound. They act as one, hear all, and reach every robot."""

import random

import networkx as nx
import numpy as np
import pytest
from consensus.signed_group import SignedGroup, within_places
from hypothesis import given, settings
from hypothesis import strategies as st

from dmed_ros.consensus.rules.census.vote import AWAITED, HAS_FRAME, HAS_READ, SURPRISED, VOTES
from dmed_ros.gossip.heartbeat import Heartbeat
from dmed_ros.wire.keys import STATUS
from dmed_ros.wire.record import author_id

VALUES = (1e6, -1e6, 0.0, 2.5, 1e101, -1e101, 1e300, float("nan"), float("inf"))


class Plot:
    """Each liar has a trick, by which it writes a packet for each robot in each round."""

    TRICKS = (
        "pull",
        "any_vote",
        "restart",
        "alter",
        "replay",
        "rush",
        "reset",
        "pose",
        "keep_silent",
    )

    def __init__(self, group, tricks, seed):
        self.group, self.tricks, self.random = group, tricks, random.Random(seed)
        self.tape = []  # of every sound record so far
        self.round = 0

    def act(self):
        group = self.group
        self.round += 1
        self.newest = [data for name in group.robots for data in group.own_records(name)]
        self.tape += self.newest
        for liar, trick in self.tricks.items():
            self.own = group.beat(liar, self.round), group.vote(liar, self.round, 1e6)
            for name in group.robots:
                group.tell(getattr(self, trick)(liar, name), name)

    def pull(self, *_):
        return self.group.packet(*self.own)

    def any_vote(self, liar, _):
        """But an awaited one, which buys a delay: test_doubts.py has the bound on that."""
        pick = self.random
        version, error = self.round + pick.randrange(3), pick.choice([0, 1, 1e300])
        flags = pick.randrange(256) & ~HAS_FRAME
        flags &= ~(0 if flags & VOTES else AWAITED | SURPRISED)
        options = {"start": self.round, "flags": flags, "error": error}
        return self.group.says(liar, version, pick.choice(VALUES), **options)

    def restart(self, liar, _):
        flags = VOTES | HAS_READ | 0x30 | self.round % 4 << 6  # surprised, and stepping
        return self.group.says(liar, 2**40, -1e6, start=self.round, flags=flags)

    def alter(self, *_):
        records = [bytearray(data) for data in self.newest]
        for data in records:
            data[self.random.randrange(4, len(data) - 64)] ^= 1 << self.random.randrange(8)
        return self.group.packet(*self.own, *records)

    def replay(self, *_):
        return self.group.packet(*self.own, *self.random.sample(self.tape, len(self.newest)))

    def rush(self, *_):
        """Bring every record at once, and then none."""
        return self.group.packet(*self.own, *self.newest * (self.round % 40 < 25))

    def reset(self, liar, _):
        """And all else that a heartbeat or a status can claim."""
        group, pick, wants = self.group, self.random, (author_id("0"), author_id("1"))
        beat = Heartbeat(False, True, True, True, 31, (2**30, 2**30), wants)
        status = pick.choice([b"", pick.randbytes(4), pick.randbytes(4) + b"\0\xff\xff"])
        more = [
            group.record(liar, key, self.round, body)
            for key, body in ((4, b"\x7f"), (STATUS, status))
        ]
        return group.packet(group.beat(liar, self.round, beat), self.own[1], *more)

    def pose(self, *_):
        """As a sound robot, with its genuine record first and a header of the liar's choice."""
        header = {"sequence": self.random.randrange(256), "summary": self.random.randrange(256)}
        return self.group.packet(
            *self.random.sample(self.newest, len(self.newest)), *self.own, **header
        )

    def keep_silent(self, *_):
        return b""


@st.composite
def plots(draw, most_sound):
    sound = draw(st.integers(2, most_sound))
    edges = [(n, draw(st.integers(max(0, n - 3), n - 1))) for n in range(1, sound)]  # a tree
    edges += draw(st.lists(st.sampled_from(list(nx.complete_graph(sound).edges)), max_size=4))
    liars = sound - draw(st.integers(1, sound - 1))
    tricks = {f"liar{n}": draw(st.sampled_from(Plot.TRICKS)) for n in range(liars)}
    values = draw(st.lists(st.integers(-9, 9), min_size=sound, max_size=sound))
    options = {
        "loss": draw(st.sampled_from([0, 0.2, 0.4])),
        "packet_bytes": draw(st.sampled_from([1200, 550])),
        "seed": draw(st.integers(0, 99)),
    }
    if sound == 2:  # their liar may keep silent, and two votes need not agree here
        options["min_voters"] = 2
    return Plot(SignedGroup(values, edges, others=tricks, **options), tricks, options["seed"])


def check(plot):
    group, sound = plot.group, list(plot.group.robots)
    low, high = within_places(group.values.values(), len(plot.tricks) / 2)
    authors = {author_id(str(name)) for name in sound}
    has_spread, settled = False, []
    waited = 2 * group[0].rule.details()["crossing_rounds"] + 30
    for round_ in range(waited + 30):
        plot.act()
        group.run(1)
        tables = [robot.rule.table for robot in group.robots.values()]
        counted = all(authors <= set(table.authors(table.voting)) for table in tables)
        assert counted or not has_spread, "a sound vote has expired"
        has_spread = counted
        for robot in group.robots.values():
            assert low <= robot.estimate[0] <= high or not (has_spread or robot.settled)
            assert np.isfinite(robot.rule.covariance(robot.settled)).all()
        settled += group.settled() * (round_ >= waited)
    assert has_spread
    assert np.mean(settled) >= (0.95 if group.loss else 1)


@pytest.mark.slow
@settings(max_examples=12)
@given(plots(most_sound=5))
def test_no_plot_moves_a_sound_robot_beyond_the_bound_or_keeps_it_unsettled(plot):
    check(plot)


@pytest.mark.long
@settings(max_examples=8)
@given(plots(most_sound=9))
def test_nor_in_larger_groups(plot):
    check(plot)


@pytest.mark.slow
def test_a_vote_that_liars_rush_ahead_outlasts_the_wait_for_its_successors():
    """On a line of 16 with small packets, the sound way takes longer than a plain timeout."""
    line = [(n, n + 1) for n in range(15)]
    group = SignedGroup(
        list(range(16)), line, others=["liar"], packet_bytes=350, link_timeout_rounds=5
    )
    plot, last = Plot(group, {"liar": "rush"}, 0), group[15].exchange.gossip
    for _ in range(24):
        plot.act()
        group.run(1)
    first, silences = last.roll.current[author_id("0")], []
    for _ in range(150):
        group.run(1)
        silences.append(last.now - first.heard_at)
        assert first.is_alive
    assert max(silences) > last.pace.timeout
