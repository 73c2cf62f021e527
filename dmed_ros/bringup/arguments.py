"""The arguments of a launch file, which belong to one inclusion of it."""

import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
)
from launch.logging import get_logger
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions

from dmed_ros.consensus import rule_names
from dmed_ros.errors import SettingsError, near_miss, suggest
from dmed_ros.scenario.files.document import parse_yaml

# These are text, whatever they look like.
_PATHS = ("scenario", "params_file", "out", "namespace", "roster_file", "key_file", "serial_port")


class _Taken(str):
    """A value that was passed to an earlier inclusion.

    `launch` leaves it in the including file's scope, where it may be that file's own too. So it
    stays there, with this mark. Passing it again makes plain text of it.
    """


def rule_help() -> str:
    """For the launch argument `rule`."""
    return f"How the robots find the median: {', '.join(rule_names())}."


def parse_argument(name: str, text: str) -> Any:
    if not text:
        return None
    return text if name in _PATHS else parse_yaml(text, name)


def launch_description(
    actions: Callable[..., list[Any]],
    arguments: Mapping[str, str],
    not_inherited: Collection[str] = (),
) -> LaunchDescription:
    """Declare `arguments` (name: help), and call `actions` with those that were given a value.

    As usual in `launch`, an including file's own arguments count too, but for the `not_inherited`.
    """

    def expand(context: LaunchContext) -> list[Any]:
        passed, scope = _passed_names(context), context.launch_configurations
        for name in sorted(passed - arguments.keys()):
            if meant := near_miss(name, arguments):
                raise SettingsError(f"unknown argument '{name}'; did you mean '{meant}'?")
            get_logger("dmed_ros").warning(f"Unknown argument '{name}'; {suggest(name, arguments)}")
        given = {
            name: parse_argument(name, text)
            for name in arguments
            if (text := scope.get(name))
            and (name in passed or not (isinstance(text, _Taken) or name in not_inherited))
        }
        scope.update({name: _Taken(scope[name]) for name in passed & given.keys()})
        return [GroupAction(actions(**given))]

    declarations = [
        DeclareLaunchArgument(name, default_value="", description=help)
        for name, help in arguments.items()
    ]
    # In a scope of their own, or an including launch file would find its use_sim_time set to "".
    return LaunchDescription([GroupAction(declarations), OpaqueFunction(function=expand)])


def _passed_names(context: LaunchContext) -> set[str]:
    """Those of the inclusion that is being visited. `launch` shows it only on the call stack."""
    frame = inspect.currentframe()
    while frame and not isinstance(frame.f_locals.get("entity"), IncludeLaunchDescription):
        frame = frame.f_back
    return {
        perform_substitutions(context, normalize_to_list_of_substitutions(name))
        for name, _ in (frame.f_locals["entity"].launch_arguments if frame else ())
    }
