"""Read robots' readings from a rosbag2 recording (sqlite3 or MCAP), with no ROS installed."""

import re
from collections import Counter
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import Any

from dmed_ros.consensus.spaces import LINE, Space
from dmed_ros.errors import DmedError, MissingDependencyError, SettingsError, some
from dmed_ros.scenario.files.bag_storage import Storage, Topic
from dmed_ros.scenario.files.recording import Recording, since_first
from dmed_ros.sensing.fields import field_reader, usual_field

_Sample = tuple[int, tuple[float, ...]]  # nanoseconds, values
_Decoded = tuple[str, str, int, Any]  # topic, type, nanoseconds, message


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
    warnings: list[str] = []
    for topic, type_name, nanoseconds, message in _messages(path, list(samples), warnings):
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
    warnings += [
        f"{path}: dropped {count} of {count + len(samples[topic])} readings on {topic}: NaN, "
        "infinite, absent from the message, marked as invalid, or outside the sensor's range"
        for topic, count in dropped.items()
    ]
    warnings += [f"{path}: {topic} has no messages" for topic in samples if topic not in readers]
    rows = [(owner, *one) for owner, topic in enumerate(wanted.values()) for one in samples[topic]]
    if not rows:
        raise SettingsError(f"{warnings[-1]}; expected a reading on at least one of the topics")
    owners, times, values = zip(*rows, strict=True)
    seconds = since_first(times, lambda at: f"{path}, topic {[*wanted.values()][owners[at]]}")
    return Recording.from_samples(list(wanted), labels, seconds, owners, values), warnings


def bag_type(path: Path, topics: Mapping[str, str]) -> str:
    """The type of the first message on these topics; empty if there is none."""
    with closing(_messages(path, [*map(_absolute, topics.values())], [])) as messages:
        return next((type_name for _, type_name, *_ in messages), "")


def _absolute(topic: str) -> str:
    return "/" + topic.strip().strip("/")


def _messages(
    path: Path, topics: list[str], warnings: list[str]
) -> Generator[_Decoded, None, None]:
    """Each message on `topics`. What is wrong with the bag is added to `warnings` at the end."""
    try:
        from rosbags.highlevel import AnyReader

        if path.suffix == ".bag" and path.is_file():  # of ROS 1
            with AnyReader([path]) as reader:
                found = set(reader.topics)
                chosen = [each for each in reader.connections if each.topic in topics]
                for each, nanoseconds, data in reader.messages(chosen) if chosen else ():
                    yield (
                        each.topic,
                        each.msgtype,
                        nanoseconds,
                        reader.deserialize(data, each.msgtype),
                    )
        else:
            storage = Storage(path)
            for topic, nanoseconds, data in storage.messages(topics):
                message = _types(path, topic).deserialize_cdr(data, topic.type_name)
                yield topic.name, topic.type_name, nanoseconds, message
            found = storage.topics
            warnings += storage.warnings
    except DmedError:
        raise
    except ImportError:
        raise MissingDependencyError(
            f"{path}: reading a bag needs rosbags 0.11.9 or later; run `pip install rosbags`"
        ) from None
    # A damaged bag fails in whichever of sqlite, zstd or the CDR decoder meets the damage.
    except Exception as error:
        raise SettingsError(
            f"{path}: cannot read it as a rosbag2 recording ({type(error).__name__}: {error})"
        ) from None
    for name in sorted(set(topics) - found):
        cause = f"{path}: there is no topic {name}; the bag has: {some(sorted(found), 40)}"
        raise SettingsError("; ".join([cause, *warnings]))


@cache
def _types(path: Path, topic: Topic) -> Any:
    """A store of its own for each topic, so that another one's type cannot stand in the way."""
    from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

    # Bags from before Iron do not hold their message definitions, and Humble's are the last such.
    is_defined = topic.language in ("ros2msg", "ros2idl") and topic.definition
    store = get_typestore(Stores.EMPTY if is_defined else Stores.ROS2_HUMBLE)
    if is_defined and topic.language == "ros2msg":
        store.register(get_types_from_msg(topic.definition, topic.type_name))
    elif is_defined:
        parts = filter(None, re.split(r"={80}\nIDL: .*\n", topic.definition))
        store.register({k: v for idl in parts for k, v in get_types_from_idl(idl).items()})
    if topic.type_name not in store.fielddefs:
        raise SettingsError(
            f"{path}: {topic.name} has the type {topic.type_name}, which the bag does not define; "
            "expected a standard type, or a bag that holds its definitions, as MCAP does"
        )
    return store
