"""A slow radio: packets keep to its budget, and timeouts follow from that."""

import pytest
from consensus.group import Group, line

FRAMING = 3


class Slow(Group):
    """`slow` robots have 50 bytes a second."""

    def __init__(self, values, edges=None, slow=None, **options):
        self._slow = slow
        super().__init__(values, edges, rule="census", **options)

    def _new_robot(self, name, start_id):
        robot = super()._new_robot(name, start_id)
        if self._slow is None or name in self._slow:
            robot.limit_air(50, FRAMING)
        return robot

    def is_settled_on(self, value):
        return all(robot.settled and robot.estimate == (value,) for robot in self.robots.values())


@pytest.mark.parametrize("seed", range(5))
def test_five_robots_settle_within_30_s_and_follow_a_step_within_20(seed):
    group = Slow([20, 21, 22, 23, 85], packet_bytes=60, loss=0.2, every=10, seed=seed)
    group.rounds_until(lambda group: group.is_settled_on(22), 300)
    group.run(100).values.update({name: 30 + name for name in range(4)})
    group.rounds_until(lambda group: group.is_settled_on(32), 200)
    assert sum(group.run(1).is_settled_on(32) for _ in range(1000)) > 950
    for sent in group.sent.values():
        assert max(map(len, sent)) <= 60
        sizes = [len(packet) + FRAMING * bool(packet) for packet in sent]
        assert max(sum(sizes[at : at + 100]) for at in range(len(sizes))) <= 500 + 63


def test_a_robot_that_has_lost_every_copy_of_the_list_is_sent_it_when_it_asks():
    group = Slow([20, 21, 22, 23, 24], packet_bytes=60)
    fleets = [robot.exchange.fleet for robot in group.robots.values()]
    group.rounds_until(lambda _: any(x.members and x.members.number for x in fleets), 300)
    founder = next(n for n, x in enumerate(fleets) if x.members and x.members.number)
    deaf = (founder + 1) % 5
    group.drop(founder, deaf).run(130)
    for other in set(range(5)) - {founder}:
        group.drop(other, deaf)
    group.dropped.remove((founder, deaf))
    assert fleets[deaf].members != fleets[founder].members
    group.rounds_until(lambda _: fleets[deaf].members == fleets[founder].members, 130)


def test_packets_shrink_to_the_budget_and_a_split_still_stops_the_smaller_part():
    group = Slow([20, 21, 22, 23, 24])
    group.rounds_until(lambda group: group.is_settled_on(22), 300)
    assert max(len(packet) for sent in group.sent.values() for packet in sent) <= 60
    assert group.run(300).split(0, 1).run(200).settled() == [False] * 2 + [True] * 3


def test_robots_behind_a_bridge_go_by_the_slow_radios_pace():
    group = Slow([20, 21, 22, 23, 24], [*line(range(4)), (2, 4), (3, 4)], slow=(0, 1, 2))
    group.rounds_until(lambda group: group.is_settled_on(22), 1200)
    assert all(group.run(1).is_settled_on(22) for _ in range(600))


def test_two_groups_that_come_to_touch_at_one_link_find_each_other():
    group = Slow([20, 21, 22, 23], line(range(4))).split(0, 1).run(600)
    assert group.estimates() == [20.5, 20.5, 22.5, 22.5]
    group.heal().rounds_until(lambda group: group.is_settled_on(21.5), 1200)
