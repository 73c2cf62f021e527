"""Read YAML as people type it, without the surprises of YAML 1.1."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from dmed_ros.errors import SettingsError
from dmed_ros.limits import MAX_SCENARIO_BYTES, MAX_YAML_DEPTH, MAX_YAML_NODES
from dmed_ros.tables.text import read_text, tidy

# Only the parser is used, and the values are built here, so no tag can ever make an object.
_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_STRING_TAGS = ("!", "tag:yaml.org,2002:str")
_PLAIN_TAGS = tuple(
    f"tag:yaml.org,2002:{kind}" for kind in ("int", "float", "bool", "null", "seq", "map")
)
_DIGITS = r"[0-9]+(?:_[0-9]{3})*"
_INTEGER = re.compile(rf"[-+]?{_DIGITS}")
_FLOAT = re.compile(rf"[-+]?({_DIGITS}(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_NOT_FINITE = (".inf", "+.inf", "-.inf", ".nan")
_LONGEST_NUMBER = 400
_TOO_DEEP = f"nested deeper than the limit of {MAX_YAML_DEPTH} levels"
_SMART_QUOTES = str.maketrans("“”„‘’‚", "\"\"\"'''")
_DASH_AS_BULLET = re.compile(r"^( *)[–—•](?= )", re.MULTILINE)
_DASH_AS_MINUS = re.compile(r"(?<=[ \[,])–(?=[0-9.])")
_TABBED_INDENT = re.compile(r"^( *\t[ \t]*)(?=[^\s#])", re.MULTILINE)
_SPACED_INDENT = re.compile(r"^ +(?=[^\s#])", re.MULTILINE)


def load_document(path: Path) -> dict[str, Any]:
    """Read a YAML file whose top level is `key: value` lines."""
    document = parse_yaml(read_text(path, MAX_SCENARIO_BYTES), str(path))
    if document is None:
        raise SettingsError(f"{path}: the file is empty but for comments; expected `key: value`")
    if not isinstance(document, dict):
        found = "a list" if isinstance(document, list) else repr(str(document)[:40])
        raise SettingsError(
            f"{path}: expected `key: value` lines, with a space after each colon, found {found}"
        )
    return document


def parse_yaml(text: str, source: str) -> Any:
    """Parse YAML or JSON text; `source` says where it came from, for messages.

    A key is text, or an integer where it is written as one.
    """
    if len(text) > MAX_SCENARIO_BYTES:
        raise SettingsError(f"{source}: larger than the limit of {MAX_SCENARIO_BYTES >> 20} MB")
    text = _undo_editor(tidy(text), source)
    try:
        return _Builder(text, source).document()
    except yaml.MarkedYAMLError as error:
        raise SettingsError(_syntax_message(error, text, source)) from None
    except (yaml.YAMLError, UnicodeError) as error:
        cause = str(error).splitlines()[0]
        raise SettingsError(f"{source}: expected plain text: {cause}") from None
    except MemoryError:
        raise SettingsError(f"{source}: too large for the memory that is free") from None


def _undo_editor(text: str, source: str) -> str:
    """Undo what word processors and the Tab key do to YAML."""
    if not text.isascii():
        # Text that has straight quotes too may hold curly ones inside them, on purpose.
        lines = text.split("\n")
        text = "\n".join(
            line if '"' in line or "'" in line else line.translate(_SMART_QUOTES) for line in lines
        )
        text = _DASH_AS_MINUS.sub("-", _DASH_AS_BULLET.sub(r"\1-", text))
    tabbed = _TABBED_INDENT.search(text)
    if tabbed and _SPACED_INDENT.search(text) and not text.lstrip().startswith(("{", "[")):
        line = text.count("\n", 0, tabbed.start()) + 1
        raise SettingsError(
            f"{source}, line {line}: indented with a tab where other lines have spaces, so its "
            "depth is unclear; indent with spaces only"
        )
    return text.replace("\t", "  ")


def _syntax_message(error: yaml.MarkedYAMLError, text: str, source: str) -> str:
    mark = error.problem_mark or error.context_mark
    lines = text.rstrip().split("\n")
    number = min(mark.line if mark else 0, len(lines) - 1)
    if "nesting depth" in str(
        error.problem
    ):  # libyaml looks ahead, and may meet its own limit first
        return f"{source}, line {number + 1}: {_TOO_DEEP}"
    message = f"{source}, line {number + 1}: not valid YAML at {lines[number].strip()[:60]!r}: "
    message += str(error.problem)
    if error.context and error.context_mark:
        message += f" ({error.context} from line {error.context_mark.line + 1})"
    if "escape" in message or "hex" in str(error.problem):
        return message + "; write a path with forward slashes, or in single quotes"
    return message + "; check the indentation, the brackets, and the space after each colon"


def _plain_value(text: str) -> Any:
    """Read an unquoted word as YAML 1.2 does."""
    word = text.lower()
    if word in _WORDS:
        return _WORDS[word]
    if word in _NOT_FINITE:
        return float(word.replace(".", ""))
    if len(text) > _LONGEST_NUMBER:
        return text
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _FLOAT.fullmatch(text) else text


class _Builder:
    """Builds values from the parser's events, and stops at the first one that is past a limit."""

    def __init__(self, text: str, source: str) -> None:
        self._source = source
        self._events: Iterator[Any] = yaml.parse(text, Loader=_PARSER)
        self._nodes = 0
        # An anchor whose value is still being read maps to None.
        self._anchors: dict[str, tuple[Any] | None] = {}

    def document(self) -> Any:
        found = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, 0)
                if found is not None and value is not None:
                    raise self._error(event, "a second document starts here; remove the `---`")
                found = found if value is None else value
        return found

    def _error(self, event: Any, message: str) -> SettingsError:
        return SettingsError(f"{self._source}, line {event.start_mark.line + 1}: {message}")

    def _count(self, event: Any, depth: int) -> None:
        self._nodes += 1
        if depth > MAX_YAML_DEPTH:
            raise self._error(event, _TOO_DEEP)
        if self._nodes > MAX_YAML_NODES:
            raise self._error(
                event, f"more than the limit of {MAX_YAML_NODES:,} values, with aliases expanded"
            )

    def _value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, depth)
        self._count(event, depth)
        if event.tag and event.tag not in _STRING_TAGS + _PLAIN_TAGS:
            raise self._error(event, f"found the tag {event.tag!r}; expected a plain value")
        if event.anchor:
            self._anchors[event.anchor] = None
        value: Any
        if isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(event, depth + 1)
        elif isinstance(event, yaml.MappingStartEvent):
            value = self._mapping(event, depth + 1)
        elif event.tag in _STRING_TAGS or (event.style and not event.tag):
            value = event.value
        else:
            value = _plain_value(event.value)
        if event.anchor:
            self._anchors[event.anchor] = (value,)
        return value

    def _alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self._anchors:
            raise self._error(event, f"the alias *{event.anchor} has no &{event.anchor} above it")
        held = self._anchors[event.anchor]
        if held is None:
            raise self._error(event, f"the alias *{event.anchor} is inside its own value")
        return self._copy(held[0], event, depth)

    def _copy(self, value: Any, event: Any, depth: int) -> Any:
        # A copy, so that changing one robot's settings later cannot change another's.
        self._count(event, depth)
        if isinstance(value, list):
            return [self._copy(item, event, depth + 1) for item in value]
        if isinstance(value, dict):
            self._nodes += len(value)
            return {key: self._copy(item, event, depth + 1) for key, item in value.items()}
        return value

    def _sequence(self, start: Any, depth: int) -> list[Any]:
        items = []
        before, tight, spaced = None, None, False
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            if start.flow_style and before is not None:
                if _reads_as_decimal(before, event):
                    tight = tight or (before, event)
                else:
                    spaced = spaced or _gap(before, event) > 1
            items.append(self._value(event, depth))
            before = event
        # [1,5,2,5] is four numbers, but whoever types [1,5, 2,5] means two.
        if tight and spaced:
            raise self._decimal_comma(*tight)
        return items

    def _mapping(self, start: Any, depth: int) -> dict[Any, Any]:
        own: dict[Any, Any] = {}
        merged: dict[Any, Any] = {}
        lines: dict[Any, int] = {}
        before = None
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            key = self._key(event, depth)
            after: Any = next(self._events)
            if start.flow_style and getattr(after, "value", None) == "" and not after.style:
                if _reads_as_decimal(before, event):
                    raise self._decimal_comma(before, event)
                if ":" in str(key):
                    raise self._error(event, f"found {key!r}; put a space after the colon")
            if key in lines:
                raise self._error(
                    event, f"the key {key!r} is already on line {lines[key]}; keep one of the two"
                )
            lines[key] = event.start_mark.line + 1
            value = self._value(after, depth)
            if key == "<<":
                for other in reversed(value) if isinstance(value, list) else [value]:
                    if not isinstance(other, dict):
                        raise self._error(event, "`<<` expects a mapping, or a list of mappings")
                    merged.update(other)
            else:
                own[key] = value
            before = after
        return merged | own

    def _key(self, event: Any, depth: int) -> str | int:
        key = self._value(event, depth)
        if isinstance(key, list | dict):
            raise self._error(event, "expected a word as a key, found a list or a mapping")
        return key if type(key) is int else str(getattr(event, "value", key))

    def _decimal_comma(self, whole: Any, fraction: Any) -> SettingsError:
        left, right = whole.value, fraction.value
        return self._error(
            whole,
            f"'{left},{right}' looks like a decimal comma; write {left}.{right} for one number, "
            f"or '{left}, {right}' for two",
        )


def _gap(before: Any, after: Any) -> int:
    if not isinstance(before, yaml.ScalarEvent):
        return 0
    return after.start_mark.index - before.end_mark.index  # type: ignore[union-attr]


def _reads_as_decimal(before: Any, after: Any) -> bool:
    """Tell whether two values are digits with only a comma between them."""
    return (
        all(isinstance(event, yaml.ScalarEvent) and not event.style for event in (before, after))
        and _gap(before, after) == 1
        and bool(_INTEGER.fullmatch(before.value))
        and bool(re.fullmatch(r"[0-9]+([eE][-+]?[0-9]+)?", after.value))
    )
