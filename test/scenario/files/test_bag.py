"""rosbag2 recordings."""

import struct
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from dmed_ros.errors import MissingDependencyError, SettingsError
from dmed_ros.scenario.files.bag import read_bag
from dmed_ros.simulation import simulate


@pytest.fixture
def library():
    return pytest.importorskip("rosbags.rosbag2", reason="reading bags needs `pip install rosbags`")


@pytest.fixture(params=["SQLITE3", "MCAP"])
def bag(request, library, tmp_path):
    from rosbags.typesys import Stores, get_typestore

    types, name = get_typestore(Stores.ROS2_HUMBLE), "std_msgs/msg/Float64"
    samples = [("/other", 0, 9), ("/a", 2, 1.5), ("/b", 3, 7), ("/a", 4, np.inf), ("/a", 5, 2.5)]
    storage = library.StoragePlugin[request.param]
    with library.Writer(tmp_path / "bag", version=8, storage_plugin=storage) as writer:
        topics = {
            topic: writer.add_connection(topic, name, typestore=types)
            for topic in ("/a", "/b", "/other", "/silent")
        }
        for topic, seconds, value in samples:
            data = types.serialize_cdr(types.types[name](float(value)), name)
            writer.write(topics[topic], (1_700_000_000 + seconds) * 10**9, data)
    return tmp_path / "bag"


def test_fixes_need_no_field_under_census_and_one_with_no_fix_is_dropped(library, tmp_path):
    from rosbags.typesys import Stores, get_typestore

    store, name = get_typestore(Stores.ROS2_HUMBLE), "sensor_msgs/msg/NavSatFix"
    types = store.types
    header = types["std_msgs/msg/Header"](types["builtin_interfaces/msg/Time"](0, 0), "gps")
    fixes = {"a": (0, 179.9999), "b": (0, -179.9999), "c": (0, -179.9998), "d": (-1, 0.0)}
    with library.Writer(tmp_path / "bag", version=8) as writer:
        for topic, (code, longitude) in fixes.items():
            status = types["sensor_msgs/msg/NavSatStatus"](code, 1)
            fix = types[name](header, status, 0.0, longitude, 5.0, np.zeros(9), 0)
            connection = writer.add_connection(f"/{topic}", name, typestore=store)
            writer.write(connection, 1, store.serialize_cdr(fix, name))
    sensors = {"bag": tmp_path / "bag", "topics": {topic: topic for topic in fixes}}
    with pytest.warns(UserWarning, match="dropped 1 of 1 readings on /d"):
        result = simulate({"sensors": sensors, "rounds": 20}, rule="census")
    assert (result.space, result.labels) == ("earth", ("latitude", "longitude", "altitude"))
    assert result.estimates["d"] == pytest.approx([0, -179.9999, 5], abs=1e-9)
    assert result.error["worst"][-1] < 1e-3
    with pytest.raises(SettingsError, match="set sensor_field or rule: census"):
        simulate({"sensors": sensors})


def test_readings_and_warnings(bag):
    recording, warnings = read_bag(bag, {"z": "b", "a": "/a", "s": "/silent"}, [])
    assert (recording.robots, recording.fields) == (("z", "a", "s"), ("data",))
    found = [recording.at(seconds)[:, 0] for seconds in (0, 2, 3)]
    assert_array_equal(found, [[np.nan, 1.5, np.nan], [7, 1.5, np.nan], [7, 2.5, np.nan]])
    assert "dropped 1 of 3 readings on /a" in warnings[0]
    assert "/silent has no messages" in warnings[1]


@pytest.mark.parametrize(
    ("topic", "fields", "message"),
    [
        ("/c", [], "no topic /c; the bag has: /a, /b, /other"),
        ("/a", ["range"], "topic /a: .* numeric fields are: data"),
        ("/silent", [], "/silent has no messages"),
    ],
)
def test_wrong_topic_or_field(bag, topic, fields, message):
    with pytest.raises(SettingsError, match=message):
        read_bag(bag, {"a": topic}, fields)


def test_a_bag_without_its_metadata(bag):
    (bag / "metadata.yaml").unlink()
    assert read_bag(bag, {"a": "/a"}, [])[0].at(9) == 2.5


def test_damaged_and_missing_bags(bag, tmp_path):
    part = next(path for path in bag.iterdir() if path.suffix != ".yaml")
    part.write_bytes(part.read_bytes()[:200])
    for path, message in (
        (bag, "cannot read it as a rosbag2"),
        (tmp_path, "found bag; expected a rosbag2 folder"),
        (tmp_path / "absent", "no such file"),
    ):
        with pytest.raises(SettingsError, match=message):
            read_bag(path, {"a": "/a"}, [])


def test_without_the_library(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "rosbags.highlevel", None)
    with pytest.raises(MissingDependencyError, match="pip install rosbags"):
        read_bag(tmp_path, {"a": "/a"}, [])


def test_turtlebots(shared, turtlebot_ranges, library):
    folder = shared / "data/turtlebots_bag"
    pairs = ("3/n_4", "3/n_5", "3/n_7", "4/n_5", "4/n_7", "7/n_5")
    topics = {f"robot_{n}": f"/uwb/tof/n_{pair}/distance" for n, pair in enumerate(pairs, 1)}
    recording, warnings = read_bag(folder, topics, [])
    assert warnings == []
    for seconds in (0, 1, 4.5, 100):
        latest = turtlebot_ranges(seconds * 1e9)
        expected = [latest.get(topic, np.nan) for topic in topics.values()]
        assert_array_equal(recording.at(seconds)[:, 0], expected)


def test_mcap_sample(shared, library):
    folder = shared / "data/mcap_bag"
    recording, _ = read_bag(folder, {"a": "/fluid_pressure"}, [])
    assert (recording.fields, recording.at(0)[0, 0]) == (("fluid_pressure",), 101.3)
    assert (folder / "part_0.mcap").read_bytes().count(struct.pack("<d", 101.3)) == 7
    assert len(recording.moments) == 7
