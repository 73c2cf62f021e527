"""A plan as launch actions. Nothing here changes the ROS environment."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from launch import LaunchContext, LaunchDescription, Substitution
from launch.actions import DeclareLaunchArgument, ExecuteProcess, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from dmed_ros.bringup.plan import PlanOptions, Process, plan_swarm, plan_warnings
from dmed_ros.errors import SettingsError, suggest
from dmed_ros.scenario import Source, load_scenario
from dmed_ros.scenario.files.document import parse_yaml
from dmed_ros.scenario.model import ScenarioFile

_PATH_ARGUMENTS = ("scenario", "params_file", "out", "namespace")  # text, whatever they look like


def swarm_actions(scenario: Source = None, **overrides: Any) -> list[Any]:
    given = {"scenario": scenario, **overrides}
    if any(isinstance(value, Substitution) for value in given.values()):
        return [OpaqueFunction(function=lambda context: swarm_actions(**_resolve(context, given)))]
    overrides = {key: value for key, value in overrides.items() if value is not None}
    known = [*PlanOptions.parameters(), *ScenarioFile.parameters(), "dropout", "rule"]
    for key in overrides:
        if key.partition(".")[0] not in known:
            raise SettingsError(f"unknown argument '{key}'; {suggest(key, known)}")
    options = PlanOptions.read({k: overrides.pop(k, None) for k in PlanOptions.parameters()})
    loaded = load_scenario(scenario, overrides)
    warnings = loaded.verify() + plan_warnings(loaded, options)
    notes = [LogInfo(msg=f"warning: {warning}") for warning in warnings]
    return notes + plan_actions(plan_swarm(loaded, options), options.shutdown_on_finish)


def plan_actions(plan: Sequence[Process], shutdown_on_finish: bool = False) -> list[Any]:
    return [
        process_action(process, [Shutdown(reason="the last round is over")])
        if process.finishes and shutdown_on_finish
        else process_action(process)
        for process in plan
    ]


def process_action(process: Process, on_exit: Any = None, files: Sequence[str] = ()) -> Any:
    """One process as a launch_ros `Node`, whose parameters override those in `files`."""
    common = {"output": "screen", "additional_env": dict(process.environment), "on_exit": on_exit}
    if process.command:
        return ExecuteProcess(cmd=list(process.command), name=process.name, **common)
    parameters: dict[str, Any] = {}
    quoted: list[str] = []
    for name, value in process.parameters.items():
        if name == "scenario":  # it can be too long for a command line
            parameters[name] = ParameterValue(value, value_type=str)
        elif value != ():
            # In the file that launch_ros writes, ROS would take a field named `y` for true.
            quoted += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    return Node(
        package=process.package,
        executable=process.executable,
        name=process.name,
        namespace=process.namespace or None,
        parameters=[*files, *([parameters] if parameters else [])],
        arguments=list(process.arguments),
        ros_arguments=quoted or None,
        **common,
    )


def launch_description(
    actions: Callable[..., list[Any]], arguments: Mapping[str, str]
) -> LaunchDescription:
    """Declare `arguments` (name: help), and call `actions` with those that were given a value."""

    def expand(context: LaunchContext) -> list[Any]:
        texts = {name: context.launch_configurations[name] for name in arguments}
        return actions(**{name: _parse(name, text) for name, text in texts.items() if text})

    declarations = [
        DeclareLaunchArgument(name, default_value="", description=help)
        for name, help in arguments.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=expand)])


def _resolve(context: LaunchContext, given: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: _parse(name, value.perform(context)) if isinstance(value, Substitution) else value
        for name, value in given.items()
    }


def _parse(name: str, text: str) -> Any:
    if not text:
        return None
    return text if name in _PATH_ARGUMENTS else parse_yaml(text, name)
