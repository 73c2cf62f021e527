"""Finding a scenario, and changing its keys before it is checked."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dmed_ros.errors import MissingDependencyError, SettingsError, suggest
from dmed_ros.scenario.files.document import load_document, parse_yaml
from dmed_ros.scenario.model import Scenario
from dmed_ros.scenario.network_section import WITH_RANGE
from dmed_ros.tables.text import tidy

Source = Scenario | Mapping[str, Any] | str | os.PathLike | None

DEFAULT_EXAMPLE = "paper"
_SHORT_NAMES = {"dropout": "network.dropout", "rule": "estimator.rule"}
_PATHS = {"network": ("links", "trace"), "sensors": ("file", "bag")}
# Setting one key of a group drops the others, which could not stand beside it.
_RIVALS = {
    "network": (
        {"topology", "edges", "links", "trace", "range_meters"},
        {"connectivity", "radius", "degree"},
    ),
    "sensors": ({"values", "topic", "file", "bag"},),
}


def load_scenario(source: Source = None, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Check a scenario: a file, a shipped example's name, a mapping, or `Scenario.as_text()`.

    `overrides` maps dotted keys, such as `network.dropout`, to values; None removes a key. Paths
    are relative to the file that holds them, and otherwise to the working directory.
    """
    folder, label = Path.cwd(), "scenario"
    if isinstance(source, Scenario):
        if not overrides:
            return source
        document, label = source.document, source.source
    elif isinstance(source, Mapping):
        document = source
    elif isinstance(source, str) and source.lstrip().startswith("{"):
        document = parse_yaml(source, label)
    else:
        path = _find(DEFAULT_EXAMPLE if source is None else os.fspath(source))
        document, folder, label = load_document(path), path.absolute().parent, str(path)
    document = _anchored(document, folder)
    for key, value in (overrides or {}).items():
        document = _overridden(document, _SHORT_NAMES.get(key, key), value)
    return Scenario(_anchored(document, Path.cwd()), label)


def shipped(*parts: str) -> Path:
    """A file of the package's `config` folder, in a checkout or wherever it was installed."""
    for parent in Path(__file__).resolve().parents[2:]:
        for config in (parent / "config", parent / "share" / "dmed_ros" / "config"):
            if (config / "scenarios" / f"{DEFAULT_EXAMPLE}.yaml").is_file():
                return config.joinpath(*parts)
    raise MissingDependencyError("share/dmed_ros/config is missing; install dmed_ros again")


def _find(name: str) -> Path:
    path = Path(name).expanduser()
    if path.is_file() or path.name != name.removeprefix("field/"):
        return path
    example = shipped("scenarios", name if path.suffix else f"{name}.yaml")
    if example.is_file():
        return example
    if path.suffix or path.exists():
        return path
    examples = sorted(file.stem for file in example.parent.glob("*.yaml"))
    raise SettingsError(f"{name}: no such file or example; {suggest(path.name, examples)}")


def _anchored(document: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    anchored = dict(document)
    for name, keys in _PATHS.items():
        if isinstance(section := document.get(name), Mapping):
            anchored[name] = {
                key: _absolute(value, folder) if key in keys else value
                for key, value in section.items()
            }
    return anchored


def _absolute(value: object, folder: Path) -> object:
    if isinstance(value, Mapping):
        return {robot: _absolute(path, folder) for robot, path in value.items()}
    if not isinstance(value, str | os.PathLike):
        return value
    return str(_as_on_disk(folder / Path(value).expanduser()).resolve())


def _as_on_disk(path: Path) -> Path:
    """A scenario's text is tidied, and with it a name such as 実験（１）."""
    if os.path.lexists(path):
        return path
    parent = _as_on_disk(path.parent)
    alike = [entry for entry in parent.glob("*") if tidy(entry.name) == path.name]
    return alike[0] if len(alike) == 1 else parent / path.name


def _overridden(document: Mapping[str, Any], dotted: str, value: object) -> dict[str, Any]:
    first, _, rest = dotted.partition(".")
    if not rest:
        return {**document, first: value}
    inner = document.get(first) or {}
    if not isinstance(inner, Mapping):
        raise SettingsError(f"cannot set {dotted}: {first} is not a mapping but {inner!r:.60}")
    if value is not None:
        inner = {key: v for key, v in inner.items() if key not in _displaced(first, rest, value)}
    return {**document, first: _overridden(inner, rest, value)}


def _displaced(section: str, key: str, value: object) -> set[str]:
    displaced = {rival for group in _RIVALS.get(section, ()) if key in group for rival in group}
    if "topology" in displaced and value != "geometric":
        displaced |= _RIVALS["network"][1]
    if "range_meters" in displaced - {key}:
        displaced |= set(WITH_RANGE)
    if "file" in displaced:
        displaced |= {"columns", "topics"} - {{"file": "columns", "bag": "topics"}.get(key, "")}
    return displaced - {key}
