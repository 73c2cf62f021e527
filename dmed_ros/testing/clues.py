"""What a condition last saw, for the message of a wait that has failed."""

import inspect
from collections import deque
from collections.abc import Callable

_MOST_CHARACTERS = 300
_LAST_ITEMS = 3


def last_seen(condition: Callable[[], object], result: object) -> str:
    """Its result is mostly just False, so add the variables that it takes from around it."""
    lines = [f"it last gave {_shown(result)}"]
    if inspect.isfunction(condition):
        around = inspect.getclosurevars(condition)
        lines += [
            f"{name} = {_shown(value)}"
            for name, value in {**around.globals, **around.nonlocals}.items()
            if not (callable(value) or inspect.ismodule(value) or " object at 0x" in repr(value))
        ]
    return "\n  ".join(lines)


def _shown(value: object) -> str:
    """Of a list of messages, the latest matter."""
    text = repr(value)
    if isinstance(value, list | deque) and len(value) > _LAST_ITEMS:
        text = f"{len(value)} items, ending in {list(value)[-_LAST_ITEMS:]!r}"
    half = _MOST_CHARACTERS // 2
    return text if len(text) <= _MOST_CHARACTERS else f"{text[:half]} … {text[-half:]}"
