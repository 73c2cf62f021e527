"""A plan as launch actions. Nothing here changes the ROS environment."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from launch import LaunchContext, Substitution
from launch.actions import ExecuteProcess, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from dmed_ros.bringup.arguments import parse_argument
from dmed_ros.bringup.plan import Process, plan_swarm, plan_warnings, read_request
from dmed_ros.bringup.scratch import scratch_folder
from dmed_ros.errors import RunError
from dmed_ros.process_group import as_group
from dmed_ros.scenario import Source
from dmed_ros.signals import LAUNCHER_VARIABLE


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


def _resolve(context: LaunchContext, given: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: parse_argument(name, value.perform(context))
        if isinstance(value, Substitution)
        else value
        for name, value in given.items()
    }
