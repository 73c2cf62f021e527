"""The payload's bytes, and any way in which packets can reach a robot."""

import random

import numpy as np
import pytest
from consensus.group import census, line, star
from hypothesis import given, settings
from hypothesis import strategies as st

from dmed_ros.consensus import Robot, Settings, decode, encode
from dmed_ros.consensus.rules.census.message import NUMBERS, pack, vote_type
from dmed_ros.consensus.rules.census.rule import Census
from dmed_ros.errors import SettingsError

# Robots of different releases share a network: never change these bytes.
RECORDED = bytes.fromhex(
    "444d01ff83000000010000000700000000000000000000000000000000000000000000000000000103000000"
    "7462310663656e73757300000000004035400200020000038110acaa01000700000000000013000000000080"
    "354000003b41a53302000600000001000003000000000000354000000000000000c05fc0746232fa3ae92e"
)


def votes_in(data):
    packet = decode(data)
    return np.frombuffer(Census.decode(packet).votes, vote_type(len(packet.estimates))).copy()


def test_a_recorded_packet_keeps_its_meaning():
    robot = Robot("tb3", 3, Settings(rule="census"))
    robot.receive(RECORDED)
    robot.step()
    assert robot.estimate == (21.25,)
    votes = votes_in(RECORDED)
    assert votes["values"].tolist() == [[21.5], [21.0]]
    assert votes["latest"].tolist() == [[-127.0], [21.0]]
    assert votes[["start", "number", "age", "flags"]].tolist() == [(1, 7, 0, 0x13), (2, 6, 1, 0x03)]
    assert pack(votes, 2, False, "tb2") == decode(RECORDED).payload


@pytest.mark.parametrize("fields", [1, 3])
@pytest.mark.parametrize("spare", [0, 9, 100])
def test_no_packet_is_above_packet_bytes_and_the_least_that_is_allowed_works(fields, spare):
    names = [f"{letter * 40}" for letter in "abcde"]
    least = 44 + 40 + 7 + 8 * fields + 4 + 6 + 2 * (14 + 18 * fields)
    values = {name: (n,) * fields for n, name in enumerate(names)}
    with pytest.raises(SettingsError, match=f"too small for two votes.* at least {least}$"):
        census(values, packet_bytes=least - 1)
    group = census(values, star(names), packet_bytes=least + spare).run(40)
    group.values = {name: (n + 50,) * fields for n, name in enumerate(names)}
    assert group.run(40).estimates() == [52] * 5
    assert max(len(data) for sent in group.sent.values() for data in sent) <= least + spare


def test_names_reach_robots_that_never_hear_their_owners():
    group = census({"a": 1, "b": 2, "c": 3, "fleet/far": 4}, line(["a", "b", "c", "fleet/far"]))
    assert group.run(20).stop("fleet/far").run(20)["a"].rule.details()["overdue"] == "fleet/far"


def test_one_absurd_number_neither_counts_nor_silences_a_robot():
    group = census([1, 2, 3]).run(20).drop(1, 0).run(1)
    votes = votes_in(group[1].send())
    votes["number"][1:], votes["values"][1:] = NUMBERS - 1, 1e9
    group[0].receive(encode(decode(group[1].send())._replace(payload=pack(votes, 3))))
    assert group.run(1)[0].estimate == (2,)
    group.values[2] = 0
    assert group.run(5)[0].estimate == (1,)


def test_votes_go_on_when_their_numbers_run_out():
    group = census([1, 2, 3], line(range(3)))
    group[2].rule.table.now = NUMBERS - 10
    group.run(20).values[2] = 0
    assert group.run(6).estimates() == [1] * 3


@pytest.mark.slow
@settings(max_examples=150)
@given(st.integers(0, 200), st.binary(max_size=12), st.integers(0, 12), st.booleans())
def test_any_payload_is_used_or_dropped_and_counted(at, new, removed, keeps_length):
    group = census([1, 2, 3, 4]).run(3).drop(1, 0).run(1)
    packet = decode(group[1].send())
    at %= len(packet.payload)
    payload = (
        packet.payload[:at] + new + packet.payload[at + (len(new) if keeps_length else removed) :]
    )
    robot, links = group[0], group[0].heard
    robot.receive(encode(packet._replace(payload=payload)))
    used = any(link.packet.payload == payload for link in links)
    assert used + robot.dropped_packets == 1
    assert group.run(3)[2].dropped_packets == 0  # what it passes on is well formed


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
