"""A folder imports only from those above it."""

import ast
from pathlib import Path

import pytest

import dmed_ros

PACKAGE = Path(dmed_ros.__file__).parent
WITHOUT_ROS = ["settings", "wire", "gossip", "fleet", "consensus", "sensing", "tables", "keys"]
WITHOUT_ROS += ["radios", "listening"]
SIMULATOR = ["network", "scenario", "liars", "results", "simulation"]
NODES = ["nodes.toolkit", "nodes.robot", "nodes.swarm", "nodes.rendezvous", "nodes.align"]
LAYERS = ["", *WITHOUT_ROS, *SIMULATOR, *NODES, "bringup", "gazebo", "testing", "cli"]
ENTRY_POINTS = {"__main__", "executables"}
ROS = ("rclpy", "launch", "launch_ros", "rcl_interfaces", "builtin_interfaces", "std_srvs")
IMPURE = {"time", "datetime", "random", "secrets", "os", "pathlib", "io", "socket"}


def imports(path):
    """Everything that a file imports, in functions and for type checking too."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path}: a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def layer_of(name):
    return max((each for each in LAYERS if f"{name}.".startswith(f"dmed_ros.{each}.")), default="")


def used_by(layer):
    folder = PACKAGE.joinpath(*layer.split("."))
    files = folder.rglob("*.py") if layer else folder.glob("*.py")
    found = {
        (path, name) for path in files if path.stem not in ENTRY_POINTS for name in imports(path)
    }
    assert found
    return found


def test_every_file_lies_in_a_layer():
    names = [".".join(path.relative_to(PACKAGE.parent).parts) for path in PACKAGE.glob("*/**/*.py")]
    assert [name for name in names if not layer_of(name)] == ["dmed_ros.nodes.__init__.py"]


@pytest.mark.parametrize("layer", LAYERS)
def test_a_folder_imports_only_from_those_above_it(layer):
    below = LAYERS[LAYERS.index(layer) + 1 :]
    assert [use for use in used_by(layer) if layer_of(use[1]) in below] == []


@pytest.mark.parametrize(
    "layer", ["nodes.toolkit", "nodes.robot", "nodes.rendezvous", "nodes.align"]
)
def test_what_runs_on_a_real_robot_imports_nothing_of_the_simulator(layer):
    assert [use for use in used_by(layer) if layer_of(use[1]) in [*SIMULATOR, "nodes.swarm"]] == []


@pytest.mark.parametrize("layer", [*WITHOUT_ROS, *SIMULATOR])
def test_the_upper_folders_need_no_ros(layer):
    packages = {name.partition(".")[0] for _, name in used_by(layer)}
    assert [name for name in packages if name in ROS or name.endswith("_msgs")] == []


def test_a_radio_knows_nothing_of_packets():
    assert {layer_of(name) for _, name in used_by("radios")} == {"", "settings", "radios"}


@pytest.mark.parametrize("layer", ["wire", "gossip", "fleet", "consensus"])
def test_the_core_has_no_clock_file_or_random_numbers(layer):
    assert {name.partition(".")[0] for _, name in used_by(layer)} & IMPURE == set()
    sources = [path.read_text("utf-8") for path in (PACKAGE / layer).rglob("*.py")]
    assert not any("np.random" in text or "numpy.random" in text for text in sources)
