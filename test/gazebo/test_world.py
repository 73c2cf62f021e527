"""What needs no Gazebo: the generated files, the other engines, and the errors."""

import sys
from xml.etree import ElementTree

import pytest
import yaml

from dmed_ros.bringup.plan import PlanOptions, installed_program
from dmed_ros.errors import SettingsError
from dmed_ros.gazebo import installation
from dmed_ros.gazebo.plan import plan_gazebo
from dmed_ros.gazebo.routes import read_routes, robot_routes
from dmed_ros.scenario import load_scenario
from dmed_ros.simulation import simulate


@pytest.mark.slow
def test_export_writes_the_world_and_the_bridges_config_but_over_nothing_else(lab):
    section = {"spawn": [[1, 2, 3], [4, 5]], "faults": {"fleet/b": {"pressure_stuck": 100000}}}
    scenario = lab.scenario(robots=["a", "fleet/b"], gazebo=section)
    folder = lab.folder / "export"
    assert lab.dmed("gazebo", scenario, "--export", folder).wait() == 0
    models = {m.get("name"): m for m in ElementTree.parse(folder / "world.sdf").iter("model")}
    assert models["a"].findtext("pose") == "1.0 2.0 0 0 0 3.0"
    assert [models["fleet-b"].findtext(f".//noise/{key}") for key in ("mean", "stddev")] == [
        "-1325.0",
        "0.0",
    ]
    assert {
        "ros_topic_name": "fleet/b/cmd_vel",
        "gz_topic_name": "/model/fleet-b/cmd_vel",
        "ros_type_name": "geometry_msgs/msg/Twist",
        "gz_type_name": "gz.msgs.Twist",
        "direction": "ROS_TO_GZ",
    } in yaml.safe_load((folder / "bridge.yaml").read_text())
    assert read_routes(folder / "bridge.yaml") == robot_routes({"a": "a", "fleet/b": "fleet/b"})

    (folder / "world.sdf").write_text("mine")
    assert lab.dmed("gazebo", scenario, "--export", folder).wait() == 2
    assert (folder / "world.sdf").read_text() == "mine"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:nobody moves")
def test_the_simulator_takes_links_and_readings_from_the_gazebo_section():
    meeting = simulate("gazebo_rendezvous")
    assert meeting.estimates["robot_9"] == pytest.approx([3.97, -0.06], abs=0.01)
    assert 0 < len(meeting.links) < 9 * 8
    assert simulate("gazebo_pressure").estimates["robot_5"] == pytest.approx(101325, abs=5)


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ({"spawn": [[0, 0]]}, "spawn: found 1 poses for 2 robots"),
        ({"spawn": [[0], [1]]}, r"expected \[x, y\] or \[x, y, yaw\]"),
        ({"faults": {3: {"pressure_stuck": 0}}}, "there is no robot 'robot_3'"),
        ({"faults": {1: {"presure_stuck": 0}}}, "did you mean 'pressure_stuck'"),
    ],
)
def test_a_wrong_section_is_refused(section, words):
    with pytest.raises(SettingsError, match=words):
        load_scenario({"robots": 2, "gazebo": section}).verify()


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"ros_type_name": "sensor_msgs/msg/Image"}, "Use ros_gz_bridge"),
        ({"gz_type_name": "gz.msgs.Pose"}, "expected gz.msgs.Clock"),
        ({"direction": "ROS_TO_GZ"}, "expected GZ_TO_ROS"),
        ({"topic_name": None}, "ros_topic_name: expected text"),
    ],
)
def test_a_config_entry_that_the_bridge_cannot_carry_is_refused(tmp_path, entry, words):
    clock = {
        "topic_name": "/clock",
        "ros_type_name": "rosgraph_msgs/msg/Clock",
        "gz_type_name": "gz.msgs.Clock",
        "direction": None,  # as if left out, so entry 1 is sound
    }
    (tmp_path / "bridge.yaml").write_text(yaml.safe_dump([clock, clock | entry]))
    with pytest.raises(SettingsError, match=f"entry 2: .*{words}"):
        read_routes(tmp_path / "bridge.yaml")


def test_a_missing_gazebo_is_named(lab):
    python = lab.folder / "python"  # so that no `gz` lies beside it
    code = f"import sys, dmed_ros.cli as c; sys.executable = {str(python)!r}; sys.exit(c.main())"
    run = lab.run(sys.executable, "-c", code, "gazebo", environment={"PATH": str(lab.folder)})
    assert run.wait() == 1
    assert "Gazebo is missing" in run.log
    assert "make gazebo" in run.log


def test_with_no_python_bindings_the_plan_has_ros_gz_bridge(tmp_path, monkeypatch):
    """Only the plan is made, so these two programs need not be more than files."""
    bridge = tmp_path / "lib/ros_gz_bridge/parameter_bridge"
    marker = tmp_path / "share/ament_index/resource_index/packages/ros_gz_bridge"
    for file in (tmp_path / "gz", bridge, marker):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(installation, "find_spec", lambda name: None)
    assert not installation.is_installed() or installed_program(*installation.ROS_GZ_BRIDGE)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    assert installation.is_installed() and not installation.is_installed(with_bindings=True)
    plan = plan_gazebo(load_scenario("gazebo_pressure"), PlanOptions(), tmp_path / "run", False)
    (found,) = [process for process in plan if process.name == "gazebo_bridge"]
    assert installed_program(found.package, found.executable) == str(bridge)
    assert found.parameters == {"config_file": str(tmp_path / "run/bridge.yaml")}
