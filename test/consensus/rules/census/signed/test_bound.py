"""A search for liars that break the bound. They act as one, hear all, and reach every robot."""

import random

import networkx as nx
import numpy as np
import pytest
from consensus.signed_group import SignedGroup, within_places
from hypothesis import given, settings
from hypothesis import strategies as st

from dmed_ros.consensus.rules.census.message import AWAITED, HAS_READ, VOTES

VALUES = (1e6, -1e6, 0.0, 2.5, 1e101, -1e101, 1e300, float("nan"), float("inf"))


class Plot:
    """Each liar has a trick, by which it writes a packet for each robot in each round."""

    TRICKS = ("pull", "any_vote", "restart", "alter", "replay", "rush", "reset", "keep_silent")

    def __init__(self, group, tricks, seed):
        self.group, self.tricks, self.random = group, tricks, random.Random(seed)
        self.tape = []  # of every sound vote so far
        self.round = 0

    def act(self):
        group = self.group
        self.round += 1
        self.newest = [group.last_votes(name)[0] for name in group.robots if group.sent[name]]
        self.tape += self.newest
        for liar, trick in self.tricks.items():
            self.own = group.vote(liar, self.round, 1e6)
            for name in group.robots:
                group.tell(getattr(self, trick)(liar, name), name)

    def pull(self, liar, _):
        return self.group.packet(liar, self.own)

    def any_vote(self, liar, _):
        """But an awaited one, which buys a delay: test_doubts.py has the bound on that."""
        pick = self.random
        number, error = self.round + pick.randrange(3), pick.choice([0, 2**15, 2**16 - 1])
        vote = self.group.vote(
            liar,
            number,
            pick.choice(VALUES),
            start=self.round,
            flags=flags if (flags := pick.randrange(256)) & VOTES else flags & ~AWAITED,
            error=error,
        )
        return self.group.packet(liar, vote)

    def restart(self, liar, _):
        flags = VOTES | HAS_READ | 0x30 | self.round % 4 << 6  # surprised, and stepping
        return self.group.packet(
            liar, self.group.vote(liar, 2**63, -1e6, start=self.round, flags=flags)
        )

    def alter(self, liar, _):
        votes = [bytearray(vote) for vote in self.newest]
        for vote in votes:
            vote[self.random.randrange(4, 28)] ^= 1 << self.random.randrange(8)
        return self.group.packet(liar, self.own, *votes)

    def replay(self, liar, _):
        return self.group.packet(liar, self.own, *self.random.sample(self.tape, len(self.newest)))

    def rush(self, liar, _):
        """Bring every vote at once, and then none."""
        return self.group.packet(liar, self.own, *self.newest * (self.round % 40 < 25))

    def reset(self, liar, _):
        """In the name of a sound robot, with its start id and its genuine vote."""
        name = self.random.choice(list(self.group.robots))
        if not self.group.sent[name]:
            return b""
        claims = {"epoch": self.round, "sequence": 10**9, "start_id": self.group[name].start_id}
        return self.group.packet(name, self.group.last_votes(name)[0], **claims)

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
    rows = [group.keyring.names.index(str(name)) for name in sound]
    has_spread, settled = False, []
    waited = 2 * group[0].rule.crossing_rounds + 30
    for round_ in range(waited + 30):
        plot.act()
        group.run(1)
        counted = all(robot.rule.table.voting[rows].all() for robot in group.robots.values())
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


def test_a_vote_that_liars_rush_ahead_outlasts_the_wait_for_its_successors():
    """On a line of 12 with small packets, the sound way takes longer than a plain timeout."""
    line = [(n, n + 1) for n in range(11)]
    group = SignedGroup(
        list(range(12)), line, others=["liar"], packet_bytes=350, link_timeout_rounds=5
    )
    plot, last = Plot(group, {"liar": "rush"}, 0), group[11].rule.table
    for _ in range(24):
        plot.act()
        group.run(1)
    silences = []
    for _ in range(100):
        group.run(1)
        silences.append(last.now - last.notes["cast_at"][0])
        assert last.voting[0]
        assert group[11].settled
    assert max(silences) > 20
