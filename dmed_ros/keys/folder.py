"""The folder that `dmed keys` fills: `roster.yaml`, and `NAME.key` for each robot."""

from collections.abc import Sequence
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from dmed_ros.errors import SettingsError
from dmed_ros.keys.private import locked, read_key, replace_file, write_key
from dmed_ros.keys.roster import HEADING, parse_roster, roster_lines, roster_text


def roster_path(folder: Path) -> Path:
    return folder / "roster.yaml"


def key_path(folder: Path, name: str) -> Path:
    return folder / f"{name}.key"


def add_robots(folder: Path, names: Sequence[str]) -> dict[str, str]:
    """Return what became of each, in words. If any cannot be added, nothing is written."""
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
        with locked(folder):
            return _add_robots(folder, names)
    except OSError as error:
        raise SettingsError(f"cannot write in {folder}: {error.strerror}") from None


def _add_robots(folder: Path, names: Sequence[str]) -> dict[str, str]:
    roster = roster_path(folder)
    text = roster_text(roster) if roster.exists() and roster.stat().st_size else HEADING
    keyring = parse_roster(text, roster)
    outcomes, added = {}, {}
    for name in dict.fromkeys(names):
        path = key_path(folder, name)
        key = read_key(path) if path.exists() else None
        if name not in keyring.keys:
            added[name] = key or Ed25519PrivateKey.generate()
            outcomes[name] = f"added, with the {'old' if key else 'new'} key {path}"
        elif key is None:
            outcomes[name] = "kept; its key is no longer in this folder"
        elif keyring.name_of(key.public_key()) == name:
            outcomes[name] = "kept"
        else:
            raise SettingsError(
                f"{path} is not the key that {roster} has for {name}; "
                "delete that line to put this key in its place"
            )
    if added:
        text = (
            text.rstrip() + "\n" + roster_lines({n: key.public_key() for n, key in added.items()})
        )
        parse_roster(text, roster)
        for name, key in added.items():
            if not (path := key_path(folder, name)).exists():
                path.parent.mkdir(0o700, parents=True, exist_ok=True)
                write_key(path, key)
        replace_file(roster.resolve(), text)
    return outcomes
