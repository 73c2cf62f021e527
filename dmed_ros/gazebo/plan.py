"""The processes of a scenario in Gazebo. `dmed gazebo` and gazebo.launch.py start the same ones."""

from dataclasses import replace
from pathlib import Path

from dmed_ros.bringup.plan import PlanOptions, Process, plan_swarm
from dmed_ros.errors import RunError, SettingsError
from dmed_ros.gazebo import installation
from dmed_ros.gazebo.routes import IMU, as_yaml, robot_routes
from dmed_ros.gazebo.world import world_sdf
from dmed_ros.limits import MAX_PROCESSES
from dmed_ros.scenario import Scenario, load_scenario
from dmed_ros.scenario.gazebo_section import GazeboSection

WORLD_FILE, BRIDGE_FILE = "world.sdf", "bridge.yaml"
_CLOCKS_IN_A_ROUND = 2


def write_files(scenario: Scenario, folder: Path) -> list[Path]:
    """Write the world and the bridge's config, but never over a file that differs."""
    section = scenario.file.gazebo or GazeboSection()
    texts = {
        folder / WORLD_FILE: world_sdf(scenario, section),
        folder / BRIDGE_FILE: as_yaml(
            robot_routes(scenario.namespaces, section.controller == "align")
        ),
    }
    try:
        for path, text in texts.items():
            if path.exists() and path.read_bytes() != text.encode():
                raise SettingsError(f"{path} exists and differs; remove it, or name another folder")
        folder.mkdir(parents=True, exist_ok=True)
        for path, text in texts.items():
            path.write_bytes(text.encode())
    except OSError as error:
        raise RunError(f"cannot write {error.filename}: {error.strerror}") from None
    return list(texts)


def plan_gazebo(scenario: Scenario, options: PlanOptions, folder: Path, gui: bool) -> list[Process]:
    """`folder` has to last as long as the run."""
    if len(scenario.robots) > MAX_PROCESSES:
        raise SettingsError(
            f"found {len(scenario.robots):,} robots; in Gazebo the limit is {MAX_PROCESSES}"
        )
    section = scenario.file.gazebo or GazeboSection()
    scenario = _with_live_sensors(scenario, section)
    if scenario.file.network.motion:  # here the poses are Gazebo's
        scenario = load_scenario(scenario, {"network.motion": None})
    gz = installation.program()
    uses_ros_gz = installation.needs_ros_gz_bridge()
    world, config = write_files(scenario, folder)
    environment = {"PATH": installation.search_path()}  # `gz` is a Ruby script
    # Server and window apart, so that the run goes on when the window is closed.
    server = [gz, "sim", "-s", "-r", "--seed", str(scenario.seed % 2**31 or 1), str(world)]
    plan = [Process("gz", "gazebo", command=server, environment=environment, vital=True)]
    if gui:
        window = [gz, "sim", "-g"]
        plan += [
            Process("gz", "gazebo_gui", command=window, environment=environment, optional=True)
        ]
    plan += [_bridge(scenario, config, uses_ros_gz)]
    if section.controller == "rendezvous":
        plan += [_rendezvous(scenario, section, robot) for robot in scenario.robots]
    if section.controller == "align":
        shared = {"use_sim_time": True, "channel": scenario.estimator.channel}
        plan += [Process("align", "align", each, shared) for each in scenario.namespaces.values()]
    return plan + plan_swarm(scenario, replace(options, use_sim_time=True))


def _bridge(scenario: Scenario, config: Path, uses_ros_gz: bool) -> Process:
    parameters: dict[str, object] = {"config_file": str(config)}
    if uses_ros_gz:
        package, executable = installation.ROS_GZ_BRIDGE
        return Process(executable, "gazebo_bridge", "", parameters, package, vital=True)
    fastest = max(10.0, scenario.rate, *(scenario.node_settings(n).rate for n in scenario.robots))
    parameters["clock_rate"] = min(_CLOCKS_IN_A_ROUND * fastest, 10_000.0)
    return Process("gazebo_bridge", "gazebo_bridge", parameters=parameters, vital=True)


def _with_live_sensors(scenario: Scenario, section: GazeboSection) -> Scenario:
    """Unless the scenario has sensors of its own, its robots read those in Gazebo."""
    if section.controller == "align" and scenario.statistic.space.name != "rotation":
        raise SettingsError(
            f"{scenario.source}: gazebo: align needs estimator: {{rule: census, space: rotation}}"
        )
    if scenario.document.get("sensors") is None:
        live: dict[str, object] = {"sensors.topic": "air_pressure"}
        if section.controller == "rendezvous":
            fields = scenario.estimator.fields or ("point.x", "point.y")
            live = {"sensors.topic": "start", "estimator.sensor_field": list(fields)}
        if section.controller == "align":
            live = {"sensors.topic": "imu", "estimator.sensor_type": IMU}
        scenario = load_scenario(scenario, live)
        scenario.verify()
    if section.controller == "rendezvous" and len(scenario.labels) != 2:
        raise SettingsError(
            f"{scenario.source}: gazebo: rendezvous needs two fields, found {scenario.fields}"
        )
    return scenario


def _rendezvous(scenario: Scenario, section: GazeboSection, robot: str) -> Process:
    parameters = {
        "use_sim_time": True,
        "channel": scenario.estimator.channel,
        "origin": section.fault(robot).position_offset,
        "others": tuple(scenario.namespaces.values()),
    }
    return Process("rendezvous", "rendezvous", scenario.namespaces[robot], parameters)
