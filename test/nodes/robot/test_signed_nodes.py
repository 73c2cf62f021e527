"""Real nodes with keys, beside those that have none, the wrong one, or the same one."""

import shutil

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.parameter import Parameter
from std_msgs.msg import Float64
from std_srvs.srv import Trigger

from dmed_ros.keys.folder import add_robots
from dmed_ros.nodes.robot.estimator import DmedNode

SOUND = {"a": 1, "b": 2, "c": 3, "d": 3, "e": 5}  # one more vote cannot move their median up
RATE = 10.0


def signing(folder, name):
    files = {"roster_file": folder / "roster.yaml", "key_file": folder / f"{name}.key"}
    return {"robot_name": name, "rule": "census"} | {key: str(v) for key, v in files.items()}


@pytest.fixture
def keys(tmp_path):
    add_robots(tmp_path / "keys", [*SOUND, "member"])
    return tmp_path / "keys"


def add(lab, namespace, value, **parameters):
    return lab.robots({namespace: value}, rate=RATE, **parameters)[0]


@pytest.mark.slow
def test_five_sound_robots_stay_settled_among_strangers_namesakes_and_copies(lab, keys):
    nodes = {name: add(lab, name, value, **signing(keys, name)) for name, value in SOUND.items()}
    lab.until(lambda: all(node.is_settled for node in nodes.values()))
    lab.agree(SOUND, 3, 0)
    seen = []
    lab.every(
        1 / RATE, lambda: seen.extend((n.is_settled, n.robot.estimate) for n in nodes.values())
    )

    add_robots(wrong := lab.folder / "wrong", ["a", "b"])
    add(lab, "stranger", 1000, rule="census")
    add(lab, "old", 1000, rule="dmed")
    for name in "ab":
        add(lab, f"namesake_{name}", 1000, **signing(wrong, name))
    copies = []
    for n in range(3):  # as from one disk image, with a count of starts that is ahead of the clock
        shutil.copytree(keys, copy := lab.folder / f"copy_{n}")
        (copy / "member.starts").write_text("4000000000")
        # A member that awaits its first reading would rightly unsettle the rest.
        node = add(lab, f"copy_{n}", 1000 + n, enabled=False, **signing(copy, "member"))
        copies.append(node)
    lab.until(lambda: all(node.measurements[0].sensor.accepted > 9 for node in copies))
    for node in copies:
        node.set_parameters([Parameter("enabled", value=True)])

    lab.told("/a/dmed_node", "Dropped a packet", "with one version are signed by member")
    assert "share the vote" not in lab.verdict("/a/dmed_node")
    reports = lab.watch("/e/dmed/report", DiagnosticArray)
    lab.until(lambda: len(seen) > 200)
    reports.clear()
    lab.until(lambda: reports)
    group, *members = reports[-1].status
    facts = {entry.key: entry.value for entry in group.values}
    assert (facts["signed"], facts["voters"]) == ("true", "5")
    assert int(facts["dropped_packets"]) > 20
    assert [(s.name, s.message) for s in members if s.level == DiagnosticStatus.ERROR] == [
        ("member", "two-faced")
    ]
    assert set(seen) == {(True, (3.0,))}

    witness = nodes["a"].robot
    lab.remove(nodes.pop("e"))
    lab.until(lambda: witness.rule.voters == 4)
    lab.add(DmedNode, "/e", rate=RATE, shared_topic="/air", **signing(keys, "e"))
    began = witness.sequence
    lab.until(lambda: witness.rule.voters == 5)
    assert witness.sequence - began <= 2 * RATE


def test_a_key_that_runs_twice_has_one_vote_and_the_earlier_start_is_told(lab, keys):
    for name in "abc":
        node = add(lab, name, SOUND[name], **signing(keys, name))
    for n in range(2):
        add(lab, f"copy_{n}", 1000, **signing(keys, "member"))
    lab.told("/copy_0/dmed_node", "The others do not count this robot")
    lab.until(lambda: (node.robot.rule.voters, node.robot.estimate) == (4, (2.5,)))
    answer = lab.call(Trigger, "/c/dmed/reset", Trigger.Request())
    assert answer.message == "With keys, only this robot's average starts afresh."


def test_a_key_that_others_can_read_is_reported(lab, keys):
    (keys / "a.key").chmod(0o644)
    add(lab, "a", 1, **signing(keys, "a"))
    lab.told("/a/dmed_node", "chmod 600")


@pytest.mark.slow
def test_without_a_good_key_the_node_stops_with_status_2_and_shows_none(lab, keys):
    add_robots(keys / "other", ["a"])
    secret = (keys / "a.key").read_text().splitlines()[1]
    (keys / "cut.key").write_text((keys / "a.key").read_text()[:-40])
    cases = {
        "No such file": {"key_file": keys / "none.key"},
        "is damaged": {"key_file": keys / "cut.key"},
        "is not on the roster": {"key_file": keys / "other" / "a.key"},
        "is the key of b, and this robot is a": {"key_file": keys / "b.key"},
        "roster_file is missing": {"roster_file": '""'},
        "expected lines like": {"roster_file": keys / "a.key"},
        "keys need rule: census": {"rule": "tracking"},
    }
    runs = {
        cause: lab.start("dmed_node", "/a", **signing(keys, "a") | changes)
        for cause, changes in cases.items()
    }
    for cause, run in runs.items():
        assert run.wait() == 2
        assert cause in run.log
        assert secret[20:40] not in run.log + run.out


def test_a_real_robot_loads_no_liar(lab, keys):
    lab.publish("/a/reading", Float64(data=1.0))
    run = lab.start("dmed_node", "/a", environment={"PYTHONVERBOSE": "1"}, **signing(keys, "a"))
    lab.until(lambda: lab.medians("a"))
    assert "dmed_ros.keys.private" in run.log
    assert "dmed_ros.liars" not in run.log
