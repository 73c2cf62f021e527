"""The parameters that a node has under the names of its quantities."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter

from dmed_ros.consensus.settings import RobotSettings
from dmed_ros.errors import SettingsError, suggest
from dmed_ros.nodes.toolkit.base import BaseNode, plain_value
from dmed_ros.settings.parameters import within
from dmed_ros.settings.quantity import OWN_KEYS


def declare_section(
    node: BaseNode[RobotSettings], name: str, given: Mapping[str, Parameter]
) -> RobotSettings:
    """Return a quantity's settings. Those of the node are their defaults."""
    top, prefix = node.settings, f"{name}."
    own = {k.removeprefix(prefix): plain_value(v) for k, v in given.items() if k.startswith(prefix)}
    with within(name):
        for key in sorted(own.keys() - OWN_KEYS):
            is_of_node = key in top.parameters()
            remedy = "it is the whole node's" if is_of_node else suggest(key, OWN_KEYS)
            raise SettingsError(f"a quantity has no parameter '{key}'; {remedy}")
        channel = f"{top.channel}/{name}".lstrip("/")
        settings = replace(top, quantities=(), channel=channel, **own)
    settings = replace(settings, sensor_topic=settings.topic("reading"))
    node.declare_values(settings, OWN_KEYS, prefix)
    return settings


def on_changes(node: BaseNode, name: str, retune: Callable[[dict[str, Any]], None]) -> None:
    """`retune` may raise SettingsError."""

    def on_set(parameters: list[Parameter]) -> SetParametersResult:
        own = [each for each in parameters if each.name.startswith(f"{name}.")]
        changes = {each.name.partition(".")[2]: plain_value(each) for each in own}
        try:
            if None in changes.values():
                raise SettingsError("a parameter cannot be unset")
            if changes:
                retune(changes)
        except SettingsError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(on_set)
