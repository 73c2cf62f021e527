"""Fixtures for all tests, and which tests run where."""

import os
import signal
import sqlite3
import struct
import warnings
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
ROS_FOLDERS = ("nodes", "bringup", "testing", "launch_files", "gazebo")


def pytest_addoption(parser):
    parser.addoption("--require-gazebo", action="store_true", help="fail, not skip, without Gazebo")
    parser.addoption("--without-ros", action="store_true", help="leave out the tests that need ROS")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: left out of `make test`, and run by `make test-slow`")
    config.addinivalue_line("markers", "alone: so many processes that other tests would starve")
    # A shell's background job ignores SIGINT, and so would every program that a test interrupts.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if not config.getoption("--without-ros") and find_spec("rclpy"):
        os.environ.pop("ROS_DOMAIN_ID", None)  # two runs at once must not share it
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # from ROS's own dependencies
            import dmed_ros.testing  # noqa: F401


def needs_ros(path):
    return path.parent.name in ROS_FOLDERS or path.name in ROS_FOLDERS


def pytest_ignore_collect(collection_path, config):
    return (config.getoption("--without-ros") and needs_ros(collection_path)) or None


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: needs_ros(item.path))  # the quick ones first


@pytest.fixture(scope="session")
def shared():
    """The folder beside the checkout that holds the field scenarios and the public data."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip(f"the field scenarios and public data are not in {folder}")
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
def lab(tmp_path):
    from lab import Lab

    lab = Lab(tmp_path)
    yield lab
    lab.close()
