"""What the robot, the simulator and the commands do for any rule in the registry."""

import json
import pickle
import struct
import zlib

import numpy as np
import pytest
from consensus.group import Group
from hypothesis import given, settings
from hypothesis import strategies as st
from rules import EVERY_RULE

from dmed_ros.cli import main
from dmed_ros.consensus import Robot, Settings, decode, encode
from dmed_ros.simulation import simulate

pytestmark = [pytest.mark.parametrize("rule", EVERY_RULE), pytest.mark.usefixtures("wmsr")]
VALUES = [18, 19, 20, 21, 22, 23, 1e6]


def test_a_group_settles_among_its_sound_readings(rule):
    group = Group(VALUES, loss=0.2, rule=rule)
    group.rounds_until(lambda group: all(group.settled()[:6]), 1000)
    assert group.error(18, 23, among=range(6)) == 0


def test_a_robot_alone_gives_its_own_reading_and_is_never_settled(rule):
    group = Group([7.5], rule=rule, min_neighbors=0).run(200)
    assert (group.estimates(), group[0].why_unsettled) == ([7.5], "alone")


def test_a_reset_reaches_everyone_and_unsettles_them(rule):
    group = Group(VALUES[:5], rule=rule)
    group.rounds_until(lambda group: all(group.settled()), 1000)
    group[0].reset()
    assert [(robot.exchange.epoch, robot.settled) for robot in group.run(2).robots.values()] == [
        (1, 0)
    ] * 5


def test_a_packet_names_its_rule_and_comes_back_whole(rule):
    robot = Group([(1, 2), (3, 4)], rule=rule).run(5)[0]
    packet = decode(robot.send())
    assert encode(packet) == robot.send()
    if rule == "census":
        assert packet.dialect.fields == 2
    else:
        assert (packet.rule, packet.estimates, packet.heard) == (rule, robot.estimate, (2,))


def test_every_other_rule_drops_its_packets_and_says_why(rule):
    data = Group([1], rule=rule).run(1)[0].send()
    for other in set(EVERY_RULE) - {rule}:
        robot = Robot("me", 9, Settings(rule=other))
        robot.receive(data)
        assert robot.last_drop == (0, f"0 runs rule {rule}, not {other}")


@pytest.mark.slow
@settings(max_examples=100)
@given(st.integers(8, 200), st.binary(max_size=8), st.integers(0, 8))
def test_damage_under_a_right_length_and_checksum_leaves_a_robot_working(rule, at, new, removed):
    group = Group([1, 2], rule=rule).run(12).drop(1, 0).run(1)
    body = group[1].send()[:-4]
    at = 8 + at % (len(body) - 7)
    body = body[:at] + new + body[at + removed :]
    body = body[:4] + struct.pack("<I", len(body) + 4) + body[8:]
    group[0].receive(body + struct.pack("<I", zlib.crc32(body)))
    assert decode(group.run(3)[0].send())
    assert np.isfinite(group[0].estimate).all()


def test_its_settings_survive_pickling(rule):
    given = Settings(rule=rule, link_timeout_rounds=7, max_faulty=2)
    assert pickle.loads(pickle.dumps(given)) == given


def test_real_robots_give_the_first_trial_whatever_follows(rule):
    scenario = {"robots": 5, "rounds": 40, "sensors": {"noise": 1, "values": {"step": 10}}}
    one, three = (
        simulate(scenario, rule=rule, dropout=0.3, trials=n, real_robots=True) for n in (1, 3)
    )
    np.testing.assert_array_equal(one.history, three.history)
    assert not np.array_equal(one.error["mean"], three.error["mean"])


@pytest.mark.sampled("wmsr")
def test_check_simulate_and_plot_take_it(rule, tmp_path, capsys):
    scenario = json.dumps({"robots": 5, "rounds": 20, "estimator": {"rule": rule}})
    for words in (["check", scenario], ["simulate", scenario, "--out", str(tmp_path)]):
        assert main(words) == 0
        assert f"5 robots, rule {rule}" in capsys.readouterr().out
    assert main(["plot", str(tmp_path)]) == 0
