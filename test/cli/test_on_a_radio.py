"""`dmed watch`, `echo` and `record` on a machine that has a radio, and no ROS."""

import csv
import json
import subprocess
import sys

import pytest
from consensus.group import census
from consensus.warehouse import Warehouse
from on_air import free_port, send_from

from dmed_ros.cli import main
from dmed_ros.radios.framing import framed
from dmed_ros.results import load_result

VALUES = {"tb1": 20.5, "fleet/tb2": 21.5, "fleet/tb3": 85.0}
WITHOUT_ROS = (
    "import sys; sys.modules['rclpy'] = None; import dmed_ros.cli as c; sys.exit(c.main())"
)


def beside(group, send, *words):
    """Run a command to its end, while the group has a hundred rounds a second.

    A fleet at rest repeats only a record a beat, so a listener would take long at its usual pace.
    """
    command = [sys.executable, "-c", WITHOUT_ROS, *map(str, words)]
    with subprocess.Popen(command, stdout=-1, stderr=-1, text=True) as process:
        try:
            for _ in range(12_000):
                for sent in group.run(1).sent.values():
                    if sent[-1]:
                        send(sent[-1])
                try:
                    return *process.communicate(timeout=0.01), process.returncode
                except subprocess.TimeoutExpired:
                    continue
        finally:
            process.kill()
    raise AssertionError("timed out")


@pytest.fixture
def udp():
    """How the fleet sends, and a command's flags."""
    port = free_port()
    flags = "--udp-port", port, "--udp-peers", "127.0.0.1"
    return lambda data: send_from("127.0.0.1", port, data), flags


@pytest.mark.slow
def test_watch_shows_the_fleet_on_a_serial_radio_and_sends_nothing(air):
    words = "watch", "--once", "--json", "--timeout", 100, "--serial-port", air.plug("laptop")
    out, _, status = beside(census(VALUES).run(100), lambda x: air.say(framed(x)), *words)
    view = json.loads(out)
    assert (status, view["settled"], view["median"]) == (0, True, 21.5)
    assert {each["name"]: each["value"] for each in view["robots"]} == VALUES
    assert not air.bursts


def test_echo_prints_the_packets(udp):
    send, flags = udp
    out, _, status = beside(census({"tb1": 20.5}), send, "echo", "--count", 2, *flags)
    assert (status, [line.split()[2] for line in out.splitlines()]) == (0, ["census"] * 2)


@pytest.mark.slow
def test_record_keeps_each_vote_and_the_median(udp, tmp_path):
    (send, flags), scenario, out = udp, tmp_path / "fleet.yaml", tmp_path / "out"
    scenario.write_text(json.dumps({"robots": [*VALUES, "dock"], "sensors": {"topic": "reading"}}))
    words = "record", scenario, "--rounds", 80, "--json", "--out", out, *flags
    printed, log, status = beside(census(VALUES).run(100), send, *words)
    assert (status, json.loads(printed)["estimates"]) == (0, dict.fromkeys(VALUES, 21.5))
    assert "nothing was heard of dock" in log
    with (out / "fleet.csv").open() as file:
        _, *rows = (row[2:] for row in csv.reader(file))
    assert rows[-4:] == [
        *([robot, str(value), "21.5", "1"] for robot, value in VALUES.items()),
        ["dock", "", "", "0"],
    ]
    assert {row[2] for row in rows} == {"21.5", ""}  # never the median of the first votes heard
    assert load_result(out).rounds == 80

    words = "record", scenario, "--json", *flags
    _, log, status = beside(census(VALUES, space="degrees"), send, *words)
    assert status == 2 and "the robots have 1 field(s) and space: degrees" in log


@pytest.mark.slow
def test_watch_shows_each_quantity_or_one(udp):
    (send, flags), group = udp, Warehouse.stocked().run(100)
    words = "watch", "--once", "--timeout", 100, *flags
    out, _, status = beside(group, send, *words)
    assert status == 0 and "Median of air: 21.00000   Settled." in out
    assert "Decision 1: 0.25" in out and "Settled on 1 of 2 keys." in out
    out, _, _ = beside(group, send, *words, "--json", "--quantity", "dock")
    assert json.loads(out)["median"] == [3, 4]


@pytest.mark.slow
def test_record_keeps_a_named_quantity_with_its_decision(udp, tmp_path):
    (send, flags), group, out = udp, Warehouse.stocked(["a", "b", "c"]), tmp_path / "out"
    scenario = json.dumps({"robots": list(group.robots), "sensors": {"topic": "reading"}})
    words = "record", scenario, "--rounds", 100, "--json", *flags
    printed, log, status = beside(group, send, *words, "--quantity", "battery", "--out", out)
    (decision,) = json.loads(printed)["decisions"]
    assert (status, decision["number"], decision["value"], decision["robots"]) == (0, 1, 0.25, 3)
    assert "the robots have quantile: 0, but the errors refer to 0.5" in log
    (out / "result.json").unlink()
    result = load_result(out)
    assert result.as_json()["decisions"] == [decision] and result.settled[-1] == 1

    for picked, cause in (([], "pick it with --quantity"), (["--quantity", "tags"], "each key")):
        _, log, status = beside(group, send, *words, *picked)
        assert status == 2 and cause in log


def test_watch_names_a_port_that_cannot_be_opened(tmp_path, capsys):
    assert main(["watch", "--once", "--timeout", "1", "--serial-port", str(tmp_path / "no")]) == 1
    log = capsys.readouterr().err
    assert "no: No such file or directory" in log and "no census robot is heard" in log


@pytest.mark.parametrize(
    ("words", "error"),
    [
        ("echo", "expected either a TOPIC, or --udp-port"),
        ("echo /air --serial-port x", "expected either a TOPIC"),
        ("watch --udp-peers tb1", "--udp-peers: has no effect without --udp-port"),
        ("watch --quantity a/b", "--quantity: expected a name of letters"),
        ("watch /fleet --serial-port x", "a radio has no namespaces"),
    ],
)
def test_flags_that_do_not_go_together_are_refused(words, error, capsys):
    assert main(words.split()) == 2
    assert error in capsys.readouterr().err
