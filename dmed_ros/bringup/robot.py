"""One real robot's `dmed_node`, as robot.launch.py starts it."""

from pathlib import Path
from typing import Any

from dmed_ros.bringup.actions import process_action
from dmed_ros.bringup.plan import Process
from dmed_ros.consensus.settings import STATISTIC_KEYS, NodeSettings
from dmed_ros.errors import SettingsError
from dmed_ros.scenario import shipped
from dmed_ros.settings.names import ros_name
from dmed_ros.settings.parameters import FLAG, within


def robot_actions(
    namespace: str = "", params_file: str = "", use_sim_time: object = None, **given: Any
) -> list[Any]:
    """`given` holds parameters of the node, which override those in the file."""
    file = Path(params_file).expanduser() if params_file else shipped("robot.yaml")
    if not file.is_file():  # launch_ros would only warn, and run on the defaults
        raise SettingsError(f"params_file: there is no file {file}")
    if namespace.strip("/"):
        with within("namespace"):
            ros_name(namespace.rstrip("/"))
    # The rule may be in the file. If it cannot do a space or a quantile, the node says so.
    assumed = {"rule": "census"} if given.keys() & STATISTIC_KEYS.keys() else {}
    settings = NodeSettings.read(assumed | given)
    # An empty list cannot be a parameter, but one with only empty text means the same.
    parameters = {name: ("",) if (v := getattr(settings, name)) == () else v for name in given}
    if use_sim_time is not None:
        with within("use_sim_time"):
            parameters["use_sim_time"] = FLAG.read(use_sim_time)
    name = settings.node_name("dmed_node")
    process = Process("dmed_node", name, namespace.rstrip("/"), parameters)
    return [process_action(process, files=[str(file)])]
