"""A plan as launch actions. Nothing here changes the ROS environment."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from launch import LaunchContext, LaunchDescription, Substitution
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    GroupAction,
    LogInfo,
    OpaqueFunction,
    Shutdown,
)
from launch_ros.actions import Node

from dmed_ros.bringup.plan import Process, plan_swarm, plan_warnings, read_request
from dmed_ros.bringup.scratch import scratch_folder
from dmed_ros.consensus import rule_names
from dmed_ros.errors import RunError
from dmed_ros.process_group import as_group
from dmed_ros.scenario import Source
from dmed_ros.scenario.files.document import parse_yaml
from dmed_ros.signals import LAUNCHER_VARIABLE

# These are text, whatever they look like.
_PATH_ARGUMENTS = ("scenario", "params_file", "out", "namespace", "roster_file", "key_file")


def swarm_actions(scenario: Source = None, **overrides: Any) -> list[Any]:
    given = {"scenario": scenario, **overrides}
    if any(isinstance(value, Substitution) for value in given.values()):
        return [OpaqueFunction(function=lambda context: swarm_actions(**_resolve(context, given)))]
    loaded, options = read_request(scenario, overrides)
    warnings = loaded.verify() + plan_warnings(loaded, options)
    return plan_actions(plan_swarm(loaded, options), warnings, options.shutdown_on_finish)


def plan_actions(
    plan: Sequence[Process], warnings: Sequence[str], shutdown_on_finish: bool
) -> list[Any]:
    def on_exit(process: Process, event: Any, context: LaunchContext) -> Any:
        if context.is_shutdown or process.optional:
            return None
        if event.returncode == 0 and process.finishes:
            return [Shutdown(reason="the last round is over")] if shutdown_on_finish else None
        # Status 0 is what Ctrl-C gives, which may reach a process before it reaches launch.
        if event.returncode != 0 and (process.vital or shutdown_on_finish):
            raise RunError(process.describe_exit(event.pid, event.returncode))
        return [Shutdown(reason=f"{process.label} has ended")] if process.vital else None

    notes = [LogInfo(msg=f"warning: {warning}") for warning in warnings]
    return notes + [process_action(process, partial(on_exit, process)) for process in plan]


def process_action(
    process: Process, on_exit: Any = None, files: Sequence[str] = (), kind: Any = Node
) -> Any:
    """One process as a launch_ros `Node`, whose parameters override those in `files`."""
    environment = {**process.environment, LAUNCHER_VARIABLE: str(os.getpid())}
    common = {"output": "screen", "additional_env": environment, "on_exit": on_exit}
    if process.command:
        command, more = as_group(process.label, process.command)
        environment.update(more)
        return ExecuteProcess(cmd=command, name=process.name, **common)
    return kind(
        package=process.package,
        executable=process.executable,
        name=process.name,
        namespace=process.namespace or None,
        parameters=[*files, str(process.write_parameters(scratch_folder()))],
        arguments=list(process.arguments),
        remappings=list(process.remappings.items()),
        **common,
    )


def rule_help() -> str:
    """For the launch argument `rule`."""
    return f"How the robots find the median: {', '.join(rule_names())}."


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
    # In a scope of its own, or an including launch file would find its use_sim_time set to "".
    return LaunchDescription([GroupAction([*declarations, OpaqueFunction(function=expand)])])


def _resolve(context: LaunchContext, given: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: _parse(name, value.perform(context)) if isinstance(value, Substitution) else value
        for name, value in given.items()
    }


def _parse(name: str, text: str) -> Any:
    if not text:
        return None
    return text if name in _PATH_ARGUMENTS else parse_yaml(text, name)
