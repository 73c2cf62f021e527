"""Turn a user's file into text, whatever editor or system saved it."""

import gzip
import json
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dmed_ros.errors import SettingsError

_CHUNK_BYTES = 1024**2
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_POWER_CUT = re.compile(r"^[^\n\0]*\0(\0+.*|\Z)", re.MULTILINE)
GROUP_SPACE = "\u202f"  # stands for any odd space that may part a number's thousands
_ODD_SPACE = re.compile(r"((?<![\w.,:])\d{1,3})?[\xa0\u2000-\u200a\u202f\u3000](?=(\d{3}\b)?)")
# Full-width letters and digits, as East Asian keyboards type them, and the typographic minus.
_LOOKALIKES = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: ord("-")}
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a spreadsheet's workbook; save it as CSV or plain text",
    b"\xd0\xcf\x11\xe0": "a spreadsheet's workbook; save it as CSV",
    b"SQLite format 3": "an sqlite3 database; a rosbag2 recording goes under `sensors.bag`",
    b"\x89MCAP": "an MCAP file; a rosbag2 recording goes under `sensors.bag`",
}


@contextmanager
def within_memory(path: Path) -> Iterator[None]:
    """Turn running out of memory on a file into a message."""
    try:
        yield
    except MemoryError:
        raise SettingsError(f"{path}: too large for the memory that is free") from None


def read_text(path: Path, most_bytes: int, *, is_log: bool = False) -> str:
    """Return the file's text, unpacked if it is gzipped, with every line ending in one form."""
    with within_memory(path):
        data = _read_bytes(path, most_bytes)
        for start, kind in _NOT_TEXT.items():
            if data.startswith(start):
                raise SettingsError(f"{path}: expected a text file, found {kind}")
        text = tidy(_decode(data))
    if is_log and "\0" in text:
        text = _POWER_CUT.sub("<NULs>", text)
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise SettingsError(
            f"{path}, line {line}: expected a text file, found the binary byte "
            f"{ord(control.group()):#04x}"
        )
    if not text or text.isspace():
        raise SettingsError(f"{path}: the file is empty")
    return text


def tidy(text: str) -> str:
    """Remove the differences that nobody can see: line ends, odd spaces and zero-width marks."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if not text.isascii():
        text = re.sub("[\ufeff\u200b-\u200f\u2060]", "", text)
        group = GROUP_SPACE if " " in text else " "  # or else all its spaces are odd ones
        text = _ODD_SPACE.sub(lambda m: (m[1] or "") + (group if m[1] and m[2] else " "), text)
        text = text.translate(_LOOKALIKES)
    return text


def _read_bytes(path: Path, most_bytes: int) -> bytes:
    data = bytearray()
    try:
        size = path.stat().st_size
        with path.open("rb") as raw:
            file = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            # In pieces, since one read of the limit would reserve that much memory at once.
            while max(size, len(data)) <= most_bytes and (chunk := file.read(_CHUNK_BYTES)):
                data += chunk
    except IsADirectoryError:
        raise SettingsError(f"{path}: expected a file, found a folder") from None
    except FileNotFoundError:
        raise SettingsError(f"{path}: no such file") from None
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise SettingsError(f"{path}: the gzip file is damaged or cut short ({error})") from None
    except (OSError, ValueError) as error:
        raise SettingsError(f"{path}: cannot read it: {error}") from None
    if max(size, len(data)) > most_bytes:
        raise SettingsError(f"{path}: larger than the limit of {most_bytes / 1024**2:g} MB")
    return bytes(data)


def _decode(data: bytes) -> str:
    from bs4 import UnicodeDammit  # here, because most nodes read no file and it is slow to load

    # JSON's guess is UTF-8, or else UTF-16 that has no byte-order mark. Latin-1 never fails, so
    # the result does not depend on whether a charset detector is installed.
    encodings = [json.detect_encoding(data), "windows-1252", "latin-1"]
    return UnicodeDammit(data, user_encodings=encodings).unicode_markup or ""
