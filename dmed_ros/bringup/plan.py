"""Which processes a scenario needs. `dmed swarm` and the launch files start the same ones."""

import json
import math
import os
import shutil
import signal
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from dmed_ros.bringup.scratch import scratch_folder
from dmed_ros.consensus import Rule
from dmed_ros.consensus.rules.registry import registered_rules
from dmed_ros.consensus.settings import NodeSettings
from dmed_ros.errors import MissingDependencyError, SettingsError, some, suggest
from dmed_ros.limits import MAX_PROCESSES, MAX_ROS_ROBOTS
from dmed_ros.nodes.toolkit.handover import hand_over
from dmed_ros.scenario import Scenario, Source, load_scenario, shipped
from dmed_ros.scenario.keys import key_parameters, write_keys
from dmed_ros.scenario.network_section import WITH_RANGE
from dmed_ros.scenario.scenario_file import ScenarioFile
from dmed_ros.settings.kinds import ROBOTS
from dmed_ros.settings.parameters import FLAG, TEXT, Checked, integer, number, parameter, within

MOST_SEPARATE_ROBOTS = 16  # a process takes about 80 MB
_ROBOTS_IN_A_HOST = 170  # a process's discovery traffic grows with the square of its nodes
_SHARED_TOPIC = "/dmed/shared"


def installed_program(package: str, executable: str) -> str | None:
    """Where `ros2 run` would find it, if it would."""
    try:
        from ament_index_python import get_package_prefix

        return shutil.which(executable, path=Path(get_package_prefix(package), "lib", package))
    except (ImportError, KeyError, OSError):
        return None


@dataclass(frozen=True)
class Process:
    """A ROS node of `package`, or any program if there is a `command`."""

    executable: str
    name: str
    namespace: str = ""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    package: str = "dmed_ros"
    arguments: Sequence[str] = ()
    remappings: Mapping[str, str] = field(default_factory=dict)
    command: Sequence[str] = ()
    environment: Mapping[str, str] = field(default_factory=dict)  # on top of the inherited one
    sections: Sequence[str] = ()  # of other parameter files, over which `parameters` have to win
    finishes: bool = False  # the run is over when this one is done
    vital: bool = False  # nothing works without it, so even a launch fails when it ends
    optional: bool = False  # the run goes on without it, as after a window is closed

    @property
    def label(self) -> str:
        return f"{self.namespace}/{self.name}".lstrip("/")

    def write_parameters(self, folder: Path) -> Path:
        """As JSON, which quotes all text. In launch_ros's file, ROS takes a field `y` for true."""
        given = {name: value for name, value in self.parameters.items() if value != ()}
        sections = {key: {"ros__parameters": given} for key in ("/**", *self.sections)}
        text = json.dumps(sections, ensure_ascii=False)
        with tempfile.NamedTemporaryFile(suffix=".yaml", dir=folder, delete=False) as file:
            file.write(text.encode())
        return Path(file.name)

    def describe_exit(self, pid: int, status: int) -> str:
        how = f"killed by {signal.Signals(-status).name}" if status < 0 else f"status {status}"
        who = self.label if self.command else f"{self.label} (pid {pid})"  # see `process_group`
        return f"{who} ended before the run did: {how}"


@dataclass(frozen=True)
class PlanOptions(Checked):
    processes: int | None = parameter(
        None,
        integer(1, MAX_PROCESSES),
        f"Processes for the robots. Default: one each, up to {MOST_SEPARATE_ROBOTS} robots.",
    )
    use_sim_time: bool | None = parameter(None, FLAG, "Run on /clock.")
    monitor: bool = parameter(True, FLAG, "Show the true median, the error and a summary.")
    rviz: bool = parameter(False, FLAG, "Show the swarm in RViz.")
    shutdown_on_finish: bool = parameter(False, FLAG, "End the launch after the last round.")
    out: str = parameter("", TEXT, "A folder for the result.")
    only: tuple[str, ...] = parameter((), ROBOTS, "Run just these robots, with no relay.")
    lockstep: bool = parameter(False, FLAG, "Run round by round, as fast as the nodes can.")
    start_timeout_seconds: float = parameter(0.0, number(0), "Fail if not up by then. 0: never.")


def read_request(source: Source, overrides: Mapping[str, Any]) -> tuple[Scenario, PlanOptions]:
    """Sort keyword arguments into options and changes to the scenario. None changes nothing."""
    given = {key: value for key, value in overrides.items() if value is not None}
    known = [*PlanOptions.parameters(), *ScenarioFile.parameters(), "dropout", "rule"]
    for key in given:
        if key.partition(".")[0] not in known:
            raise SettingsError(f"unknown argument '{key}'; {suggest(key, known)}")
    options = PlanOptions.read({key: given.pop(key, None) for key in PlanOptions.parameters()})
    return load_scenario(source, given), options


def plan_swarm(scenario: Scenario, options: PlanOptions) -> list[Process]:
    if len(scenario.robots) > MAX_ROS_ROBOTS:
        raise SettingsError(
            f"found {len(scenario.robots):,} robots; on ROS the limit is {MAX_ROS_ROBOTS:,}, "
            "and `dmed simulate` takes more"
        )
    with within("--only"):
        robots = tuple(dict.fromkeys(scenario.known(options.only))) or scenario.robots
    if options.lockstep:
        _check_lockstep(scenario, options)
    elif options.only and scenario.needs_relay:
        scenario = _without_relay(scenario)
    _check_liars(scenario, options)
    if len(origins := set(map(scenario.origin, robots)) - {""}) > 1:
        raise SettingsError(
            f"the bag's readings are of different frames or entries ({some(sorted(origins), 4)}). "
            "A replay on ROS has only their numbers, and would settle on them; use dmed simulate"
        )
    named = scenario.estimator.node_name
    shared: dict[str, Any] = {"scenario": scenario.as_text()}
    keys = {}
    if scenario.file.signed:
        write_keys(scenario, folder := scratch_folder())
        keys["key_folder"] = str(folder)

    if options.lockstep:
        parameters = shared | keys | {"out": options.out}
        plan = [Process("swarm_conductor", named("swarm_conductor"), "", parameters, finishes=True)]
    else:
        plan = []
        if options.monitor or options.shutdown_on_finish or options.out or scenario.events:
            # Each part of a swarm that spans several machines starts its own rounds.
            part = f"_{scenario.robots.index(robots[0]) + 1}" if options.only else ""
            shared["start_topic"] = scenario.estimator.topic(f"dmed/start{part}")
            parameters = shared | {
                "robots": options.only,
                "out": options.out,
                "quiet": not options.monitor,
                "start_timeout_seconds": options.start_timeout_seconds,
            }
            name = named(f"swarm_monitor{part}")
            plan += [Process("swarm_monitor", name, "", parameters, finishes=True)]
        if scenario.needs_relay:
            plan += [Process("lossy_relay", named("lossy_relay"), "", shared | keys)]
    plan += _robot_processes(scenario, robots, options, shared | keys)
    if options.rviz:
        if not (installed_program("rviz2", "rviz2") or shutil.which("rviz2")):
            raise MissingDependencyError("rviz needs the package rviz2: ros-$ROS_DISTRO-rviz2")
        plan += [
            Process("swarm_markers", named("swarm_markers"), "", shared),
            Process(
                "rviz2",
                "rviz2",
                package="rviz2",
                arguments=["-d", str(shipped("swarm.rviz"))],
                remappings={"dmed/markers": scenario.estimator.topic("dmed/markers")},
                optional=True,
            ),
        ]
    clock = {} if options.use_sim_time is None else {"use_sim_time": options.use_sim_time}
    environment = hand_over(_registered_rules_in(scenario))
    return [
        replace(process, parameters={**process.parameters, **clock}, environment=environment)
        for process in plan
    ]


def _registered_rules_in(scenario: Scenario) -> dict[str, type[Rule]]:
    """The rules of `register_rule` that the scenario chooses, or has settings for."""
    told = [scenario.estimator, *map(scenario.node_settings, scenario.file.overrides or ())]
    chosen = {settings.rule for settings in told}
    keys = {key for settings in told for key in settings.parameters()}
    keys -= NodeSettings.parameters().keys()
    return {
        name: rule
        for name, rule in registered_rules().items()
        if name in chosen or not keys.isdisjoint(rule.settings_type.parameters())
    }


def _robot_processes(
    scenario: Scenario, robots: Sequence[str], options: PlanOptions, shared: Mapping[str, Any]
) -> list[Process]:
    named = scenario.estimator.node_name
    count = min(options.processes or _default_processes(len(robots)), len(robots))
    simulated = not scenario.sensors.topic and not options.lockstep
    first = scenario.robots.index(robots[0])  # so that the hosts of two machines differ in name

    def host(number: int, group: Sequence[str], **roles: bool) -> Process:
        parameters = {**shared, "robots": tuple(group), **roles}
        return Process("swarm_host", named(f"swarm_host_{first + number}"), "", parameters)

    if count < len(robots) or scenario.is_large:
        groups = _neighborhoods(scenario, robots, count)
        return [
            host(n, group, sensors=simulated, lockstep=options.lockstep)
            for n, group in enumerate(groups, 1)
        ]
    plan = [
        Process(
            "dmed_node",
            named("dmed_node"),
            scenario.namespaces[robot],
            scenario.ros_parameters(robot, lockstep=options.lockstep)
            | key_parameters(scenario, robot, shared.get("key_folder", "")),
        )
        for robot in robots
    ]
    return [*plan, host(1, robots, estimators=False)] if simulated else plan


def _neighborhoods(scenario: Scenario, robots: Sequence[str], count: int) -> list[list[str]]:
    """Robots of one process that hear the same packet decode it only once."""
    from dmed_ros.network.spectrum import neighbors_together

    order = neighbors_together(len(scenario.robots), scenario.network.two_way()[0])
    wanted = set(robots)
    names = [name for index in order if (name := scenario.robots[index]) in wanted]
    return [names[len(names) * n // count : len(names) * (n + 1) // count] for n in range(count)]


def _default_processes(robots: int) -> int:
    if robots <= MOST_SEPARATE_ROBOTS:
        return robots
    to_use_the_cores = min(os.cpu_count() or 1, robots // MOST_SEPARATE_ROBOTS, 8)
    return max(to_use_the_cores, math.ceil(robots / _ROBOTS_IN_A_HOST))


def _check_lockstep(scenario: Scenario, options: PlanOptions) -> None:
    obstacles = {
        "--only": options.only,
        "live sensors": scenario.sensors.topic,
        "neighbors or shared_topic": not scenario.needs_relay,
        "range_meters without motion or spawn poses": scenario.needs_live_poses,
    }
    for obstacle, found in obstacles.items():
        if found:
            raise SettingsError(
                f"--lockstep plays the whole swarm itself, so it cannot have {obstacle}"
            )


def _check_liars(scenario: Scenario, options: PlanOptions) -> None:
    if scenario.file.signed and options.only:
        raise SettingsError(
            "--only cannot share a signed scenario's throwaway keys between its parts; "
            "use `dmed keys` and robot.launch.py"
        )
    if scenario.has_liars and not scenario.needs_relay:
        raise SettingsError(
            "lies are told in the relay, and these robots reach each other directly"
        )


def _without_relay(scenario: Scenario) -> Scenario:
    """Let each robot subscribe to those whom the scenario's graph lets it hear."""
    network = scenario.network
    if len(network.senders) == len(network.robots) * (len(network.robots) - 1):
        return load_scenario(scenario, {"estimator.shared_topic": _SHARED_TOPIC})
    overrides = {
        robot: {
            **(scenario.file.overrides or {}).get(robot, {}),
            "neighbors": network.heard_by(robot),
        }
        for robot in scenario.robots
    }
    return load_scenario(scenario, {"overrides": overrides})


def plan_warnings(scenario: Scenario, options: PlanOptions) -> list[str]:
    """Say so where part of the scenario's network cannot be played."""
    given, warnings = scenario.file.network, []
    has_radio = scenario.needs_relay and not options.only
    if given.topics and (options.lockstep or not has_radio):
        warnings.append(f"with no relay, nobody carries network.topics: {some(given.topics)}")
    keys = ["dropout", "gossip", "burst_rounds", "delay_rounds", "links", "trace", "range_meters"]
    keys += WITH_RANGE
    if not has_radio and (unused := ", ".join(key for key in keys if getattr(given, key))):
        warnings.append(f"with no relay, losses are the real network's, not those of: {unused}")
    return warnings
