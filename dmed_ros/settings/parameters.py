"""Settings that are defined once, as dataclass fields with a kind, a default and a help text.

The checks on scenario files, the ROS declarations and the tables in the docs all read these fields.
"""

from __future__ import annotations

import contextlib
import math
import numbers
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, NamedTuple, TypeVar

from dmed_ros.errors import SettingsError, suggest

SettingsT = TypeVar("SettingsT", bound="Checked")


class Kind(NamedTuple):
    """The values that a setting accepts."""

    accepts: str  # in words, for errors and docs
    convert: Callable[[Any], Any]  # raises ValueError or TypeError for anything else

    def read(self, value: object) -> Any:
        try:
            return self.convert(value)
        except SettingsError:
            raise
        except (TypeError, ValueError, OverflowError):
            found = repr(value)
            found = found if len(found) <= 60 else found[:60] + "…"
            raise SettingsError(f"expected {self.accepts}, found {found}") from None


class Parameter(NamedTuple):
    name: str
    kind: Kind
    default: Any  # None: not set, or worked out from other settings
    help: str
    live: bool  # whether a running node takes a new value


def parameter(default: Any, kind: Kind, help: str, *, live: bool = False) -> Any:
    """Define a field of a `Checked` dataclass."""
    return field(default=default, metadata={"kind": kind, "help": help, "live": live})


@contextlib.contextmanager
def within(place: object) -> Iterator[None]:
    """Put `place` (a file or a key) in front of any SettingsError from the block."""
    try:
        yield
    except SettingsError as error:
        raise SettingsError(f"{place}: {error}" if place != "" else str(error)) from None


@dataclass(frozen=True)
class Checked:
    """Base of settings whose values are converted and checked when they are made."""

    def __post_init__(self) -> None:
        for name, kind, default, *_ in self.parameters().values():
            value = getattr(self, name)
            if value is not default:
                with within(name):
                    object.__setattr__(self, name, kind.read(value))

    def _fill(self, name: str, value: object) -> None:
        """Give a setting that was left out its derived default."""
        if getattr(self, name) is None:
            object.__setattr__(self, name, value)

    @classmethod
    @cache
    def parameters(cls) -> dict[str, Parameter]:
        return {f.name: Parameter(f.name, default=f.default, **f.metadata) for f in fields(cls)}

    @classmethod
    def every_parameter(cls) -> dict[str, Parameter]:
        """With those that only some `accepting` class has."""
        return cls.parameters()

    @classmethod
    def accepting(cls: type[SettingsT], given: Mapping[str, Any]) -> type[SettingsT]:
        """The class to read `given` with, for settings of which some decide what others exist."""
        return cls

    @classmethod
    def sections(cls, given: Mapping[str, Any]) -> tuple[str, ...]:
        """The names under which a node has further parameters, which it declares itself."""
        return ()

    @classmethod
    def read(cls: type[SettingsT], values: object) -> SettingsT:
        """Make settings from a user's mapping, in which an empty value counts as left out."""
        given = MAPPING.read({} if values is None else values)
        made = cls.accepting(given)
        for key in given:
            if key not in made.parameters():
                raise SettingsError(f"unknown key '{key}'; {suggest(key, made.parameters())}")
        return made(**{key: value for key, value in given.items() if value is not None})


def _require(condition: object, value: Any) -> Any:
    if not condition:
        raise ValueError(value)
    return value


def _real(value: object) -> float:
    """Text counts too: launch files and YAML 1.1 both hand over `5e-06` as text."""
    _require(isinstance(value, numbers.Real | str) and not isinstance(value, bool), value)
    real = float(value)  # type: ignore[arg-type]
    return _require(math.isfinite(real), real)


def number(low: float = -math.inf, high: float = math.inf, *, above: float | None = None) -> Kind:
    """A finite real number from `low` (or strictly `above`) to `high`."""
    bounds = [f"above {above:g}"] if above is not None else []
    bounds += [f"at least {low:g}"] if low > -math.inf else []
    bounds += [f"at most {high:g}"] if high < math.inf else []

    def convert(value: object) -> float:
        real = _real(value)
        return _require(low <= real <= high and (above is None or real > above), real)

    return Kind(", ".join(["a number", *bounds]), convert)


def integer(low: int, high: int = 10**9) -> Kind:
    def convert(value: object) -> int:
        real = _real(value)
        whole = value if isinstance(value, int) else int(_require(real.is_integer(), real))
        return _require(low <= whole <= high, whole)

    return Kind(f"a whole number from {low} to {high:,}", convert)


def choice(*words: str) -> Kind:
    def convert(value: object) -> str:
        word = str(value).strip().lower()
        if word not in words:
            raise SettingsError(f"unknown value {value!r}; {suggest(word, words)}")
        return word

    return Kind(" or ".join(words), convert)


def list_of(item: Kind) -> Kind:
    """A list, as a tuple. One item stands for a list of one, and empty text is no item."""

    def convert(value: object) -> tuple[Any, ...]:
        items = value if isinstance(value, list | tuple) else [value]
        return tuple(
            item.read(entry) for entry in items if not (isinstance(entry, str) and not entry)
        )

    return Kind(f"a list, each {item.accepts}", convert)


def section(settings: type[Checked]) -> Kind:
    """A nested mapping with settings of its own."""
    return Kind("a mapping", lambda v: v if isinstance(v, settings) else settings.read(v))


def _flag(value: object) -> bool:
    word = str(value).strip().lower()
    _require(word in ("true", "yes", "on", "1", "false", "no", "off", "0"), value)
    return word in ("true", "yes", "on", "1")


def _text(value: object) -> str:
    if isinstance(value, bool):
        raise SettingsError(f"expected text, found {value}. {QUOTING}")
    return str(_require(isinstance(value, str), value)).strip()


QUOTING = """ROS reads y, n, on and off as true or false; quote them, as in "['x', 'y']"."""
FLAG = Kind("true or false", _flag)
TEXT = Kind("text", _text)
MAPPING = Kind("a mapping of keys to values", lambda v: dict(_require(isinstance(v, Mapping), v)))
