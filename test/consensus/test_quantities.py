"""Several quantities in one robot, with one list of members and one packet."""

import pytest
from consensus.group import census, line
from consensus.signed_group import SignedGroup
from consensus.warehouse import Warehouse

from dmed_ros.consensus import MultiRobot, Settings
from dmed_ros.errors import SettingsError

KINDS = {"air": {}, "battery": {"quantile": 0.0, "decide_below": 0.3}}


def reading(robots=4, kinds=KINDS, edges=None, **options):
    group = Warehouse(robots, kinds, edges, **options)
    for name, seen in group.seen.items():
        values = {"air": (20.0 + name,), "battery": (0.5 + name / 8,), "wind": (3.0,)}
        seen |= {quantity: values[quantity] for quantity in group.kinds[name]}
    return group


@pytest.mark.parametrize("signed", [False, True])
def test_each_has_its_median_and_its_decisions(signed):
    signer = SignedGroup([0] * 4).signer if signed else None
    group = reading(edges=line(range(4)), loss=0.1, signer=signer).run(100)
    assert (group.answers("air"), group.answers("battery")) == ([(21.5,)] * 4, [(0.5,)] * 4)
    group.seen[3]["battery"] = (0.25,)
    group.run(60)[1].quantities["air"].decide()
    group.run(40)
    assert [each.decision for each in group.of("battery")] == [(1, (0.25,))] * 4
    assert [each.decision for each in group.of("air")] == [(1, (21.5,))] * 4


def test_they_take_no_more_packets_than_one():
    group = reading().run(200)
    assert sum(map(bool, group.sent[0][-100:])) == 10


def test_one_whose_sensors_fail_does_not_unsettle_another():
    group = reading().run(60)
    for name in range(3):
        del group.seen[name]["air"]
        group[name].quantities["air"].stop_voting()
    assert all(group.run(1).answers("battery") == [(0.5,)] * 4 for _ in range(60))
    assert group.answers("air") == ["1 fresh vote(s), where 3 are needed"] * 4


def test_robots_may_have_different_ones_in_any_order():
    own = {0: {"wind": {}, "air": {}}, 1: {"wind": {}}, 2: {"battery": {}, "air": {}}}
    group = reading(5, {"air": {}}, line(range(5)), own=own).run(80)
    assert (group.answers("air"), group.answers("wind")) == ([(22.5,)] * 4, [(3,)] * 2)
    group[1].quantities["wind"].decide()
    assert [each.decision for each in group.run(30).of("wind")] == [(1, (3,))] * 2


@pytest.mark.parametrize(
    ("other", "difference"),
    [
        ({"quantile": 0.1}, "quantile: 0.1, and this robot 0.5"),
        ({"space": "degrees"}, "space: degrees, and this robot line"),
        ({"is_stationary": True}, "stationary: true, and this robot false"),
    ],
)
def test_robots_that_define_a_name_differently_say_how(other, difference):
    group = reading(own={3: KINDS | {"air": other}}).run(80)
    assert group.answers("air")[:3] == [f"it is defined differently: 3 has {difference}"] * 3
    assert "defined differently: 0 has" in group.answers("air")[3]
    assert group.answers("battery") == [(0.5,)] * 4
    group.shut_down(3)
    assert group.run(20).answers("air") == [(21,)] * 3


def test_other_fields_of_one_type_differ_and_those_of_another_type_do_not():
    group = reading(3)
    for name, source in enumerate([("Battery", ["percentage"])] * 2 + [("Float32", [])]):
        group[name].tell_source("air", *source)
    assert group.run(60).answers("air") == [(21,)] * 3
    group[1].tell_source("air", "Battery", ["voltage"])
    assert (
        "1 has sensor_field: voltage, and this robot percentage" in group.run(5).answers("air")[0]
    )


def test_a_robot_that_has_never_read_cannot_know_better():
    group = reading(own={3: KINDS | {"air": {"fields": 3}}})
    del group.seen[3]["air"]
    assert group.run(60).answers("air")[:3] == [(21,)] * 3


def test_a_reset_concerns_one_quantity():
    group = reading().run(60)
    group[0].quantities["air"].reset()
    assert [x.exchange.epoch for x in group.run(2)[3].quantities.values()] == [1, 0]


def test_a_robot_with_no_quantities_is_no_match():
    named, plain = reading(1).run(1), census([1])
    plain[0].receive(named.sent[0][0])
    assert "has quantities, key_field or stationary, and this robot none" in plain[0].last_drop[1]


def test_they_need_census():
    with pytest.raises(SettingsError, match="need rule: census, found rule: dmed"):
        MultiRobot("a", 1, Settings(rule="dmed"), ["air"])
