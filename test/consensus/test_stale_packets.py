"""Packets that are repeated, late, from before a restart or absurd change nobody's estimate."""

import pytest
from consensus.group import Group
from rules import ITERATIVE_RULES

from dmed_ros.consensus import Robot, Settings, decode, encode
from dmed_ros.limits import MAX_NEIGHBORS

pytestmark = pytest.mark.parametrize("rule", ITERATIVE_RULES)


def twins(rule):
    """Two groups with the same luck, of which the test disturbs the first."""
    return [Group([1, 5, 9, 30], noise=1, rule=rule).run(60) for _ in range(2)]


def assert_no_effect(groups, stray):
    disturbed, calm = groups
    for round_ in range(40):
        disturbed[0].receive(stray(disturbed.sent[3], round_))
        assert disturbed.run(1).estimates() == calm.run(1).estimates()
    assert disturbed[0].exchange.neighborhood.stale_packets + disturbed[0].dropped_packets >= 40


def test_repeated_packets(rule):
    assert_no_effect(twins(rule), lambda sent, _: sent[-1] * 3)


def test_packets_out_of_order(rule):
    assert_no_effect(twins(rule), lambda sent, round_: sent[-2 - round_])


@pytest.mark.parametrize("first", [0, 20])
def test_packets_from_before_a_restart(rule, first):
    groups = [group.start(3).run(3) for group in twins(rule)]
    assert_no_effect(groups, lambda sent, round_: sent[first + round_])


def test_packets_from_before_a_reset(rule):
    disturbed, calm = twins(rule)
    for group in (disturbed, calm):
        group[1].reset()
        group.run(2)
    for data in disturbed.sent[3][20:60]:
        disturbed[0].receive(data)
        assert disturbed.run(1).estimates() == calm.run(1).estimates()


def test_a_round_number_that_no_robot_can_reach(rule):
    def absurd(sent, _):
        packet = decode(sent[-1])
        return encode(packet._replace(sequence=packet.sequence + 1, round=2**63))

    assert_no_effect(twins(rule), absurd)


def test_a_leap_in_the_sequence_number(rule):
    assert_no_effect(twins(rule), lambda sent, _: encode(decode(sent[-1])._replace(sequence=10**9)))


def test_one_packet_with_a_huge_round_does_not_freeze_the_group(rule):
    disturbed, calm = twins(rule)
    for group in (disturbed, calm):
        group.drop(3, 0).run(1).heal()
    disturbed[0].receive(encode(decode(disturbed.sent[3][-1])._replace(round=10**9)))
    calm[0].receive(calm.sent[3][-1])
    assert disturbed.run(40).estimates() == calm.run(40).estimates()


def test_a_restarted_neighbor_replaces_its_earlier_start_at_once(rule):
    group = Group([1, 5, 9], rule=rule).run(60).start(2).run(2)
    assert {link.packet.start_id for link in group[0].exchange.heard} == {2, group[2].start_id}


def test_a_namesake_is_noticed(rule):
    group = Group([1, 5, 9], rule=rule).run(20)
    group[2].exchange.identity = group[2].exchange.identity._replace(name="1")
    group.run(2)
    assert [robot.exchange.mismatches.namesakes for robot in group.robots.values()] == [
        [],
        ["1"],
        ["1"],
    ]


def test_neighbors_beyond_the_limit_are_turned_away(rule):
    robot, other = Robot("me", 0, Settings(rule=rule)), Robot("other", 1, Settings(rule=rule))
    other.step([1.0])
    for number in range(1, MAX_NEIGHBORS + 6):
        robot.receive(
            encode(decode(other.send())._replace(name=f"robot_{number}", start_id=number))
        )
    robot.step([1.0])
    assert len(decode(robot.send()).heard) == MAX_NEIGHBORS
    assert robot.dropped_packets == 5
    assert "limit of 1000 neighbors" in robot.last_drop[1]
