"""Packets' sizes, and any way in which packets can reach a robot."""

import random

import numpy as np
import pytest
from consensus.group import census, line, star
from hypothesis import given, settings
from hypothesis import strategies as st

from dmed_ros.consensus import Robot, Settings, decode, encode
from dmed_ros.consensus.rules.census.vote import Vote
from dmed_ros.errors import SettingsError
from dmed_ros.wire.keys import VOTE
from dmed_ros.wire.record import author_id, write_record


@pytest.mark.parametrize(("fields", "least"), [(1, 60), (3, 87)])
@pytest.mark.parametrize("spare", [0, 9, 100])
def test_no_packet_is_above_packet_bytes_and_the_least_that_is_allowed_works(fields, least, spare):
    names = [f"{letter * 40}" for letter in "abcde"]
    values = {name: (n,) * fields for n, name in enumerate(names)}
    with pytest.raises(SettingsError, match=f"too small for a vote.* at least {least}$"):
        census(values, packet_bytes=least - 1)
    group = census(values, star(names), packet_bytes=least + spare).run(60)
    group.values = {name: (n + 50,) * fields for n, name in enumerate(names)}
    assert group.run(40).estimates() == [52] * 5
    assert max(len(data) for sent in group.sent.values() for data in sent) <= least + spare


def test_a_packet_of_60_bytes_has_room_for_two_votes():
    group = census([1.1, 2.2, 3.3], noise=0.1, packet_bytes=60).run(20)
    keys = [[record.key for record in decode(data).records] for data in group.sent[0] if data]
    assert [VOTE, VOTE] in keys


def test_names_reach_robots_that_never_hear_their_owners():
    group = census({"a": 1, "b": 2, "c": 3, "fleet/far": 4}, line(["a", "b", "c", "fleet/far"]))
    assert group.run(20).stop("fleet/far").run(35)["a"].rule.details()["overdue"] == "fleet/far"


def forged(group, name, version, value):
    """Robot 1's last packet, with a vote in another's name."""
    packet = decode(next(filter(None, group.sent[1][::-1])))
    vote = Vote.abstention(1)._replace(flags=1, values=[value]).packed()
    record = packet.first._replace(author=author_id(str(name)), start=group[name].start_id)
    data = write_record(record._replace(key=VOTE, version=version, body=vote), False)
    return encode(packet._replace(marks=packet.marks | {data: 1}))


def test_one_absurd_version_neither_counts_nor_silences_a_robot():
    group = census([1, 2, 3]).run(20)
    group[0].receive(forged(group, 2, 2**40, -1e9))
    assert group.run(1)[0].estimate == (2,)
    group.values[2] = 0
    assert group.run(5)[0].estimate == (1,)


def test_a_robot_corrects_a_record_that_it_never_wrote():
    group = census([1, 2, 3]).run(20)
    group[0].receive(forged(group, 2, 500, -1e9))
    assert group.run(1)[0].estimate == (1,)
    assert group.run(3).estimates() == [2] * 3


@pytest.mark.slow
@settings(max_examples=150)
@given(st.integers(0, 200), st.binary(max_size=12), st.integers(0, 12), st.booleans())
def test_any_record_is_used_or_dropped_and_counted(at, new, removed, keeps_length):
    group = census([1, 2, 3, 4]).run(3).drop(1, 0).run(1)
    packet = decode(group[1].send())
    records = list(packet.marks)
    old = records.pop(at % len(records))
    at %= len(old)
    records.append(old[:at] + new + old[at + (len(new) if keeps_length else removed) :])
    group[0].receive(encode(packet._replace(marks=dict.fromkeys(records, 1))))
    assert group[0].dropped_packets <= 1
    assert group.run(3)[2].dropped_packets == 0  # what it passes on is well formed
    assert np.isfinite(group.estimates()).all()


VALUES = st.lists(st.none() | st.floats(-1e100, 1e100), min_size=2, max_size=8)


@pytest.mark.slow
@settings(max_examples=25)
@given(
    VALUES, VALUES, st.floats(0, 1), st.integers(0, 80), st.sampled_from([160, 1200]), st.integers()
)
def test_once_packets_flow_every_robot_has_exactly_the_median(
    before, after, loss, most_delay, packet_bytes, seed
):
    """A one-way ring and some more links lose, delay, repeat and reorder, and robots restart."""
    chance, count = random.Random(seed), len(after)
    given, starts = Settings(rule="census", packet_bytes=packet_bytes), iter(range(1, 1000))
    robots = [Robot(f"r{n}", next(starts), given) for n in range(count)]
    links = [(n, (n + 1) % count) for n in range(count)]
    links += [(chance.randrange(count), chance.randrange(count)) for _ in range(count // 2)]
    votes, in_flight, right_for = [value for value in after if value is not None], [], 0
    for round_ in range(400):
        is_wild = round_ < 40
        if is_wild and chance.random() < 0.05:
            n = chance.randrange(count)
            robots[n] = Robot(f"r{n}", next(starts), given)
        chance.shuffle(in_flight)
        for due, receiver, data in in_flight:
            if due == round_:
                robots[receiver].receive(data)
        in_flight = [each for each in in_flight if each[0] > round_]
        for n, robot in enumerate(robots):
            value = before[n % len(before)] if is_wild else after[n]
            if value is None and robot.voting:
                robot.stop_voting()
            robot.step(None if value is None else [value])
        for sender, receiver in links:
            copies = chance.randint(1, 3) * (chance.random() >= loss) if is_wild else 1
            for _ in range(copies):
                delay = chance.randint(0, most_delay) if is_wild else 0
                in_flight.append((round_ + 1 + delay, receiver, robots[sender].send()))
        if votes:
            is_right = all(robot.estimate == (np.median(votes),) for robot in robots)
        else:
            is_right = not any(robot.settled for robot in robots)
        right_for = (right_for + 1) * (is_right and round_ > 40 + most_delay)
        if right_for == 20:
            return
    raise AssertionError([robot.estimate for robot in robots])
