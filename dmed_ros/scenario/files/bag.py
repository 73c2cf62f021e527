"""Read robots' readings from a rosbag2 recording (sqlite3 or MCAP), with no ROS installed."""

from collections import Counter
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from dmed_ros.consensus.spaces import LINE, Space
from dmed_ros.errors import DmedError, MissingDependencyError, SettingsError, some
from dmed_ros.scenario.files.recording import Recording
from dmed_ros.sensing.fields import field_reader, usual_field

_Sample = tuple[int, tuple[float, ...]]  # nanoseconds, values


def read_bag(
    path: Path, topics: Mapping[str, str], fields: Sequence[str] = (), space: Space = LINE
) -> tuple[Recording, list[str]]:
    """Return the `fields` of each robot's topic, and warnings about the bag.

    A sample's time is when it was recorded: the robots' own stamps may come from clocks that
    disagree. With no `fields`, each type's usual field is read.
    """
    if not topics:
        raise SettingsError(f"{path}: no topics are given; expected `topics: {{robot_1: /topic}}`")
    wanted = {robot: _absolute(topic) for robot, topic in topics.items()}
    samples: dict[str, list[_Sample]] = {topic: [] for topic in wanted.values()}
    readers: dict[str, Callable[[Any], tuple[float, ...] | None]] = {}
    labels = list(fields)
    dropped: Counter[str] = Counter()
    for topic, type_name, nanoseconds, message in _messages(path, list(samples)):
        if topic not in readers:
            try:
                readers[topic] = field_reader(message, type_name, fields, space)
            except SettingsError as error:
                raise SettingsError(f"{path}, topic {topic}: {error}") from None
            labels = labels or [usual_field(type_name) or "value"]
        values = readers[topic](message)
        if values is None:
            dropped[topic] += 1
        else:
            samples[topic].append((nanoseconds, values))
    warnings = [
        f"{path}: dropped {count} of {count + len(samples[topic])} readings on {topic}: NaN, "
        "infinite, absent from the message, marked as invalid, or outside the sensor's range"
        for topic, count in dropped.items()
    ]
    warnings += [f"{path}: {topic} has no messages" for topic in samples if topic not in readers]
    rows = [(owner, *one) for owner, topic in enumerate(wanted.values()) for one in samples[topic]]
    if not rows:
        raise SettingsError(f"{warnings[0]}; expected a reading on at least one of the topics")
    owners, times, values = zip(*rows, strict=True)
    seconds = (np.array(times, np.int64) - min(times)) / 1e9
    return Recording.from_samples(list(wanted), labels, seconds, owners, values), warnings


def bag_type(path: Path, topics: Mapping[str, str]) -> str:
    """The type of the first message on these topics; empty if there is none."""
    with closing(_messages(path, [*map(_absolute, topics.values())])) as messages:
        return next((type_name for _, type_name, *_ in messages), "")


def _absolute(topic: str) -> str:
    return "/" + topic.strip().strip("/")


def _messages(path: Path, topics: list[str]) -> Generator[tuple[str, str, int, Any], None, None]:
    """Yield the topic, type, time and content of each message on `topics`."""
    try:
        from rosbags.highlevel import AnyReader
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise MissingDependencyError(
            f"{path}: reading a bag needs the rosbags library; run `pip install rosbags`"
        ) from None
    # Bags from before Iron do not hold their message definitions, and Humble's are the last such.
    types = get_typestore(Stores.ROS2_HUMBLE)
    try:
        with AnyReader([_bag_path(path)], default_typestore=types) as reader:
            _check_topics(path, topics, reader)
            chosen = [connection for connection in reader.connections if connection.topic in topics]
            for connection, nanoseconds, data in reader.messages(connections=chosen):
                message = reader.deserialize(data, connection.msgtype)
                yield connection.topic, connection.msgtype, nanoseconds, message
    except DmedError:
        raise
    # A damaged bag fails in whichever of sqlite, zstd, YAML or the CDR decoder meets the damage.
    except Exception as error:
        raise SettingsError(
            f"{path}: cannot read it as a rosbag2 recording ({type(error).__name__}: {error}); if "
            "the recording was cut short, try `ros2 bag reindex`"
        ) from None


def _bag_path(path: Path) -> Path:
    if not path.exists():
        raise SettingsError(f"{path}: no such file or folder; expected a rosbag2 folder")
    if path.name == "metadata.yaml":
        return path.parent
    if path.is_dir() and not (path / "metadata.yaml").exists():
        parts = sorted([*path.glob("*.db3"), *path.glob("*.mcap")])
        if len(parts) != 1:
            found = some(sorted(entry.name for entry in path.iterdir())) or "nothing"
            raise SettingsError(
                f"{path}: found {found}; expected a rosbag2 folder with a metadata.yaml, which "
                "`ros2 bag reindex` can rebuild"
            )
        return parts[0]
    return path


def _check_topics(path: Path, topics: list[str], reader: Any) -> None:
    types = {connection.topic: connection.msgtype for connection in reader.connections}
    for topic in topics:
        if topic not in types:
            raise SettingsError(
                f"{path}: there is no topic {topic}; the bag has: {some(sorted(types), 40)}"
            )
        if types[topic] not in reader.typestore.fielddefs:
            raise SettingsError(
                f"{path}: {topic} has the type {types[topic]}, which the bag does not define; "
                "expected a standard type, or a bag that holds its definitions, as MCAP does"
            )
