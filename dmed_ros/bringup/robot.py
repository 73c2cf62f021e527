"""One real robot's `dmed_node`, as robot.launch.py starts it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from launch import LaunchContext
from launch.actions import OpaqueFunction
from launch.logging import get_logger
from launch_ros.actions import LifecycleNode, Node

from dmed_ros.bringup.actions import process_action
from dmed_ros.bringup.params_file import ParamsFile
from dmed_ros.bringup.plan import Process
from dmed_ros.bringup.scratch import scratch_folder
from dmed_ros.consensus.settings import RobotSettings
from dmed_ros.errors import SettingsError
from dmed_ros.scenario import shipped
from dmed_ros.settings.names import ros_name
from dmed_ros.settings.node import NodeParameters
from dmed_ros.settings.parameters import FLAG, within


def robot_actions(
    namespace: str = "",
    params_file: str = "",
    use_sim_time: object = None,
    lifecycle: object = False,
    **given: Any,
) -> list[Any]:
    """`given` holds parameters of the node, which override those in the file."""
    file = Path(params_file).expanduser() if params_file else shipped("robot.yaml")
    if not file.is_file():  # launch_ros would only warn, and run on the defaults
        raise SettingsError(f"params_file: there is no file {file}")
    if namespace.strip("/"):
        with within("namespace"):
            ros_name(namespace.rstrip("/"))
    if not params_file:  # else only the node sees both, such as a port and its peers
        RobotSettings.read(given)
    parameters = {name: _parameter(name, value) for name, value in given.items()}
    if use_sim_time is not None:
        with within("use_sim_time"):
            parameters["use_sim_time"] = FLAG.read(use_sim_time)
    with within("lifecycle"):
        is_managed = FLAG.read(lifecycle)
    executable, kind = ("managed_dmed_node", LifecycleNode) if is_managed else ("dmed_node", Node)
    name = NodeParameters(channel=parameters.get("channel", "")).node_name("dmed_node")
    process = Process(executable, name, namespace.rstrip("/"), parameters)
    return [OpaqueFunction(function=_start, args=[process, file, kind])]


def _parameter(name: str, given: object) -> Any:
    with within(name):
        value = RobotSettings.every_parameter()[name].kind.read(given)
    # An empty list cannot be a parameter, but one with only empty text means the same.
    return ("",) if value == () else value


def _start(context: LaunchContext, process: Process, file: Path, kind: Any) -> list[Any]:
    """Only now is a pushed namespace known, and so which of the file's sections apply."""
    pushed = context.launch_configurations.get("ros_namespace", "")
    parts = ("" if process.namespace.startswith("/") else pushed, process.namespace, process.name)
    full_name = "".join(f"/{part.strip('/')}" for part in parts if part.strip("/"))
    given, files = ParamsFile(file, full_name), [file]
    if text := given.by_bare_name():
        files.append(scratch_folder() / "by_name.yaml")
        files[-1].write_text(text, encoding="utf-8")
    if given.is_for_others:
        files.insert(0, shipped("robot.yaml"))
        get_logger("dmed_ros").warning(
            f"params_file: {file} has no parameters for {full_name}, so {files[0]} is used. An "
            "including launch file's own params_file reaches this one too, unless it passes another"
        )
    process = replace(process, sections=given.keys)
    return [process_action(process, files=[*map(str, files)], kind=kind)]
