"""Swarms in real Gazebo, headless."""

import json
import os
import signal
from pathlib import Path

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TwistStamped
from launch_files.full_ros import needs_full_ros
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from scipy.optimize import minimize
from sensor_msgs.msg import FluidPressure, MagneticField

from dmed_ros.gazebo import installation
from dmed_ros.gazebo.routes import as_yaml, route
from dmed_ros.sensing.poses import yaw_of
from dmed_ros.testing import SwarmProbe, running_swarm

pytestmark = pytest.mark.usefixtures("gazebo")

HERE = Path(__file__).parent
SMALL = ("gazebo_pressure", "--set", "robots=5", "--processes", 1, "--rounds", 10**5)
TEN_METERS_UP = 101325 * (1 - 0.0065 * 10 / 288.15) ** 5.25588  # the standard atmosphere


@pytest.fixture
def gazebo(request):
    if not installation.is_installed(with_bindings=True) and not request.config.getoption(
        "--require-gazebo"
    ):
        pytest.skip("Gazebo is not installed; `make test-gazebo` installs it and runs these")
    return {"PATH": installation.search_path()}


def here(lab):
    return "--domain", lab.node.context.get_domain_id()


def test_nine_barometers_agree_with_loss_and_one_stuck(lab):
    sound, stuck = (lab.watch(f"/robot_{n}/air_pressure", FluidPressure, 500) for n in (1, 5))
    run = lab.dmed(
        "gazebo", "gazebo_pressure", "--set", "gazebo.real_time_factor=2", "--json", *here(lab)
    )
    lab.until(lambda: len(sound) >= 150 and stuck)
    assert np.std([message.fluid_pressure for message in sound]) == pytest.approx(5, abs=1.5)
    assert stuck[-1].fluid_pressure == pytest.approx(90000, abs=0.1)
    estimates = run.result()["estimates"]
    assert estimates == pytest.approx({f"robot_{n}": 101325 for n in range(1, 10)}, abs=5)
    assert not run.family()


def test_the_sound_robots_meet_at_the_decided_median_point(lab):
    poses = [lab.watch(f"/robot_{n}/pose", PoseStamped) for n in range(1, 10)]
    run = lab.dmed("gazebo", "--json", *here(lab))
    lab.until(lambda: run.process.poll() is not None, timeout=400)
    (decision,) = run.result()["decisions"]
    start, end = (
        np.array([[path[k].pose.position.x, path[k].pose.position.y] for path in poses])
        for k in (0, -1)
    )
    believed = start + np.array([[0, 0]] * 7 + [[100, 0]] * 2)
    median = minimize(lambda x: np.linalg.norm(believed - x, axis=1).sum(), [0, 0]).x
    assert decision["robots"] == 9 and decision["value"] == pytest.approx(median, abs=0.05)
    assert np.linalg.norm(believed.mean(axis=0) - median) > 20
    assert np.linalg.norm(start[:7] - median, axis=1).min() > 5
    assert np.linalg.norm(end[:7] - median, axis=1).max() < 2
    apart = np.linalg.norm(end[:, None] - end, axis=2)[np.triu_indices(9, 1)]
    assert apart.min() > 0.36  # a robot's width
    assert not run.family()


def test_robots_that_face_west_turn_to_their_median_heading_and_name_the_faulty_imu(lab):
    poses = [lab.watch(f"/robot_{n}/pose", PoseStamped) for n in range(1, 8)]
    reports = [lab.watch(f"/robot_{n}/dmed/report", DiagnosticArray) for n in range(1, 8)]
    run = lab.dmed("gazebo", "gazebo_heading", "--json", *here(lab))
    lab.until(lambda: run.process.poll() is not None, timeout=400)
    assert run.result()["error"]["worst"][-1] < np.radians(0.5)
    start, end = (
        np.degrees([yaw_of(path[k].pose.orientation) for path in poses]) % 360 for k in (0, -1)
    )
    believed = start + np.degrees([0, 0, 0, 0, 1.75, 0, 0])
    assert start.min() < 170 and start.max() > 190
    assert np.delete(end, 4) == pytest.approx(np.median(believed), abs=1)
    assert end[4] == pytest.approx(start[4], abs=0.1)
    for heard in reports:
        *_, last = (each for each in heard if len(each.status) == 1 + 7)  # before any goodbye
        assert [each.name for each in last.status if each.message == "outlier"] == ["robot_5"]
    assert not run.family()


def test_links_fade_by_gazebos_poses_whatever_motion_says(lab):
    fading = {"range_meters": 10, "path_loss": {"exponent": 2, "sigma_db": 6}}
    scenario = lab.scenario(
        rate=20,
        network={**fading, "motion": {"area_meters": 1e4, "speed": 1e3}},
        gazebo={"spawn": [[0, 0], [5, 0]], "real_time_factor": 2},
    )
    run = lab.dmed("gazebo", scenario, "--processes", 1, *here(lab))

    def counts():
        details = lab.details("/lossy_relay")
        return np.array([int(details[key]) for key in ("offered", "delivered")])

    lab.until(lambda: "round 1" in run.log and counts()[1])
    before = counts()
    lab.until(lambda: counts()[0] > before[0] + 300)
    offered, delivered = counts() - before
    assert delivered / offered == pytest.approx(0.84, abs=0.08)


def test_a_hand_written_world_gets_a_swarm_and_a_thinned_clock(lab, gazebo):
    lab.run(installation.program(), "sim", "-s", "-r", HERE / "warehouse.sdf", environment=gazebo)
    bridge = lab.start("gazebo_bridge", config_file=HERE / "warehouse_bridge.yaml")
    with running_swarm(HERE / "warehouse.yaml", use_sim_time=True) as swarm:
        swarm.wait_for_agreement(TEN_METERS_UP, tolerance=1, timeout=120)
    clocks = lab.watch("/clock", Clock, 100)
    lab.until(lambda: len(clocks) > 50)
    steps = np.diff([message.clock.sec + message.clock.nanosec / 1e9 for message in clocks])
    assert np.median(steps) == pytest.approx(0.02)  # where Gazebo's own is 0.001
    assert bridge.interrupt().wait() == 0


def test_the_bridge_carries_odometry_magnetic_fields_and_stamped_commands(lab):
    types = {"odom": "nav_msgs/msg/Odometry", "mag": "sensor_msgs/msg/MagneticField"}
    types["cmd"] = "geometry_msgs/msg/TwistStamped"
    config = lab.folder / "bridge.yaml"
    config.write_text(as_yaml([route(name, f"/{name}", kind) for name, kind in types.items()]))
    bridge = lab.start("gazebo_bridge", config_file=config)

    odometry = installation.message_class("odometry", "Odometry")()
    odometry.header.stamp.sec, odometry.pose.orientation.w, odometry.twist.angular.z = 7, 0.5, 2
    odometry.header.data.add(key="child_frame_id", value=["a::base"])
    field = installation.message_class("magnetometer", "Magnetometer")()
    field.field_tesla.y = 5e-5
    gz, commands = installation.transport_node(), []
    outputs = [(gz.advertise(t, type(m)), m) for t, m in [("/odom", odometry), ("/mag", field)]]
    lab.node.create_timer(0.05, lambda: [publisher.publish(m) for publisher, m in outputs])
    gz.subscribe(installation.message_class("twist", "Twist"), "/cmd", commands.append)
    command = TwistStamped()
    command.twist.linear.x = 0.25
    lab.publish("/cmd", command)
    odometries, fields = lab.watch("/odom", Odometry), lab.watch("/mag", MagneticField)
    lab.until(lambda: odometries and fields and commands)
    assert bridge.interrupt().wait() == 0

    assert (commands[0].linear.x, fields[0].magnetic_field.y) == (0.25, 5e-5)
    first = odometries[0]
    assert (first.header.stamp.sec, first.child_frame_id) == (7, "a/base")
    assert (first.pose.pose.orientation.w, first.twist.twist.angular.z) == (0.5, 2)


@pytest.mark.parametrize("stage", ["starting", "running"])
def test_ctrl_c_leaves_no_gazebo(lab, stage):
    run = lab.dmed("gazebo", *SMALL)
    lab.until(lambda: run.family("sim") if stage == "starting" else "round 1/" in run.log)
    assert run.interrupt().wait() == 0
    assert not run.family()


def test_a_simulator_that_dies_fails_the_run(lab):
    run = lab.dmed("gazebo", *SMALL)
    lab.until(lambda: "round 1/" in run.log)
    (server,) = run.family("world.sdf")
    os.kill(server, signal.SIGKILL)
    assert run.wait() == 1
    assert f"gazebo (pid {server}) ended before the run did" in run.log
    assert not run.family()


def test_killing_the_command_leaves_no_gazebo(lab):
    run = lab.dmed("gazebo", *SMALL)
    lab.until(lambda: "round 1/" in run.log)
    run.process.kill()
    lab.until(lambda: not run.family())


def test_a_bridge_that_hears_nothing_gives_up(lab):
    bridge = lab.start("gazebo_bridge", timeout_seconds=1)
    assert bridge.wait() == 1
    assert "no message from Gazebo for 1 s" in bridge.log


@needs_full_ros
class TestUnderRos2Launch:
    def launch(self, lab, *words):
        return lab.run(
            "ros2", "launch", "dmed_ros", "gazebo.launch.py", "scenario:=gazebo_pressure", *words
        )

    def test_it_runs_to_its_end(self, lab):
        run = self.launch(lab, "rounds:=80", "shutdown_on_finish:=true", f"out:={lab.folder}/out")
        assert run.wait() == 0
        estimates = json.loads((lab.folder / "out" / "result.json").read_text())["estimates"]
        assert list(estimates.values()) == pytest.approx([101325] * 9, abs=5)
        assert not run.family()

    @pytest.mark.parametrize("victim", ["world.sdf", "gazebo.launch.py"])
    def test_a_death_fails_it_and_leaves_no_gazebo(self, lab, victim):
        run = self.launch(lab, "processes:=1")
        lab.until(lambda: "round 1/" in run.out)
        os.kill(run.family(victim)[0], signal.SIGKILL)
        assert run.wait() != 0
        assert victim != "world.sdf" or "ended before the run did" in run.out + run.log
        lab.until(lambda: not run.family())

    def test_swarm_actions_serve_a_hand_written_world(self, lab, gazebo):
        run = lab.run("ros2", "launch", HERE / "warehouse.launch.py", environment=gazebo)
        with SwarmProbe() as swarm:
            swarm.wait_for_agreement(TEN_METERS_UP, tolerance=1, timeout=120)
        assert run.interrupt().wait() == 0
