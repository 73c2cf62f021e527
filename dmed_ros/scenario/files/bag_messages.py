"""A bag's messages as objects, with no ROS installed."""

import re
from collections.abc import Collection, Generator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from dmed_ros.errors import DmedError, MissingDependencyError, SettingsError
from dmed_ros.scenario.files.bag_storage import Storage
from dmed_ros.scenario.files.mcap import Topic


class Decoded(NamedTuple):
    topic: str
    type_name: str
    nanoseconds: int
    message: Any


def messages(
    path: Path, topics: Collection[str], found: set[str], warnings: list[str]
) -> Generator[Decoded, None, None]:
    """Each on `topics`. At the end, `found` gets the bag's topics and `warnings` its faults."""
    try:
        from rosbags.highlevel import AnyReader
        from rosbags.serde import SerdeError

        if path.suffix == ".bag" and path.is_file():  # of ROS 1
            with AnyReader([path]) as reader:
                found.update(reader.topics)
                chosen = [each for each in reader.connections if each.topic in topics]
                for each, nanoseconds, data in reader.messages(chosen) if chosen else ():
                    message = reader.deserialize(data, each.msgtype)
                    yield Decoded(each.topic, each.msgtype, nanoseconds, message)
            return
        storage, damaged = Storage(path), 0
        for topic, nanoseconds, data in storage.messages(topics):
            try:
                message = _types(path, topic).deserialize_cdr(data, topic.type_name)
            except SerdeError:
                damaged += 1
            else:
                yield Decoded(topic.name, topic.type_name, nanoseconds, message)
        found.update(storage.topics)
        warnings += storage.warnings
        warnings += [f"{path}: skipped {damaged} message(s) that cannot be decoded"] * bool(damaged)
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
