"""Neighbors whose numbers are far off: a part that rejoins, and single false packets."""

import pytest
from consensus.group import Group, ring
from rules import ITERATIVE_RULES

from dmed_ros.consensus import decode, encode

SOUND = [20, 20.5, 21, 21.5, 22, 22.5, 23, 23.5, 24]
each_rule = pytest.mark.parametrize("rule", ITERATIVE_RULES)


def forged(robot, **changes):
    """What the robot might send next, so that its own next packet counts as stale."""
    packet = decode(robot.send())
    return encode(packet._replace(sequence=packet.sequence + 1, **changes))


@pytest.mark.sampled(1)
@pytest.mark.parametrize(("noise", "loss"), [(0, 0), (0.1, 0.3)])
@pytest.mark.parametrize("broken", [65535, -999])
@pytest.mark.parametrize(
    ("rule", "edges"),
    [("tracking", None), ("tracking", ring(range(11))), ("dmed", None)],
    ids=["tracking", "tracking on a ring", "dmed"],
)
def test_a_part_that_broken_sensors_have_won_rejoins_and_throws_nobody(
    rule, edges, broken, noise, loss
):
    values = [*SOUND, broken, broken]
    group = Group(values, edges, noise=noise, loss=loss, rule=rule).split(8, 9, 10).run(600)
    assert group.error(*sorted((broken, 24)), among=[9]) < 1 < group.error(20, 24, among=[9])
    group.heal()
    assert all(group.run(1).error(20, 24, among=range(8)) == 0 for _ in range(600))
    assert group.error(sorted(values)[5]) < 0.5


@pytest.mark.long
@each_rule
def test_two_far_parts_of_one_size_still_come_to_agree(rule):
    group = Group([1, 2, 3, 1001, 1002, 1003], rule=rule).split(0, 1, 2).run(300).heal().run(1500)
    assert group.error(3, 1001) < 1
    assert max(group.estimates()) - min(group.estimates()) < 20


@pytest.mark.long
@each_rule
@pytest.mark.parametrize("estimate", [1e4, -1e50, 40])
@pytest.mark.parametrize("sender", [{}, {"name": "new", "start_id": 99}], ids=["known", "new"])
def test_one_packet_moves_nobody_by_more_than_the_spread(rule, estimate, sender):
    group = Group(SOUND, rule=rule).run(300)
    heard = tuple(robot.start_id for robot in group.robots.values())
    more = {"heard": heard, "pulls": (0.0,) * 9 * (rule == "tracking")} if sender else {}
    data = forged(group[0], estimates=(estimate,), **sender, **more)
    for name in range(1, 9):
        group[name].receive(data)
    assert max(group.run(1).error(22) for _ in range(200)) < 1  # the median absolute deviation
    assert all(robot.dropped_packets == 0 for robot in group.robots.values())


@pytest.mark.long
@pytest.mark.parametrize("pull", [100, -100, 1e50])
def test_impossible_pulls_are_dropped_and_counted(pull):
    group = Group(SOUND).run(300)
    for _ in range(20):
        data = forged(group[0], pulls=(pull,) * 8)
        for name in range(1, 9):
            group[name].receive(data)
        assert group.run(1).error(22) < 0.1
    assert group[1].dropped_packets == 20
    assert "0 has an impossible pull" in group[1].last_drop[1]


@pytest.mark.long
def test_the_large_pulls_across_a_bottleneck_are_possible():
    """Twenty votes pull across one link, and go on doing so when its ends restart."""
    low, high = range(20), range(20, 41)
    edges = [(0, n) for n in low[1:]] + [(20, n) for n in high[1:]] + [(0, 20)]
    group = Group(range(41), edges, loss=0.2).run(400)
    assert max(map(abs, decode(group[0].send()).pulls)) == pytest.approx(20, abs=2)
    group.start(0).run(50).start(20).run(300)
    assert sum(robot.dropped_packets for robot in group.robots.values()) == 0
    assert group.error(20) < 0.5
