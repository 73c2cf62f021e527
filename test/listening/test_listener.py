"""What someone who only listens learns of a fleet."""

from functools import partial

import pytest
from consensus.group import Group, census
from consensus.signed_group import SignedGroup
from consensus.warehouse import Warehouse

from dmed_ros.consensus import MultiRobot, Settings
from dmed_ros.listening.listener import Listener


def listen(listener, rounds, *groups, to=None):
    for _ in range(rounds):
        sent = [x.sent[name][-1] for x in groups if x.run(1) for name in to or x.robots]
        listener.step([*filter(None, sent)])
    return next(iter(listener.views()), None)


def votes(view):
    return {each["name"]: each["value"] for each in view["robots"]}


def test_it_learns_a_fleet_at_rest_from_one_robot_and_follows_it():
    group, listener = census({"a": 21, "b": 22, "c": 23, "d": 85, "e": None}).run(300), Listener()
    view = listen(listener, 300, group, to="a")
    assert (view["verdict"], view["median"], view["outliers"]) == ("Settled.", 22.5, ["d"])
    assert votes(view) == {"a": 21, "b": 22, "c": 23, "d": 85, "e": None}
    view = listen(listener, 100, group.shut_down("d"))
    assert (view["settled"], view["median"], view["voters"]) == (True, 22, 3)
    view = listen(listener, 100, group.stop(*"abce"))
    assert (view["settled"], view["voters"]) == (False, 0)


def test_it_is_not_settled_beside_a_minority():
    group, listener = census([1, 2, 3, 4, 5]).run(100), Listener()
    assert listen(listener, 200, group)["settled"]
    listen(listener, 60, group.split(0, 1), to=[0, 1])
    assert not any(listen(listener, 1, group, to=[0, 1])["settled"] for _ in range(300))
    assert listener.views()[0]["absent"] == ["2", "3", "4"]


def test_the_space_and_the_fields_are_those_of_the_most_votes():
    stray, listener = census({"stray": 7}), Listener()
    assert listen(listener, 20, stray)["median"] == 7
    fleet = census({"a": (350, 1), "b": (10, 2), "c": (20, 3)}, space="degrees")
    view = listen(listener, 100, stray, fleet)
    assert (view["space"], view["settled"]) == ("degrees", True)
    assert view["median"] == pytest.approx([10, 2])


def test_with_keys_it_shows_the_votes_and_vouches_for_nothing():
    group = SignedGroup({"a": 1, "b": 2, "c": 4, "d": 5}).run(100)
    view = listen(Listener(), 300, group)  # up to 28 records take their turns, one a second
    assert all(group.settled()) and votes(view) == group.values
    assert not view["settled"] and "keys, which a listener does not check" in view["verdict"]


def test_it_says_why_packets_are_of_no_use():
    listener = Listener("wind")
    assert listen(listener, 5, census([1, 2])) is None
    assert listener.why_no_view.endswith(
        "wind; there are packets of no use: they are of another channel"
    )
    assert listen(listener, 5, Group([1, 2], rule="tracking")) is None
    assert "another rule" in listener.why_no_view


def test_it_learns_the_timeouts_of_a_slow_radio():
    group, listener = census([1, 2, 3, 4, 5], packet_bytes=60), Listener()
    for robot in group.robots.values():
        robot.limit_air(50, 3)
    assert listen(listener, 900, group)["median"] == 3
    assert all(listen(listener, 1, group)["settled"] for _ in range(600))


@pytest.mark.parametrize(
    ("channel", "asked", "medians"),
    [
        ("", "", {"air": 2, "wind": 20}),
        ("", "wind", {"wind": 20}),
        ("x", "x", {"x/air": 2, "x/wind": 20}),
        ("x", "x/wind", {"x/wind": 20}),
        ("", "rain", {}),
    ],
)
def test_it_follows_each_named_quantity_or_the_one_that_is_picked(channel, asked, medians):
    settings, listener = Settings(rule="census"), Listener(asked)
    robots = [MultiRobot(f"r{n}", n, settings, ["air", "wind"], channel=channel) for n in (1, 2, 3)]
    readings = [
        (robot.define(name, settings), [scale * robot.start_id])
        for robot in robots
        for name, scale in (("air", 1), ("wind", 10))
    ]
    for _ in range(100):
        for quantity, reading in readings:
            quantity.absorb(reading)
        packets = [data for robot in robots if (data := robot.step() or robot.send())]
        for robot in robots:
            robot.receive(packets)
        listener.step(packets)
    assert {x["channel"]: x["median"] for x in listener.views() if x["settled"]} == medians
    assert medians or listener.why_no_view == "no robot has rain; they have air, wind"


def test_it_learns_a_warehouse_at_rest_with_its_keys_and_its_decision():
    group, listener = Warehouse.stocked().run(300), Listener()
    listen(listener, 300, group)
    air, battery, dock, tags = listener.views()
    assert listener.has_all and all(view["settled"] for view in listener.views())
    assert (air["median"], air["decision"], votes(air)) == (21, None, {"0": 20, "1": 21, "2": 22})
    assert (battery["quantile"], battery["decision"]) == (0, {"number": 1, "value": 0.25})
    assert (dock["median"], votes(dock)) == ([3, 4], {"0": [3, 4], "1": [3, 4]})
    assert (tags["verdict"], tags["robots"]) == ("Settled on 1 of 2 keys.", [])
    assert [(x["name"], x["value"], x["voters"], x["state"]) for x in tags["keys"]] == [
        ("7", [5, 0], 2, "settled"),
        ("10", [1, 2], 1, "not settled"),
    ]


def test_it_follows_keys_that_are_a_nodes_only_quantity():
    group = Warehouse(2, {"": {"has_keys": True}})
    for seen in group.seen.values():
        seen[""] = {"lift": [0.5]}
    view = listen(Listener(), 60, group)
    assert (view["quantity"], view["settled"], view["keys"][0]["value"]) == ("", True, 0.5)


def test_a_name_that_a_small_packet_cuts_short_is_found_when_it_is_asked_for():
    name = "temperature_of_the_cold_store"
    group = Warehouse(2, {name: {}}, packet_bytes=64)
    for seen in group.seen.values():
        seen[name] = [4]
    asked, unasked = Listener(name), Listener()
    for _ in range(100):
        packets = [sent[-1] for sent in group.run(1).sent.values() if sent[-1]]
        asked.step(packets)
        unasked.step(packets)
    assert (asked.views()[0]["median"], unasked.views()) == (4, [])
    assert "give it in full as --quantity" in unasked.why_no_view


def test_a_quantity_is_taken_as_most_robots_that_have_read_define_it():
    others = {0: {"air": {"quantile": 0.1}}} | {n: {"air": {"fields": 2}} for n in (3, 4, 5)}
    group, listener = Warehouse(6, {"air": {}}, own=others), Listener()
    group.seen[0]["air"] = [5]
    assert listen(listener, 50, group)["quantile"] == 0.1
    group.seen[1]["air"], group.seen[2]["air"] = [1], [2]
    view = listen(listener, 50, group)
    assert (view["quantile"], view["median"], view["settled"]) == (0.5, 1.5, False)
    assert "defined differently: 0 has quantile: 0.1" in view["verdict"]


@pytest.mark.parametrize("heard", [[0, 1], range(5)], ids=["the minority", "both parts"])
def test_a_named_quantity_is_not_settled_across_a_split(heard):
    group, listener = Warehouse(5, {"air": {}}), Listener()
    for name in group.robots:
        group.seen[name]["air"] = [name]
    assert listen(listener, 100, group)["settled"]
    listen(listener, 60, group.split(0, 1), to=heard)
    assert not any(listen(listener, 1, group, to=heard)["settled"] for _ in range(300))
    assert listen(listener, 300, group.heal())["settled"]


class DatedGroup(SignedGroup):
    """With keys, a node's start is the time."""

    def _new_robot(self, name, start_id):
        return super()._new_robot(name, 1_800_000_000 + start_id)


@pytest.mark.parametrize(
    "make", [census, partial(census, fleet=[*"abc"]), DatedGroup], ids=["open", "fleet", "keys"]
)
def test_it_has_the_last_decision_of_the_fleet_that_it_hears(make):
    group, listener = make({"a": 1, "b": 2, "c": 3}).run(200), Listener()
    for _ in range(2):
        group["a"].decide()
        group.run(100)
    view = listen(listener, 400, group)
    assert (view["decision"], view["absent"]) == ({"number": 2, "value": 2}, [])
    listen(listener, 100, group.stop(*"abc"))
    assert listen(listener, 200, group.start(*"abc"))["decision"] is None
    group["a"].decide()
    assert listen(listener, 50, group)["decision"] == {"number": 1, "value": 2}


@pytest.mark.parametrize("name", ["", "air"])
def test_it_learns_a_fleet_at_rest_on_a_slow_radio(name):
    values = {str(n): n for n in range(5)}
    group = (
        Warehouse(values, {name: {}}, packet_bytes=60) if name else census(values, packet_bytes=60)
    )
    for robot, value in values.items():
        group[robot].limit_air(50, 3)
        if name:
            group.seen[robot][name] = [value]
    group.run(900)
    (group.of(name)[0] if name else group["0"]).decide()
    view = listen(Listener(), 600, group.run(600))
    assert (votes(view), view["settled"]) == (values, True)
    assert view["decision"] == {"number": 1, "value": 2}
