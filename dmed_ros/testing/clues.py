"""What a condition last saw, for the message of a wait that has failed."""

import contextlib
import inspect
from collections import deque
from collections.abc import Callable, Iterator
from types import CodeType

_MOST_CHARACTERS = 300
_LAST_ITEMS = 3


def last_seen(condition: Callable[[], object], result: object) -> str:
    """Its result is mostly just False, so add the variables that it takes from around it."""
    lines = [f"it last gave {_shown(result)}"]
    lines += [
        f"{name} = {_shown(value)}"
        for name, value in _variables(condition)
        if not (callable(value) or inspect.ismodule(value) or " object at 0x" in repr(value))
    ]
    return "\n  ".join(lines)


def _variables(condition: Callable[[], object]) -> Iterator[tuple[str, object]]:
    """With the attributes that it names, such as a test case's `self.messages`."""
    if not inspect.isfunction(condition):
        return
    with contextlib.suppress(ValueError):  # a variable has no value yet
        around = inspect.getclosurevars(condition)
        for name, value in {**around.globals, **around.nonlocals}.items():
            yield name, value
            for key in dict.fromkeys(_names(condition.__code__)):
                held = {**vars(type(value)), **getattr(value, "__dict__", {})}
                if key in held and not inspect.ismodule(value):
                    yield f"{name}.{key}", held[key]


def _names(code: CodeType) -> Iterator[str]:
    """Also those in its generator expressions."""
    yield from code.co_names
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _names(inner)


def _shown(value: object) -> str:
    """Of a list of messages, the latest matter."""
    text = repr(value)
    if isinstance(value, list | deque) and len(value) > _LAST_ITEMS:
        text = f"{len(value)} items, ending in {list(value)[-_LAST_ITEMS:]!r}"
    half = _MOST_CHARACTERS // 2
    return text if len(text) <= _MOST_CHARACTERS else f"{text[:half]} … {text[-half:]}"
