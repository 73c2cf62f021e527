"""The messages in an MCAP file (https://mcap.dev/spec), as far as they are whole."""

import io
import struct
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import IO, NamedTuple

MAGIC = b"\x89MCAP0\r\n"

_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _, _CHUNK_INDEX = range(2, 9)
_RECORD = struct.Struct("<BQ")
_HEAD = struct.Struct("<BQQQQII")  # of a chunk, up to the name of its compression
_END = struct.Struct("<BQQ12x8s")  # the footer, with the summary's place, and the magic


class Topic(NamedTuple):
    name: str
    type_name: str
    language: str  # of the definition: ros2msg, ros2idl, or anything else for none
    definition: str


class Message(NamedTuple):
    topic: Topic
    nanoseconds: int
    data: bytes


class McapFile:
    """The summary at the file's end repeats its topics and says where each chunk begins.

    With that, damage costs only the chunk that it is in.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self.topics: dict[int, Topic] = {}
        self.damaged_chunks: list[int] = []  # where they begin, in bytes
        self._file, self._end = file, written_bytes(file)
        self._schemas = {0: ("", "", "")}

    def messages(self, wanted: Collection[str]) -> Iterator[Message]:
        """Raise EOFError after the last, if the file is cut short."""
        file, chunks = self._file, self._read_summary()
        for start in chunks:
            yield from self._of_chunk(start, wanted)
        if chunks:
            return
        file.seek(len(MAGIC))
        while (start := file.tell()) + _RECORD.size <= self._end:
            kind, size = _RECORD.unpack(file.read(_RECORD.size))
            following = min(file.tell() + size, self._end)
            if kind == _FOOTER:
                return
            if kind == _CHUNK:
                yield from self._of_chunk(start, wanted)
            elif following == file.tell() + size:
                yield from self._of_record(kind, io.BytesIO(file.read(size)), wanted)
            file.seek(following)
        raise EOFError("it has no footer")

    def _read_summary(self) -> list[int]:
        """Return the places of the chunks; none if the summary is missing or damaged."""
        self._file.seek(max(self._end - _END.size, 0))
        with suppress(struct.error, KeyError):
            kind, _, start, magic = _END.unpack(self._file.read(_END.size))
            if (kind, magic) == (_FOOTER, MAGIC) and 0 < start < self._end:
                self._file.seek(start)
                records = list(_records(self._file.read(self._end - len(MAGIC) - start)))
                for kind, record in records:
                    self._define(kind, record)
                indexes = (record.read(24) for kind, record in records if kind == _CHUNK_INDEX)
                places = sorted(struct.unpack("<16xQ", index)[0] for index in indexes)
                return places if records and records[-1][0] == _FOOTER else []
        return []

    def _of_chunk(self, start: int, wanted: Collection[str]) -> list[Message]:
        from rosbags.rosbag2.storage_mcap import decompress

        file = self._file
        try:
            file.seek(start)
            kind, size, first, last, unpacked_size, checksum, name_size = _HEAD.unpack(
                file.read(_HEAD.size)
            )
            is_cut = start + _RECORD.size + size > self._end
            compression, (length,) = file.read(min(name_size, 8)), struct.unpack("<Q", file.read(8))
            data = file.read(min(length, self._end - file.tell()))
            if is_cut and len(data) < length:  # only plain records can be read up to the cut
                data = b"" if compression else data
            else:
                data = decompress(data, compression.decode(), unpacked_size, checksum)
            records = list(_records(data))
            read = sum(_RECORD.size + len(record.getvalue()) for _, record in records)
            if kind != _CHUNK or (read != unpacked_size and not is_cut):
                raise ValueError(start)
            found = [each for record in records for each in self._of_record(*record, wanted)]
            # Many writers leave the checksum out.
            is_in_time = not last or all(first <= each.nanoseconds <= last for each in found)
            if not (is_in_time and all(kind for kind, _ in records)):
                raise ValueError(start)
            return found
        except Exception:  # each decompressor has errors of its own
            self.damaged_chunks.append(start)
            return []

    def _of_record(self, kind: int, record: IO[bytes], wanted: Collection[str]) -> list[Message]:
        if kind != _MESSAGE:
            self._define(kind, record)
            return []
        key, nanoseconds = struct.unpack("<H4xQ8x", record.read(22))
        topic = self.topics.get(key)  # a damaged chunk may have taken its only definition along
        return (
            [Message(topic, nanoseconds, record.read())] if topic and topic.name in wanted else []
        )

    def _define(self, kind: int, record: IO[bytes]) -> None:
        """The first definition holds, since a later one may lie in a chunk with no checksum."""
        if kind == _SCHEMA:
            (key,) = struct.unpack("<H", record.read(2))
            self._schemas.setdefault(key, (_text(record), _text(record), _text(record)))
        elif kind == _CHANNEL:
            key, schema = struct.unpack("<HH", record.read(4))
            self.topics.setdefault(key, Topic(_text(record), *self._schemas[schema]))


def written_bytes(file: IO[bytes]) -> int:
    """The file's size without the NULs that a power cut leaves, which would read as zeros."""
    start, end = file.tell(), file.seek(0, io.SEEK_END)
    tail = b""
    while end and not tail:
        block = min(end, io.DEFAULT_BUFFER_SIZE)
        end = file.seek(end - block)
        tail = file.read(block).rstrip(b"\0")
    file.seek(start)
    return end + len(tail)


def _records(data: bytes) -> Iterator[tuple[int, io.BytesIO]]:
    """The whole ones."""
    start = 0
    while start + _RECORD.size <= len(data):
        kind, size = _RECORD.unpack_from(data, start)
        start += _RECORD.size + size
        if start <= len(data):
            yield kind, io.BytesIO(data[start - size : start])


def _text(record: IO[bytes]) -> str:
    return record.read(*struct.unpack("<I", record.read(4))).decode(errors="replace")
