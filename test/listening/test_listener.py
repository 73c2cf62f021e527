"""What someone who only listens learns of a fleet."""

import pytest
from consensus.group import Group, census
from consensus.signed_group import SignedGroup

from dmed_ros.consensus import Settings
from dmed_ros.consensus.multi_robot import MultiRobot
from dmed_ros.listening.listener import Listener


def listen(listener, rounds, *groups, to=None):
    for _ in range(rounds):
        sent = [x.sent[name][-1] for x in groups if x.run(1) for name in to or x.robots]
        listener.step([*filter(None, sent)])
    return listener.view()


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
    assert listener.view()["absent"] == ["2", "3", "4"]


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
    ("channel", "asked", "median"),
    [("", "air", 2), ("", "wind", 20), ("x", "x/wind", 20)],
)
def test_it_follows_a_named_quantity(channel, asked, median):
    settings, listener, chance = Settings(rule="census"), Listener(asked), Listener(channel)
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
        chance.step(packets)
    view = listener.view()
    assert (view["channel"], view["median"], view["settled"]) == (asked, median, False)
    assert chance.view()["median"] in (2, 20)


def test_it_learns_a_fleet_at_rest_on_a_slow_radio():
    group = census([1, 2, 3, 4, 5], packet_bytes=60)
    for robot in group.robots.values():
        robot.limit_air(50, 3)
    assert votes(listen(Listener(), 600, group.run(600))) == {str(n): n + 1 for n in range(5)}
