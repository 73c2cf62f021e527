"""The launch files and the nodes under the real `ros2` command."""

import json
import os
import re
import shlex
import shutil
import signal

import pytest
from geometry_msgs.msg import PointStamped
from lab import ROOT
from launch_files.full_ros import needs_full_ros
from on_air import free_port
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Float64, Float64MultiArray

from dmed_ros.consensus import rule_names
from dmed_ros.nodes.toolkit.wire import LATCHED
from dmed_ros.scenario import shipped

pytestmark = needs_full_ros


def launch(lab, file, **arguments):
    words = [f"{name}:={value}" for name, value in arguments.items()]
    return lab.run("ros2", "launch", "dmed_ros", f"{file}.launch.py", *words)


def test_topic_echo_and_param_set_reach_a_launched_swarm(lab):
    swarm = launch(lab, "swarm", robots=3, rule="tracking", rounds=10**5)
    # A first reading may be near the median by chance, and the estimate move away from it again.
    lab.until(lambda: lab.settled("robot_1") and abs(lab.median("robot_1") - 2) <= 1)
    echo = lab.run(
        "ros2", "topic", "echo", "--no-daemon", "--once", "/robot_1/median", "std_msgs/msg/Float64"
    )
    assert echo.wait() == 0
    assert float(echo.out.split("data:")[1].split()[0]) == pytest.approx(2, abs=2)
    for name, value in [("/lossy_relay dropout", 1), ("/robot_3/sim_sensor value", 500)]:
        setting = lab.run(
            "ros2", "param", "set", "--no-daemon", "--spin-time", 3, *name.split(), value
        )
        assert setting.wait() == 0
    lab.agree(["robot_3"], 500, 5)
    assert swarm.interrupt().wait() == 0
    assert swarm.out.count("process has finished cleanly") == 6


def test_a_packages_rule_is_listed_and_launched(lab, wmsr):
    for file in ("swarm", "robot"):
        shown = lab.run("ros2", "launch", "dmed_ros", f"{file}.launch.py", "--show-args")
        assert shown.wait() == 0
        assert ", ".join(rule_names()) in shown.out and "wmsr" in shown.out
    launch(lab, "swarm", scenario=lab.scenario(robots=4), rule="wmsr")  # all hear each other
    launch(lab, "robot", namespace="/tb1", rule="wmsr")
    lab.until(lambda: lab.settled("robot_1"))
    assert lab.get_parameter("/tb1/dmed_node", "max_faulty") == 1


def test_the_launch_ends_after_the_last_round_when_asked(lab):
    out = lab.folder / "it's $(true) 1.0"
    assert launch(lab, "swarm", robots=2, rounds=20, shutdown_on_finish=True, out=out).wait() == 0
    assert json.loads((out / "result.json").read_text())["rounds"] == 20


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_no_node_outlives_its_launch(lab, ending):
    swarm = launch(lab, "swarm", robots=2)
    lab.until(lambda: "round 1/" in swarm.out)
    os.kill(swarm.process.pid, ending)
    lab.until(lambda: not swarm.family())


def test_a_robots_arguments_override_the_file_only_where_given(lab):
    file = lab.folder / "robot.yaml"
    file.write_text(shipped("robot.yaml").read_text().replace("rate: 10.0", "rate: 33"))
    given = {"sensor_topic": "place", "sensor_field": "[point.y, point.x]", "neighbors": "[]"}
    launch(lab, "robot", namespace="/fleet/tb1", params_file=file, shared_topic="''", **given)
    place = PointStamped()
    place.point.y = 5.0
    lab.publish("/fleet/tb1/place", place)
    medians = lab.watch("/fleet/tb1/median_vector", Float64MultiArray, LATCHED)
    lab.until(lambda: medians)
    assert list(medians[-1].data) == [5, 0]
    names = ("rule", "rate", "shared_topic")
    found = [lab.get_parameter("/fleet/tb1/dmed_node", name) for name in names]
    assert found == ["census", 33, ""]


def test_a_space_is_an_argument_also_when_the_rule_is_in_the_file(lab):
    file = lab.folder / "robot.yaml"
    file.write_text(shipped("robot.yaml").read_text())
    launch(lab, "robot", namespace="/tb1", params_file=file, space="degrees", quantile=1)
    lab.publish("/tb1/reading", Float64(data=350.0))
    lab.agree(["tb1"], -10, 0)


NODE = "/fleet/tb1/dmed_node"
SHIPPED = {"rule": "census", "shared_topic": "/dmed/shared"}


@pytest.mark.parametrize(
    ("name", "arguments", "expected"),
    [
        ("by_node_name", {}, {**SHIPPED, "rule": "tracking", "sensor_topic": "temperature"}),
        ("by_node_name", {"rule": "census"}, {"rule": "census", "sensor_topic": "temperature"}),
        ("other_nodes_only", {}, SHIPPED),
        ("per_robot_section", {}, {"sensor_topic": "from_file", "shared_topic": ""}),
        ("per_robot_section", {"sensor_topic": "temperature"}, {"sensor_topic": "temperature"}),
    ],
)
def test_parameter_files_as_users_write_them(lab, name, arguments, expected):
    file = ROOT / "test/faults/params" / f"{name}.yaml"
    run = launch(lab, "robot", namespace="/fleet/tb1", params_file=file, **arguments)
    assert {key: lab.get_parameter(NODE, key) for key in expected} == expected
    assert (f"{file} has no parameters for {NODE}" in run.out) == (name == "other_nodes_only")


def test_a_nested_section_under_a_pushed_namespace_applies_and_yields_to_arguments(lab):
    (lab.folder / "nested.yaml").write_text(
        "fleet: {tb1: {dmed_node: {ros__parameters: {rate: 3e1, sensor_field: 'y', rule: dmed}}}}\n"
        "dmed_node: {ros__parameters: {rate: 1.0, shared_topic: of_the_root_robot}}\n"
    )
    file = lab.folder / "mine.launch.xml"
    file.write_text(
        """<launch><group>
        <push_ros_namespace namespace="fleet"/>
        <include file="$(find-pkg-share dmed_ros)/launch/robot.launch.py">
            <arg name="namespace" value="tb1"/>
            <arg name="rule" value="census"/>
            <arg name="params_file" value="$(dirname)/nested.yaml"/>
        </include>
    </group></launch>""".replace("$(dirname)", str(lab.folder))
    )
    lab.run("ros2", "launch", file)
    found = [
        lab.get_parameter(NODE, key) for key in ("rate", "sensor_field", "rule", "shared_topic")
    ]
    assert found == [30, "y", "census", ""]


def test_the_readmes_line_decides_on_the_batteries_and_takes_any_parameter(lab):
    readme = (ROOT / "README.md").read_text().replace("\\\n", "")
    (line,) = re.findall(r"^ros2 launch dmed_ros robot.*", readme, re.M)
    decisions = lab.watch("/tb1/decision", Float64MultiArray, LATCHED)
    for name, charge in {"tb1": 0.875, "tb2": 0.25, "tb3": 0.125}.items():
        words = shlex.split(line.replace("namespace:=tb1", f"namespace:={name}"))
        lab.run(*words, "min_voters:=3", "sensor_timeout_seconds:=9", "rate:=20")
        lab.publish(f"/{name}/battery_state", BatteryState(percentage=charge, present=True))
    names = ("rule", "min_voters", "sensor_timeout_seconds", "rate")
    assert [lab.get_parameter("/tb1/dmed_node", name) for name in names] == ["census", 3, 9, 20]
    lab.until(lambda: decisions)
    assert list(decisions[0].data) == [1, 0.25]


def test_no_argument_leaks_from_one_inclusion_into_the_next(lab):
    def including(**arguments):
        given = "".join(f'<arg name="{x}" value="{value}"/>' for x, value in arguments.items())
        return (
            f'<include file="$(find-pkg-share dmed_ros)/launch/robot.launch.py">{given}</include>'
        )

    file = lab.folder / "mine.launch.xml"
    file.write_text(f"""<launch>
        <arg name="rate" default="100"/>
        <arg name="quantile" default="0.25"/>
        {including(namespace="a", min_voters=4, space="degrees", robot_name="first")}
        <log message="namespace is $(var namespace)"/>
        {including(namespace="b")}
        {including(namespace="c", min_voters="$(var min_voters)", rate=5)}
    </launch>""")
    run, names = (
        lab.run("ros2", "launch", file),
        ("min_voters", "space", "robot_name", "rate", "quantile"),
    )
    assert [[lab.get_parameter(f"/{robot}/dmed_node", x) for x in names] for robot in "abc"] == [
        [4, "degrees", "first", 10, 0.25],
        [None, "line", "b", 10, 0.25],
        [4, "line", "c", 5, 0.25],
    ]
    assert "namespace is a" in run.out


def test_an_including_files_own_fleet_and_frame_are_not_the_robots(lab):
    file = lab.folder / "mine.launch.xml"
    file.write_text("""<launch>
        <arg name="fleet" default="warehouse"/>
        <arg name="frame" default="base_link"/>
        <arg name="publish_tf" default="true"/>
        <include file="$(find-pkg-share dmed_ros)/launch/robot.launch.py">
            <arg name="namespace" value="tb1"/>
        </include>
    </launch>""")
    lab.run("ros2", "launch", file)
    lab.publish("/tb1/reading", Float64(data=20.0))
    lab.robots({"tb2": 20}, shared_topic="/dmed/shared")
    lab.until(lambda: lab.settled("tb1"))
    assert not lab.node.count_publishers("/tf")


def test_with_a_fleet_nothing_is_decided_before_more_than_half_of_it_has_come(lab):
    given = {"fleet": "[a, b, c, d, site/e]", "decide_below": 0.3}
    decisions = lab.watch("/a/decision", Float64MultiArray, LATCHED)
    for name in ("a", "b", "site/e"):
        lab.publish(f"/{name}/reading", Float64(data=0.25))
    for name in "ab":
        launch(lab, "robot", namespace=name, **given)
    lab.told("/a/dmed_node", "absent", "c, d, site/e")
    assert not decisions and not lab.settled("a")
    launch(lab, "robot", namespace="site/e", **given)
    lab.until(lambda: decisions)
    assert list(decisions[0].data) == [1, 0.25]


def test_a_robots_radios_are_arguments_also_when_the_port_is_in_the_file(lab, air):
    port, file = free_port(), lab.folder / "robot.yaml"
    file.write_text(f"/**: {{ros__parameters: {{udp_port: {port}}}}}")
    udp = {"udp_peers": "[127.0.0.1]", "udp_interface": "lo"}
    serial = {"serial_baud": 115_200, "serial_bytes_per_second": 2000}
    robots = {
        "on_udp": {**udp, "params_file": file, "rule": "census"},
        "between": {**udp, "udp_port": port, **serial, "serial_port": air.plug("between")},
        "on_serial": {**serial, "serial_port": air.plug("on_serial")},
    }
    runs = [launch(lab, "robot", namespace=x, shared_topic="''", **robots[x]) for x in robots]
    for value, name in enumerate(robots):
        lab.publish(f"/{name}/reading", Float64(data=float(value)))
    lab.until(lambda: all(lab.settled(name) and lab.median(name) == 1 for name in robots))
    assert {key: lab.get_parameter("/on_serial/dmed_node", key) for key in serial} == serial
    assert not lab.node.count_publishers("/dmed/shared")
    assert [run.interrupt().wait() for run in runs] == [0, 0, 0]


def test_a_robot_signs_with_the_keys_that_its_launch_file_is_given(lab):
    keys = lab.folder / "my keys: #1"
    assert lab.dmed("keys", keys, "fleet/tb1").wait() == 0
    files = {"roster_file": keys / "roster.yaml", "key_file": keys / "fleet" / "tb1.key"}
    run = launch(lab, "robot", namespace="/fleet/tb1", rule="census", **files)
    lab.publish("/fleet/tb1/reading", Float64(data=4.0))
    lab.agree(["fleet/tb1"], 4, 0)
    assert lab.details(NODE)["roster"] == "1"
    assert run.interrupt().wait() == 0


def test_a_lifecycle_node_speaks_once_it_is_activated(lab):
    run = launch(lab, "robot", namespace="/fleet/tb1", lifecycle=True, valid_range="[0, 9.5]")
    lab.publish("/fleet/tb1/reading", Float64(data=4.0))
    lab.told(NODE, "Not active.")
    assert not lab.medians("fleet/tb1")
    for step in ("configure", "activate"):
        command = lab.run("ros2", "lifecycle", "set", "--no-daemon", "--spin-time", 3, NODE, step)
        assert command.wait() == 0
    lab.agree(["fleet/tb1"], 4, 0)
    assert run.interrupt().wait() == 0


def test_a_scenario_in_a_folder_whose_name_is_not_ascii(lab):
    folder = shutil.copytree(ROOT / "test/faults/file_per_robot", lab.folder / "実験（１）")
    launch(lab, "swarm", scenario=folder / "scenario.yaml", rounds=10**5)
    lab.agree(["tb0"], 21, 0.1)


@pytest.mark.parametrize(
    ("file", "arguments", "words"),
    [
        ("robot", {"namespace": "tb3-1"}, "'tb3-1' is not a name that ROS allows"),
        ("robot", {"params_file": "nowhere.yaml"}, "there is no file nowhere.yaml"),
        ("robot", {"roster-file": "r.yaml"}, "'roster-file'; did you mean 'roster_file'"),
        ("robot", {"gamma0": 5}, "add rule:=dmed"),
        ("robot", {"rule": "tracking", "min_voters": 4}, "min_voters: 4 needs rule: census"),
        ("robot", {"udp_peers": "[127.0.0.1]"}, "udp_peers: has no effect without udp_port"),
        ("swarm", {"dropout": 2}, "dropout: expected a number, at least 0, at most 1"),
    ],
)
def test_a_wrong_argument_fails_with_its_cause(lab, file, arguments, words):
    run = launch(lab, file, **arguments)
    assert run.wait() != 0
    assert words in run.out + run.log


def test_an_including_launch_keeps_its_arguments_and_shares_its_clock(lab):
    file = lab.folder / "mine.launch.xml"
    file.write_text("""<launch>
        <set_parameter name="use_sim_time" value="true"/>
        <include file="$(find-pkg-share dmed_ros)/launch/swarm.launch.py">
            <arg name="robots" value="2"/>
        </include>
        <arg name="seed" default="mine"/>
        <log message="seed is $(var seed)"/>
    </launch>""")
    run = lab.run("ros2", "launch", file)
    nodes = ["/robot_1/dmed_node", "/robot_2/sim_sensor", "/lossy_relay", "/swarm_monitor"]
    assert [lab.get_parameter(node, "use_sim_time") for node in nodes] == [True] * 4
    assert "seed is mine" in run.out


def test_ros2_run_finds_the_command(lab):
    result = lab.run("ros2", "run", "dmed_ros", "dmed", "simulate", "--json").result()
    assert len(result["estimates"]) == 40
