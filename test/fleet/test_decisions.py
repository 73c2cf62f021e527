"""The whole fleet acts on one value, once. Ten rounds are a second."""

import struct

import pytest
from consensus.group import Group, census, line
from consensus.signed_group import SignedGroup

from dmed_ros.consensus import Settings
from dmed_ros.consensus.spaces import LINE
from dmed_ros.errors import RunError, SettingsError
from dmed_ros.fleet.ledger import Entry
from dmed_ros.liars.forgery import RecordForgery
from dmed_ros.liars.liar import Liar
from dmed_ros.scenario.events import LIES

GROUPS = pytest.mark.parametrize("make", [census, SignedGroup])


def formed(values, edges=None, make=census, **options):
    group = make(values, edges, **options)
    group.rounds_until(lambda group: all(group.settled()), 300)
    return group.run(40)


def decisions(group, *names):
    return {group[name].decision for name in names or group.robots}


def until_all_have(group, number, limit):
    def have(_):
        return all(each and each.number == number for each in decisions(group))

    return group.rounds_until(have, limit)


def drift(group, change):
    group.values = {name: value + change for name, value in group.values.items()}
    return group


@GROUPS
@pytest.mark.parametrize("seed", range(3))
def test_seven_with_a_tenth_lost_all_have_it_within_15_rounds(make, seed):
    group = formed(range(20, 27), None, make, loss=0.1, noise=0.1, seed=seed)
    assert decisions(group) == {None}
    assert group[seed + 2].decide() == 1
    until_all_have(group, 1, 15)
    ((number, (value,)),) = decisions(group.run(60))
    assert (number, value) == (1, pytest.approx(23, abs=0.1))


@GROUPS
def test_calls_at_one_time_become_one_decision_and_a_later_one_the_next(make):
    group = formed([1, 2, 3, 4, 5], line(range(5)), make)
    assert [robot.decide() for robot in group.robots.values()] == [1] * 5
    assert decisions(group.run(100)) == {(1, (3,))}
    assert drift(group, 10).run(60)[4].decide() == 2
    assert decisions(group.run(100)) == {(2, (13,))}


def test_between_decisions_the_air_is_as_quiet_as_without_them():
    def sent(group):
        packets = [packet for each in group.run(200).sent.values() for packet in each[-100:]]
        return sum(map(bool, packets)), sum(map(len, packets))

    plain, deciding = formed(range(7)), formed(range(7), decide_below=10)
    packets, size = sent(plain)
    assert sent(deciding) == (packets, pytest.approx(size, rel=0.15))
    assert decisions(deciding) == {(1, (3,))}


@GROUPS
def test_limits_take_turns(make):
    group = formed([0.5] * 3, None, make, decide_below=0.25, decide_above=0.75)
    seen = []
    for value in (0.5, 0.2, 0.5, 0.1, 0.8, 0.9, 0.2):
        group.values = dict.fromkeys(group.values, value)
        seen += decisions(group.run(40))
    assert seen == [None, *[(1, (0.2,))] * 3, *[(2, (0.8,))] * 2, (3, (0.2,))]


@pytest.mark.parametrize("seed", range(4))
def test_a_median_that_grazes_the_limit_sends_all_home_once_or_nobody(seed):
    group = census([0.3] * 6, noise=0.02, loss=0.3, memory_readings=3, decide_below=0.29, seed=seed)
    group.rounds_until(lambda group: decisions(group) != {None}, 600)
    ((number, (value,)),) = decisions(group.run(150))
    assert number == 1 and value < 0.29


@GROUPS
def test_only_the_part_that_goes_on_decides_and_the_rest_learn_it_later(make):
    group = formed([0.5] * 6, None, make, decide_below=0.3).split(0, 1)
    drift(group, -0.25).run(200)
    assert (decisions(group, 0, 1), decisions(group, 2, 5)) == ({None}, {(1, (0.25,))})
    with pytest.raises(RunError, match="not settled: 4 of the fleet's 6 members are absent"):
        group[0].decide()
    assert decisions(drift(group, 0.3).heal().run(100)) == {(1, (0.25,))}


@GROUPS
def test_a_robot_that_restarts_learns_the_last_one_and_asks_for_no_second(make):
    group = formed([0.2] * 5, None, make, decide_below=0.3)
    for name in range(5):
        assert decisions(group.start(name).run(60)) == {(1, (0.2,))}


@GROUPS
def test_one_that_agreed_and_restarts_does_not_agree_to_another_value(make):
    group = formed([100, 100.5, 101], None, make).split(2)
    group[0].decide()
    assert decisions(group.run(60), 0, 1) == {(1, (100.5,))}
    group.heal().split(0).start(1)
    for _ in range(30):
        if group.run(10)[2].settled:
            with pytest.raises(RunError, match="absent"):
                group[2].decide()
    assert decisions(group, 1, 2) == {None}
    group.heal().run(150)[2].decide()
    assert {each.number for each in decisions(group.run(50))} == {2}


@pytest.mark.parametrize("deciding", [(0, 1, 2), (3, 4, 5, 6)])
def test_when_fleets_meet_or_forget_the_number_never_goes_back(deciding):
    group = census([100 + n / 8 for n in range(7)]).split(0, 1, 2).run(60)
    for _ in range(3):
        group[deciding[0]].decide()
        group.run(20)
    (last,) = decisions(group, *deciding)
    assert decisions(group.heal().run(100)) == {last} and last.number == 3
    group.stop(*range(2, 7)).run(100)[1].forget()
    assert group.run(60)[0].decide() == 4
    assert decisions(group.run(20)) == {(4, (100.0625,))}


def test_fleets_that_have_used_one_number_end_on_one_decision_when_they_meet():
    group = census([100 + n / 8 for n in range(7)]).split(0, 1, 2).run(60)
    assert group[0].decide() == group[3].decide() == 1
    before = decisions(group.run(20))
    (last,) = decisions(group.heal().run(100))
    assert len(before) == 2 and last.number == 2 and (1, last.value) in before


def test_a_request_lapses_if_its_part_is_stopped():
    group = formed([1, 2, 3, 4, 5]).split(0, 1)
    group[0].decide()
    assert decisions(group.run(200).heal().run(150)) == {None}


@pytest.mark.parametrize("first", [(0, 1, 2), (3, 4, 5)])
def test_with_fleet_nothing_is_decided_before_more_than_half_have_voted(first):
    names, late = [f"tb{n}" for n in range(6)], [f"tb{n}" for n in range(6) if n not in first]
    group = census(dict.fromkeys(names, 0.2), fleet=names, decide_below=0.3).stop(*late)
    assert decisions(group.run(200)) == {None}
    group.values[late[0]] = None  # its node is up before its driver
    assert decisions(group.start(late[0]).run(200)) == {None}
    with pytest.raises(RunError, match="3 of the fleet's 6 robots have voted"):
        group[late[0]].decide()
    group.values[late[0]] = 0.2
    assert decisions(group.run(30)) == {(1, (0.2,))}


@pytest.mark.parametrize(
    ("space", "point"),
    [
        ("degrees", (179.0,)),
        ("point", (1.0, 2.0)),
        ("rotation", (0.0, 0.6, 0.0, 0.8)),
        ("earth", (52.1, 5.2, 3.0)),
        ("pose", (1.0, 2.0, 0.0, 0.0, 0.0, 0.6, 0.8)),
    ],
)
def test_the_service_works_in_every_space(space, point):
    group = formed([point] * 3, space=space, noise=1e-6)
    group[2].decide()
    ((_, value),) = decisions(group.run(10))
    assert value == pytest.approx(point, abs=1e-4)


def test_each_field_may_have_a_limit_of_its_own():
    group = formed([(5.0, 5.0)] * 3, decide_below=[1, 4])
    group.values = dict.fromkeys(group.values, (3.0, 5.0))
    assert decisions(group.run(40)) == {None}
    group.values = dict.fromkeys(group.values, (3.0, 3.0))
    assert decisions(group.run(40)) == {(1, (3, 3))}


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"rule": "tracking", "decide_below": 1}, "decide_below: 1.0 needs rule: census"),
        ({"space": "point", "decide_above": 1}, "has no order; ask by the service"),
        ({"decide_below": 2, "decide_above": 1}, "expected at most decide_above"),
        ({"decide_below": [1, 2, 3]}, "one for each of the 2 field"),
    ],
)
def test_limits_that_cannot_work_are_refused(settings, cause):
    with pytest.raises(SettingsError, match=cause):
        Group([(1, 2)], **{"rule": "census", **settings})


def test_a_rule_with_no_members_says_why_it_cannot_decide():
    with pytest.raises(RunError, match="rule tracking keeps no list of members"):
        Group([1, 2]).run(1)[0].decide()
    assert Settings(rule="census", decide_below=0.3).of_rule.decide_below == (0.3,)


class WithLiars(SignedGroup):
    def __init__(self, liars, kind):
        super().__init__([20 + n / 100 for n in range(7)], decide_above=100)
        forgeries = {name: RecordForgery(self.signer(name), LINE, "") for name in liars}
        self.liars = {name: Liar(str(name), kind, forgeries[name], LINE) for name in liars}

    def _send(self, name, data):
        if name not in self.liars:
            super()._send(name, data)
            return
        heard_by = self.liars[name].speak(data, [self.sent[6][-1]] if self.sent[6] else [])
        for place, robot in enumerate(self._hearers[name]):
            robot.receive(heard_by(place))


@pytest.mark.slow
@pytest.mark.parametrize("kind", sorted(set(LIES) - {"honest"}))
def test_no_kind_of_liar_gets_a_far_value_decided(kind):
    group, sound = WithLiars((0, 1, 2), kind), range(3, 7)
    assert decisions(group.run(120), *sound) == {None}
    group[3].decide()
    for each in decisions(group.run(60), *sound) - {None}:
        assert 20 <= each.value[0] <= 20.06


@pytest.mark.parametrize("liars", [(0, 1), (2, 3), (4, 0)])
def test_nor_do_liars_who_lead_a_ballot_on_one_and_vouch_for_it(liars):
    group, far = formed([20] * 5, None, SignedGroup), Entry(1, struct.pack("<d", 1000))
    for name in liars:
        group[name].talk.participant.decisions.subjects[0].witnessed = far
    sound = set(range(5)) - set(liars)
    assert decisions(group.run(150), *sound) == {None}
    assert group[min(sound)].talk.participant.deciders.members.entries == {0: far}
    assert group[min(sound)].decide() == 2
    assert decisions(group.run(30), *sound) == {(2, (20,))}
