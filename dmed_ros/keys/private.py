"""A robot's private key, and the count of its starts beside it."""

import contextlib
import fcntl
import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from dmed_ros.errors import SettingsError
from dmed_ros.keys.roster import read_roster
from dmed_ros.settings.parameters import integer, within
from dmed_ros.tables.text import read_text
from dmed_ros.wire.signatures import MAX_START, Signer

_MOST_BYTES = 10_000
_LATEST_CLOCK = MAX_START - 10**8  # so that a clock far ahead leaves starts to count


def load_signer(name: str, roster_file: Path, key_file: Path) -> Signer:
    """Raise SettingsError unless the roster has this key under this name."""
    with within("roster_file"):
        keyring = read_roster(roster_file)
    with within("key_file"):
        signer = Signer(read_key(key_file), keyring)
        if not signer.name:
            raise SettingsError(f"{key_file} is not on the roster {roster_file}")
        if signer.name != name:
            raise SettingsError(
                f"{key_file} is the key of {signer.name}, and this robot is {name}; "
                "give it its own key, or set robot_name"
            )
    return signer


def read_key(path: Path) -> Ed25519PrivateKey:
    """No message quotes the file."""
    try:
        with path.open("rb") as file:
            key = serialization.load_pem_private_key(file.read(_MOST_BYTES), None)
    except OSError as error:
        raise SettingsError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, TypeError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, Ed25519PrivateKey):
        raise SettingsError(
            f"{path} is damaged, or no key from `dmed keys`; expected an Ed25519 private key in "
            "PEM, with no password"
        )
    return key


def write_key(path: Path, key: Ed25519PrivateKey) -> None:
    """Readable by its owner only. Raise FileExistsError rather than overwrite one."""
    text = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    with _written_beside(path, text) as draft:
        os.link(draft, path)


def is_exposed(key_file: Path) -> bool:
    """Whether others than its owner may read or change it."""
    return bool(key_file.stat().st_mode & 0o077)


def next_start(key_file: Path) -> int:
    """Higher than any before. The clock only helps where the count was lost, and may be wrong."""
    path = key_file.with_suffix(".starts")
    try:
        with locked(key_file):
            text = read_text(path, _MOST_BYTES) if path.exists() else "0"
            with within(path):
                last = integer(0, MAX_START - 1).read(text)
            start = max(last + 1, min(int(time.time()), _LATEST_CLOCK))
            replace_file(path, f"{start}\n")
    except OSError as error:
        raise SettingsError(f"cannot count this start in {path}: {error.strerror}") from None
    return start


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """Against other processes that lock this file or folder."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def replace_file(path: Path, text: str) -> None:
    """For a file that is no secret. A power cut leaves the old one or the new one."""
    with _written_beside(path, text.encode()) as draft:
        draft.chmod(0o644)
        draft.replace(path)


@contextlib.contextmanager
def _written_beside(path: Path, data: bytes) -> Iterator[Path]:
    """A draft that only its owner can read. What the block does with it reaches the disk."""
    descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=".draft-")
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file)
        yield Path(name)
    finally:
        Path(name).unlink(missing_ok=True)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
