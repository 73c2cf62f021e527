"""rosbag2 recordings."""

import shutil
import sqlite3
import struct
import sys
from contextlib import closing

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from dmed_ros.bringup.plan import PlanOptions, plan_swarm
from dmed_ros.errors import MissingDependencyError, SettingsError
from dmed_ros.scenario import load_scenario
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


def points(library, path, frames, seconds=range(9)):
    """A scenario in which each robot has a point at x = 1 in each of its frames in turn."""
    from rosbags.typesys import Stores, get_typestore

    store, name = get_typestore(Stores.ROS2_HUMBLE), "geometry_msgs/msg/PointStamped"
    types, point = store.types, store.types["geometry_msgs/msg/Point"](1.0, 0.0, 0.0)
    with library.Writer(path, version=8) as writer:
        for robot, own in frames.items():
            topic = writer.add_connection(f"/{robot}", name, typestore=store)
            for time, frame in zip(seconds, own, strict=False):
                stamp = types["builtin_interfaces/msg/Time"](0, 0)
                message = types[name](types["std_msgs/msg/Header"](stamp, frame), point)
                writer.write(topic, time * 10**9, store.serialize_cdr(message, name))
    sensors = {"bag": path, "topics": {robot: robot for robot in frames}}
    return {
        "rounds": 30,
        "sensors": sensors,
        "estimator": {"rule": "census", "sensor_field": "point.x"},
    }


def test_positions_in_different_frames_are_not_settled(library, tmp_path):
    scenario = points(library, tmp_path / "bag", {"a": "mm", "b": "mm", "c": "oo"})
    with pytest.warns(UserWarning, match=r"different frames or entries \(m, o\)"):
        assert not simulate(scenario).settled.any()
    with pytest.raises(SettingsError, match="would settle on them"):
        plan_swarm(load_scenario(scenario), PlanOptions())


def test_a_frame_may_change_once_but_not_back(library, tmp_path):
    with pytest.warns(UserWarning, match="its frame is now 'o' and now 'm'"):
        result = simulate(points(library, tmp_path / "once", dict.fromkeys("abc", "omm")))
    assert result.settled[-1] == 1
    with pytest.raises(SettingsError, match="topic /a: it mixes several sources"):
        simulate(points(library, tmp_path / "back", {"a": "omo"}))


def test_a_recorders_clock_that_is_set_back_is_named(library, tmp_path):
    with pytest.warns(UserWarning, match="the recorder's clock goes back by 20 s"):
        simulate(points(library, tmp_path / "bag", {"a": "mmmm"}, seconds=[30, 31, 11, 12]))


def test_and_refused_if_it_then_repeats_times(library, tmp_path):
    with pytest.raises(SettingsError, match="goes back by 20 s, so some times come twice"):
        simulate(points(library, tmp_path / "bag", {"a": "mmmm"}, seconds=[10, 31, 11, 12]))


def test_a_position_in_a_frame_that_was_given_up_is_no_vote(library, tmp_path):
    scenario = points(library, tmp_path / "bag", {"a": "mmm", "b": "oom"})
    truth = load_scenario(scenario).truth
    assert np.isnan(truth.at(19)[1, 0]) and truth.at(20)[1, 0] == 1


def parts_of(bag):
    return sorted(path for path in bag.iterdir() if path.suffix != ".yaml")


def numbered(library, path, storage, first, count, compression=None):
    """A bag with the values `first`, `first` + 1, … on /a, each at that second."""
    from rosbags.typesys import Stores, get_typestore

    types, name = get_typestore(Stores.ROS2_HUMBLE), "std_msgs/msg/Float64"
    writer = library.Writer(path, version=8, storage_plugin=library.StoragePlugin[storage])
    if compression:
        writer.set_compression(library.CompressionMode[compression], library.CompressionFormat.ZSTD)
    with writer:
        topic = writer.add_connection("/a", name, typestore=types)
        for n in range(first, first + count):
            writer.write(topic, n * 10**9, types.serialize_cdr(types.types[name](float(n)), name))
    return path


def values_in(path):
    recording, warnings = read_bag(path, {"a": "/a"})
    return recording.values[:-1, 0].tolist(), warnings


@pytest.mark.sampled(9)
@pytest.mark.parametrize("metadata", ["none", "empty", "cut short", "of other names"])
@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        *((each, mode) for each in ("SQLITE3", "MCAP") for mode in (None, "FILE", "MESSAGE")),
        ("MCAP", "STORAGE"),
    ],
)
def test_a_split_bag_needs_no_metadata(library, tmp_path, storage, compression, metadata):
    folder = tmp_path / "run #1?"
    folder.mkdir()
    for n in (0, 2, 10):
        single = numbered(library, tmp_path / f"run_{n}", storage, 3 * n, 3, compression)
        assert values_in(single) == ([3 * n, 3 * n + 1, 3 * n + 2], [])
        shutil.move(*parts_of(single), folder)
    text = (single / "metadata.yaml").read_text()
    texts = {"empty": "", "cut short": text[:70], "of other names": text.replace("run_", "old_")}
    if metadata in texts:
        (folder / "metadata.yaml").write_text(texts[metadata])
    assert values_in(folder) == ([0, 1, 2, 6, 7, 8, 30, 31, 32], [])


def test_a_part_that_is_missing_and_files_of_two_recordings(library, tmp_path):
    bag = numbered(library, tmp_path / "bag", "MCAP", 0, 2)
    metadata = bag / "metadata.yaml"
    metadata.write_text(metadata.read_text().replace("- bag.mcap", "- bag.mcap\n  - bag_1.mcap"))
    assert "lists bag_1.mcap: no such file" in values_in(bag)[1][0]
    shutil.copy(bag / "bag.mcap", bag / "other.mcap")
    metadata.unlink()
    with pytest.raises(SettingsError, match=r"other.mcap each have /a; say whose is which"):
        values_in(bag)


@pytest.mark.parametrize("compression", [None, "STORAGE"])
def test_a_damaged_chunk_costs_only_that_chunk(library, tmp_path, compression):
    (part,) = parts_of(numbered(library, tmp_path / "bag", "MCAP", 0, 60_000, compression))
    sound = part.read_bytes()
    (first, _), (second, count), *rest = chunks_of(sound)
    assert rest
    # The first chunk defines the topic, and the second is hit where it gives its own length.
    for start, damaged in ((first, first + 60), (second, second)):
        part.write_bytes(sound[:damaged] + b"\xff" * 400 + sound[damaged + 400 :])
        values, (warning,) = values_in(part)
        assert "skipped 1 damaged chunk(s)" in warning and f"byte {start:,}" in warning
        lost = sorted(set(range(60_000)) - set(values))
        assert lost == list(range(lost[0], lost[-1] + 1)) and set(values) < set(range(60_000))
    assert len(lost) == count


def chunks_of(data):
    """Where each begins, and how many messages a second apart it has."""
    start, found = 8, []
    while data[start] != 2:
        kind, size, first, last = struct.unpack_from("<BQQQ", data, start)
        found += [(start, (last - first) // 10**9 + 1)] * (kind == 6)
        start += 9 + size
    return found


@pytest.mark.parametrize("form", ["{}", "{}.mcap", "robot_{}.mcap"])
def test_a_folder_may_hold_a_bag_for_each_robot(library, tmp_path, form):
    (fleet := tmp_path / "fleet").mkdir()
    names = [form.format(n if "_" in form else "ab"[n]) for n in (0, 1)]
    for first, name in enumerate(names):
        bag = numbered(library, tmp_path / f"made_{first}", "MCAP", first, 2)
        shutil.move(*(parts_of(bag) if "." in form else [bag]), fleet / name)
    recording, warnings = read_bag(fleet, {name.partition(".")[0]: "/a" for name in names})
    assert (recording.at(9).tolist(), warnings) == ([[1], [2]], [])


def test_a_killed_recorders_last_chunk_may_be_compressed_and_cut(library, tmp_path):
    (part,) = parts_of(numbered(library, tmp_path / "bag", "MCAP", 0, 60_000, "STORAGE"))
    part.write_bytes(part.read_bytes()[: part.stat().st_size * 2 // 3])
    values, (warning,) = values_in(part)
    assert 20_000 < len(values) < 60_000 and values == list(range(len(values)))
    assert "cut short" in warning


@pytest.mark.parametrize("tail", [b"", bytes(5000)], ids=["killed", "power cut"])
@pytest.mark.parametrize("storage", ["SQLITE3", "MCAP"])
def test_a_bag_that_is_cut_short_gives_the_messages_before_the_cut(
    library, tmp_path, storage, tail
):
    bag = numbered(library, tmp_path / "bag", storage, 0, 3000)
    (part,) = parts_of(bag)
    whole = part.read_bytes()
    part.write_bytes(whole[: whole.index(struct.pack("<d", 2000)) + 3] + tail)
    values, (warning,) = values_in(bag)
    assert 1700 < len(values) <= 2000 and values == list(range(len(values)))
    assert "cut short or damaged" in warning and f"{len(values)} whole messages" in warning


def test_rows_that_a_killed_recorder_left_in_its_journal_count(library, tmp_path):
    (part,) = parts_of(numbered(library, tmp_path / "bag", "SQLITE3", 0, 1))
    with closing(sqlite3.connect(part, isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        row = (10**9, b"\0\1\0\0" + struct.pack("<d", 7))
        database.execute("INSERT INTO messages (topic_id, timestamp, data) VALUES (1, ?, ?)", row)
        killed = shutil.copytree(part.parent, tmp_path / "killed")
    before = {path: path.read_bytes() for path in killed.iterdir()}
    assert values_in(killed) == ([0, 7], [])
    assert {path: path.read_bytes() for path in killed.iterdir()} == before


@pytest.mark.parametrize(
    ("language", "definition"), [("unknown", ""), ("ros2msg", "no ! type"), ("ros2idl", "{")]
)
def test_other_topics_may_have_any_definition(library, tmp_path, language, definition):
    (part,) = parts_of(numbered(library, tmp_path / "bag", "SQLITE3", 0, 2))
    with closing(sqlite3.connect(part, isolation_level=None)) as database:
        database.execute("INSERT INTO topics VALUES (2, '/odd', 'odd/msg/Odd', 'json', '[', '')")
        row = ("odd/msg/Odd", language, definition)
        database.execute("INSERT INTO message_definitions VALUES (2, ?, ?, ?, '')", row)
    assert values_in(part.parent) == ([0, 1], [])


def test_a_type_that_the_bag_defines_in_idl(library, tmp_path):
    (part,) = parts_of(numbered(library, tmp_path / "bag", "SQLITE3", 0, 2))
    idl = "module std_msgs { module msg { struct Float64 { double level; }; }; };"
    with closing(sqlite3.connect(part, isolation_level=None)) as database:
        database.execute(
            "UPDATE message_definitions SET encoding = 'ros2idl', encoded_message_definition = ?",
            [f"{'=' * 80}\nIDL: std_msgs/msg/Float64\n{idl}"],
        )
    assert read_bag(part, {"a": "/a"}, ["level"])[0].at(9) == 1


def test_a_ros_1_bag(library, tmp_path):
    from rosbags.rosbag1 import Writer
    from rosbags.typesys import Stores, get_typestore

    types, name = get_typestore(Stores.ROS1_NOETIC), "std_msgs/msg/Float64"
    with Writer(tmp_path / "old.bag") as writer:
        topic = writer.add_connection("/a", name, typestore=types)
        writer.write(topic, 1, types.serialize_ros1(types.types[name](4.5), name))
    assert values_in(tmp_path / "old.bag") == ([4.5], [])


def test_damaged_and_missing_bags(bag, tmp_path):
    part = next(path for path in bag.iterdir() if path.suffix != ".yaml")
    part.write_bytes(part.read_bytes()[:200])
    (tmp_path / "empty").mkdir()
    for path, message in (
        (bag, "cannot read it as a rosbag2"),
        (tmp_path / "empty", "found nothing; expected a rosbag2 folder"),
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
