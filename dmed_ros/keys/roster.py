"""The roster: a line `name: ssh-ed25519 …` for each robot."""

import json
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

import yaml
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat, load_ssh_public_key

from dmed_ros.errors import SettingsError
from dmed_ros.limits import MAX_SCENARIO_BYTES
from dmed_ros.settings.names import robot_name
from dmed_ros.settings.parameters import within
from dmed_ros.tables.text import read_text
from dmed_ros.wire.signatures import Keyring, has_small_order

HEADING = "# The robots whose votes count, with their public keys. Delete a line to shut one out.\n"
_FORM = "lines like `tb1: ssh-ed25519 AAAA…`, as `dmed keys` writes them"


def read_roster(path: Path) -> Keyring:
    return parse_roster(roster_text(path), path)


def roster_text(path: Path) -> str:
    return read_text(path, MAX_SCENARIO_BYTES)


@lru_cache(maxsize=4)  # so that the robots of a process share their checks
def parse_roster(text: str, path: Path) -> Keyring:
    """No message quotes a value: the file may be a private key, given by mistake."""
    try:
        document = yaml.compose(text.expandtabs(2), yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        raise SettingsError(f"{path}{line}: not valid YAML; expected {_FORM}") from None
    if document is not None and not isinstance(document, yaml.MappingNode):
        raise SettingsError(f"{path}: expected {_FORM}")
    keys: dict[str, Ed25519PublicKey] = {}
    for left, right in document.value if document else ():
        with within(f"{path}, line {left.start_mark.line + 1}"):
            if not (isinstance(left.value, str) and isinstance(right.value, str)):
                raise SettingsError(f"expected {_FORM}")
            if (name := robot_name(left.value)) in keys:
                raise SettingsError(f"{name} is named twice")
            keys[name] = _public_key(name, right.value)
    with within(path):
        return Keyring(keys)


def _public_key(name: str, text: str) -> Ed25519PublicKey:
    try:
        key = load_ssh_public_key(text.encode())
    except (ValueError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, Ed25519PublicKey):
        raise SettingsError(f"the key of {name} is damaged; expected {_FORM}")
    if has_small_order(key):
        raise SettingsError(
            f"the key of {name} has a small order, so anyone could sign for it; delete the line, "
            "and make a new key with `dmed keys`"
        )
    return key


def roster_lines(keys: Mapping[str, Ed25519PublicKey]) -> str:
    """A name such as `on` gets quotes, so that any YAML reader takes it for text."""
    return "".join(
        f"{name if yaml.safe_load(name) == name else json.dumps(name)}: "
        f"{key.public_bytes(Encoding.OpenSSH, PublicFormat.OpenSSH).decode()}\n"
        for name, key in keys.items()
    )
