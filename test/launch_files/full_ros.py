"""What the launch tests need, and the line with which they skip."""

from importlib.util import find_spec

import pytest


def _is_built():
    if not (find_spec("launch_ros") and find_spec("launch_testing")):
        return False
    from ament_index_python import get_packages_with_prefixes

    return "dmed_ros" in get_packages_with_prefixes()


BUILT = _is_built()
needs_full_ros = pytest.mark.skipif(
    not BUILT, reason="needs a full ROS 2 with `launch`, and dmed_ros built by colcon and sourced"
)
