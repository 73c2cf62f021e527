"""Fixtures for all tests, and which tests run where."""

import os
import signal
import sqlite3
import struct
import sys
import warnings
from collections import defaultdict
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).resolve().parents[1]
ROS_FOLDERS = ("nodes", "bringup", "testing", "launch_files", "gazebo")
MARKERS = (
    "slow: left out of `make test`, and run by `make test-slow`",
    "long: run only by `make test-release`",
    "sampled(count or name): all other cases of this grid are long",
    "alone: so many processes that other tests would starve",
)

# Humble's pytest 6.2.5 has no `pythonpath` setting.
sys.path[:0] = [str(ROOT / folder) for folder in ("", "test", "benchmarks")]

# No example may fail for being slow.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--require-gazebo", action="store_true", help="fail, not skip, without Gazebo")
    parser.addoption("--without-ros", action="store_true", help="leave out the tests that need ROS")


def pytest_configure(config):
    for marker in MARKERS:
        config.addinivalue_line("markers", marker)
    # A shell's background job ignores SIGINT, and so would every program that a test interrupts.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if config.getoption("--without-ros"):
        folders = [str(ROOT / "test" / folder) for folder in ROS_FOLDERS]
        config.option.ignore = [*(config.option.ignore or ()), *folders]
    elif find_spec("rclpy"):
        os.environ.pop("ROS_DOMAIN_ID", None)  # two runs at once must not share it
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # from ROS's own dependencies
            import dmed_ros.testing  # noqa: F401


def needs_ros(path):
    return any(path.is_relative_to(ROOT / "test" / folder) for folder in ROS_FOLDERS)


def sample_of(cases, choice):
    """So many, evenly spread, or those that have a word in their id."""
    if isinstance(choice, str):
        return [case for case in cases if choice in case.callspec.id]
    return [cases[n * (len(cases) - 1) // max(choice - 1, 1)] for n in range(choice)]


@pytest.hookimpl(tryfirst=True)  # before -m chooses
def pytest_collection_modifyitems(items):
    grids = defaultdict(list)
    for item in items:
        if item.get_closest_marker("sampled") and not item.get_closest_marker("long"):
            grids[item.nodeid.partition("[")[0]].append(item)
    for cases in grids.values():
        for case in set(cases) - set(
            sample_of(cases, *cases[0].get_closest_marker("sampled").args)
        ):
            case.add_marker("long")
    items.sort(key=lambda item: needs_ros(Path(item.fspath)))  # the quick ones first


@pytest.fixture(scope="session")
def shared():
    """The folder beside the checkout that holds the public data."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip(f"the public data are not in {folder}")
    return folder


@pytest.fixture(scope="session")
def turtlebot_ranges(shared):
    """Each topic's latest range at some nanosecond of the bag, read without `rosbags`."""
    folder = shared / "data/turtlebots_bag"
    uri = f"{next(folder.glob('*.db3')).resolve().as_uri()}?immutable=1"
    with closing(sqlite3.connect(uri, uri=True)) as database:
        rows = database.execute(
            "SELECT timestamp, name, data FROM messages JOIN topics ON topics.id = topic_id "
            "WHERE name LIKE '/uwb/%' ORDER BY timestamp"
        ).fetchall()
    # The range is the message's last field, a float32.
    return lambda nanoseconds: {
        name: struct.unpack("<f", data[-4:])[0]
        for time, name, data in rows
        if time - rows[0][0] <= nanoseconds
    }


@pytest.fixture
def site(tmp_path_factory, monkeypatch):
    """A folder of installed packages, for this process and those that it starts.

    The registry forgets the test's rules afterward.
    """
    from dmed_ros.consensus.rules import registry

    folder = tmp_path_factory.mktemp("site")
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
    monkeypatch.setattr(registry, "_registered", {})
    registry.forget_found_rules()
    yield folder
    registry.forget_found_rules()
    for module in folder.glob("*.py"):
        sys.modules.pop(module.stem, None)


@pytest.fixture
def wmsr(site):
    """`examples/wmsr`, installed."""
    from rules import write_wmsr

    write_wmsr(site)


@pytest.fixture(autouse=True)
def no_progress(monkeypatch):
    """Whether a run reports its progress would otherwise depend on the machine's speed."""
    monkeypatch.setattr("dmed_ros.simulation.progress.QUIET_SECONDS", float("inf"))


@pytest.fixture
def lab(tmp_path):
    from lab import Lab

    lab = Lab(tmp_path)
    yield lab
    lab.close()


@pytest.fixture
def air(tmp_path):
    from serial_air import SerialAir

    with closing(SerialAir(tmp_path)) as air:
        yield air
