"""`dmed watch`, as a script and a terminal see it."""

import json
import sys

import pytest
from nodes.robot.test_quantity_nodes import TAGS, marker, named
from std_msgs.msg import Float64
from visualization_msgs.msg import MarkerArray

from dmed_ros.consensus import Robot, Settings
from dmed_ros.nodes.robot.estimator import DmedNode
from dmed_ros.nodes.toolkit import wire

ODD_NAME = "[red]x[/b] :fire: \x1b[2J"


def finished(lab, *words):
    run = lab.dmed("watch", *words)
    lab.until(lambda: run.process.poll() is not None)
    return run


@pytest.mark.slow
def test_once_gives_a_table_or_json_in_which_a_name_stays_text(lab):
    nodes = lab.robots({"fleet/a": 21, "fleet/b": 22, "fleet/c": 85}, rule="census")
    lab.add(DmedNode, "/fleet/d", rule="census", rate=50.0, shared_topic="/air")
    odd, send = (
        Robot(ODD_NAME, 7, Settings(rule="census")),
        wire.bytes_publisher(lab.node, "/air", 10),
    )
    lab.every(0.02, lambda: (odd.step([21.5]), send(odd.send())))
    lab.publish("/fleet/a/wind/reading", Float64(data=7.0))
    lab.add(DmedNode, "/fleet/a", rule="census", channel="wind")
    lab.until(lambda: all(node.robot.rule.outliers == ["fleet/c"] for node in nodes))

    view = finished(lab, "--once", "--json", "--timeout", 100).result()
    assert (view["median"], view["voters"], view["outliers"]) == (21.75, 4, ["fleet/c"])
    assert [(each["name"], each["value"], each["state"]) for each in view["robots"]] == [
        (ODD_NAME, 21.5, "votes"),
        ("fleet/a", 21, "votes"),
        ("fleet/b", 22, "votes"),
        ("fleet/c", 85, "outlier"),
        ("fleet/d", None, "no reading"),
    ]
    table = finished(lab, "/fleet/b", "--once", "--timeout", 100).out
    assert "Median: 21.75" in table and "4 of 5 robots vote, as fleet/b knows" in table
    assert r"[red]x[/b] :fire: \x1b[2J" in table and "\x1b" not in table
    assert (
        finished(lab, "--once", "--json", "--channel", "wind", "--timeout", 100).result()["median"]
        == 7
    )


@pytest.mark.slow
def test_it_goes_on_with_another_robot_when_its_reporter_stops(lab):
    nodes = dict(zip("abc", lab.robots({"a": 1, "b": 2, "c": 3}, rule="census"), strict=True))
    run = lab.dmed("watch", "--json")

    def views():
        return [json.loads(line) for line in run.out.split("\n")[:-1]]

    lab.until(lambda: views() and views()[-1]["voters"] == 3)
    lab.remove(nodes[views()[-1]["reporter"]])
    lab.until(lambda: views()[-1]["voters"] == 2)
    assert run.interrupt().wait() == 0


@pytest.mark.slow
def test_a_terminal_gets_one_table_that_fits_and_its_cursor_back(lab):
    lab.robots({"a": 21, "b": 22, "c": 23, "d": 24, "e": 85}, rule="census")
    rich_sees = {"FORCE_COLOR": "1", "TERM": "xterm", "LINES": "10", "COLUMNS": "80"}
    run = lab.run(sys.executable, "-m", "dmed_ros", "watch", environment=rich_sees)
    lab.until(lambda: run.out.count("outlier") >= 2)
    assert run.interrupt().wait() == 0
    assert "and 2 more" in run.out and "\x1b[2K" in run.out  # it erases the last table
    assert run.out.endswith("\x1b[?25h")


@pytest.mark.slow
def test_each_named_quantity_is_shown_with_its_decision_or_its_keys(lab):
    names = [f"q{n}" for n in range(7)]  # more than it listens to at first
    given = named(**{name: {} for name in names}, tags=TAGS) | {"q0.decide_below": 30.0}
    fleet = [lab.add(DmedNode, f"tb{n}", shared_topic="/air", **given) for n in range(3)]
    lab.add(DmedNode, "tb3", shared_topic="/air", **named(wind={}))
    for n in range(3):
        lab.publish(f"/tb{n}/q0/reading", Float64(data=20.0 + n))
        seen = [marker(7, 5, 0)] + [marker(10, 1, 2)] * (n == 0)
        lab.publish(f"/tb{n}/tags/reading", MarkerArray(markers=seen), rate=2)
    lab.until(lambda: all(node.robot.quantities["q0"].decision for node in fleet))
    lab.told("/tb2/dmed_node: tags", "Settled on 1 of 2 keys.")

    lines = finished(lab, "--once", "--json", "--timeout", 100).out.splitlines()
    views = {view["quantity"]: view for view in map(json.loads, lines)}
    assert list(views) == [*names, "tags", "wind"]
    assert (views["q0"]["decision"], views["q1"]["decision"]) == ({"number": 1, "value": 21}, None)
    assert (views["tags"]["settled"], views["tags"]["verdict"]) == (True, "Settled on 1 of 2 keys.")
    assert [(x["name"], x["value"], x["voters"]) for x in views["tags"]["keys"]] == [
        ("7", [5, 0], 3),
        ("10", [1, 2], 1),
    ]
    table = finished(lab, "/tb1", "--once", "--quantity", "q0", "--timeout", 100).out
    assert table.startswith("Median of q0: 21.00000   Settled.\nDecision 1: 21.00000\n")
    assert table.count("Median") == 1
    run = finished(lab, "/tb3", "--once", "--quantity", "q0", "--timeout", 5)
    assert "no robot reports under /tb3 on the quantity q0; there are /tb3/wind/" in run.log


def test_with_no_census_robot_it_says_what_is_needed(lab):
    lab.robots({"a": 1}, rule="tracking")
    run = finished(lab, "--once", "--timeout", 1)
    assert (run.wait(), run.out) == (1, "")
    assert "no robot reports; they need rule: census" in run.log
