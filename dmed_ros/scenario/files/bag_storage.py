"""The raw messages in a rosbag2 recording's files, as far as they are whole.

The readers of `rosbags` refuse a whole bag for one topic that they dislike, or for a missing end.
The files describe themselves, so metadata.yaml is asked only for their names.
"""

import io
import os
import re
import shutil
import sqlite3
import struct
import sys
import tempfile
from collections.abc import Collection, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import IO, Any

import yaml

from dmed_ros.errors import SettingsError, some
from dmed_ros.scenario.files import mcap
from dmed_ros.scenario.files.mcap import Message, Topic, written_bytes
from dmed_ros.settings.names import natural_order

_PART = re.compile(r"([^.].*?)(_[0-9]+)?\.(db3|mcap)(\.zstd)?")
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


class Storage:
    """One pass over a bag's folder, or over one of its files."""

    def __init__(self, path: Path) -> None:
        self.topics: set[str] = set()  # all that have been met so far
        self.warnings: list[str] = []
        self._parts = self._find_parts(path.parent if path.name == "metadata.yaml" else path)

    def messages(self, wanted: Collection[str]) -> Iterator[Message]:
        for part in self._parts:
            count = 0
            try:
                for message in self._read_part(part, wanted):
                    count += 1
                    if message.data.startswith(_ZSTD_MAGIC):  # which no CDR does
                        message = message._replace(data=_zstd().decompress(message.data))
                    yield message
            except (EOFError, sqlite3.DatabaseError) as error:
                if not self.topics:
                    raise
                self.warnings.append(
                    f"{part} is cut short or damaged ({error}); read the {count} whole messages "
                    "before that on the chosen topics"
                )

    def _find_parts(self, path: Path) -> list[Path]:
        if not path.exists():
            raise SettingsError(f"{path}: no such file or folder; expected a rosbag2 folder")
        if not path.is_dir():
            return [path]
        names = sorted((entry.name for entry in path.iterdir()), key=natural_order)
        listed = _listed_parts(path)
        if found := [name for name in listed if name in names]:
            if missing := [name for name in listed if name not in names]:
                self.warnings.append(f"{path}: its metadata lists {some(missing)}: no such file")
            return [path / name for name in found]
        parts = [part for name in names if (part := _PART.fullmatch(name))]
        if len({part[1] for part in parts}) != 1:
            raise SettingsError(
                f"{path}: found {some(names) or 'nothing'}; expected a rosbag2 folder, with the "
                ".db3 or .mcap files of one recording"
            )
        return [path / part[0] for part in parts if not _is_unpacked(path / part[0])]

    def _read_part(self, part: Path, wanted: Collection[str]) -> Iterator[Message]:
        name, journal = (
            part,
            part.with_name(f"{part.name}-wal"),
        )  # where a killed recorder's last rows are
        with tempfile.TemporaryDirectory(prefix="dmed-") as scratch:
            copy = Path(scratch, "bag")
            if part.suffix == ".zstd":
                with _zstd().open(part) as packed, copy.open("wb") as unpacked:
                    shutil.copyfileobj(packed, unpacked)
                part = copy
            with part.open("rb") as file:
                if file.read(len(mcap.MAGIC)) == mcap.MAGIC:
                    yield from self._read_mcap(name, file, wanted)
                    return
                whole_bytes = _whole_pages_if_cut(file)
            if whole_bytes or journal.exists():  # the user's files stay as they are
                part = part if part == copy else shutil.copyfile(part, copy)
                if journal.exists():
                    shutil.copyfile(journal, f"{copy}-wal")
                else:
                    os.truncate(copy, whole_bytes)
            uri = part.resolve().as_uri() + "?immutable=1" * (not journal.exists())
            with closing(sqlite3.connect(uri, uri=True)) as database:
                yield from self._read_sqlite(database, wanted)

    def _read_sqlite(self, db: sqlite3.Connection, wanted: Collection[str]) -> Iterator[Message]:
        db.execute("PRAGMA writable_schema = ON")  # so that a file that is too short still opens
        known = {}
        with suppress(sqlite3.OperationalError):  # the table came with Iron
            rows = db.execute(
                "SELECT topic_type, encoding, encoded_message_definition FROM message_definitions"
            )
            known = {type_name: rest for type_name, *rest in rows}
        topics = {
            key: Topic(name, type_name, *known.get(type_name, ("", "")))
            for key, name, type_name in db.execute("SELECT id, name, type FROM topics")
        }
        self.topics |= {topic.name for topic in topics.values()}
        keys = [key for key, topic in topics.items() if topic.name in wanted]
        places = ", ".join("?" * len(keys))
        query = f"SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({places})"
        for key, nanoseconds, data in db.execute(query, keys):
            yield Message(topics[key], nanoseconds, data)

    def _read_mcap(self, part: Path, file: IO[bytes], wanted: Collection[str]) -> Iterator[Message]:
        reader = mcap.McapFile(file)
        try:
            yield from reader.messages(wanted)
        finally:
            self.topics |= {topic.name for topic in reader.topics.values()}
            if places := reader.damaged_chunks:
                self.warnings.append(
                    f"{part}: skipped {len(places)} damaged chunk(s), with all their messages; "
                    f"the first is at byte {places[0]:,}"
                )


def bags_in(path: Path) -> dict[str, list[Path]]:
    """The recordings in a folder that is none itself, by name: its folders, or groups of files."""
    if not path.is_dir() or _listed_parts(path):
        return {}
    found: dict[str, list[Path]] = {}
    for entry in sorted(path.iterdir(), key=lambda entry: natural_order(entry.name)):
        if entry.is_dir() and any(_PART.fullmatch(inner.name) for inner in entry.iterdir()):
            found[entry.name] = [entry]
        elif (part := _PART.fullmatch(entry.name)) and not _is_unpacked(entry):
            found.setdefault(part[1], []).append(entry)
    return found


def _is_unpacked(file: Path) -> bool:
    """Playing a compressed bag leaves each file beside its packed copy."""
    return file.suffix == ".zstd" and file.with_suffix("").exists()


def _listed_parts(folder: Path) -> list[str]:
    try:
        metadata = yaml.safe_load((folder / "metadata.yaml").read_bytes())
        listed = metadata["rosbag2_bagfile_information"]["relative_file_paths"]
        return [Path(name).name for name in listed]
    except (OSError, yaml.YAMLError, LookupError, TypeError):
        return []


def _whole_pages_if_cut(file: IO[bytes]) -> int:
    """Their bytes, or 0 if the database has all pages that its header counts."""
    file.seek(0)
    page_bytes, pages = struct.unpack(">16xH10xI", file.read(32))
    page_bytes = page_bytes if page_bytes > 1 else 2**16
    is_cut = file.seek(0, io.SEEK_END) < pages * page_bytes
    return written_bytes(file) // page_bytes * page_bytes if is_cut else 0


def _zstd() -> Any:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    return zstd
