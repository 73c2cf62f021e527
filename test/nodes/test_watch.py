"""`dmed watch`, as a script and a terminal see it."""

import json
import sys

import pytest
from std_msgs.msg import Float64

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


def test_with_no_census_robot_it_says_what_is_needed(lab):
    lab.robots({"a": 1}, rule="tracking")
    run = finished(lab, "--once", "--timeout", 1)
    assert (run.wait(), run.out) == (1, "")
    assert "no robot reports; they need rule: census" in run.log
