"""Finding Gazebo's program and its Python bindings, whose names differ by release."""

import importlib
import os
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from dmed_ros.bringup.plan import installed_program
from dmed_ros.errors import MissingDependencyError

ROS_GZ_BRIDGE = ("ros_gz_bridge", "parameter_bridge")
# The suffixes of gz.transport and gz.msgs in Jetty, Ionic and Harmonic.
_RELEASES = (("", ""), ("14", "11"), ("13", "10"))
_REMEDY = (
    "Install Gazebo Harmonic or later with ros_gz_bridge or its Python bindings, or run "
    "`make gazebo` in the checkout, which brings its own"
)


def search_path() -> str:
    """PATH, and then this Python's own programs, for a conda environment that is not activated."""
    return os.pathsep.join([os.environ.get("PATH", os.defpath), str(Path(sys.executable).parent)])


def program() -> str:
    if found := shutil.which("gz", path=search_path()):
        return found
    raise MissingDependencyError(f"Gazebo is missing: there is no `gz` on PATH. {_REMEDY}")


def release() -> tuple[str, str]:
    """The names of the transport module and of the message package."""
    for transport, messages in _RELEASES if find_spec("gz") else ():
        if find_spec(f"gz.transport{transport}") and find_spec(f"gz.msgs{messages}"):
            return f"gz.transport{transport}", f"gz.msgs{messages}"
    raise MissingDependencyError(
        f"Gazebo is missing: {sys.executable} has no gz.transport. {_REMEDY}"
    )


def needs_ros_gz_bridge() -> bool:
    """Raise if there is no bridge at all. This package's comes first, as it thins the clock out."""
    try:
        release()
    except MissingDependencyError:
        if not installed_program(*ROS_GZ_BRIDGE):
            raise
        return True
    return False


def is_installed(*, with_bindings: bool = False) -> bool:
    try:
        program()
        return not (needs_ros_gz_bridge() and with_bindings)
    except MissingDependencyError:
        return False


def transport_node() -> Any:
    return _load(release()[0]).Node()


def message_class(module: str, name: str) -> Any:
    return getattr(_load(f"{release()[1]}.{module}_pb2"), name)


def _load(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingDependencyError(f"cannot load Gazebo's {module}: {error}") from None
