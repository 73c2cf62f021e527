"""Progress on stderr: a bar on a terminal, and at most ten lines in a log."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")

QUIET_SECONDS = 2.0  # a run that is over by then shows nothing


def with_progress(items: Iterable[Item], total: int, label: str | None) -> Iterable[Item]:
    """Pass `total` rounds through, and report on them under `label` unless that is None."""
    if label is None:
        return items
    if sys.stderr.isatty():
        # tqdm's own `delay` is newer than the version that ROS 2 Humble comes with.
        return _bar(iter(items), total, label)
    return _lines(items, total, label)


def _bar(items: Iterator[Item], total: int, label: str) -> Iterator[Item]:
    began = time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        if time.monotonic() - began >= QUIET_SECONDS:
            yield from tqdm(items, label, total, leave=False, unit="round", initial=done)
            return


def _lines(items: Iterable[Item], total: int, label: str) -> Iterator[Item]:
    spoke_at, spoke_of = time.monotonic(), 0
    for done, item in enumerate(items, 1):
        yield item
        tenth = 10 * done // total
        if tenth > spoke_of and time.monotonic() - spoke_at >= QUIET_SECONDS:
            print(f"{label}: {100 * done // total}% ({done}/{total} rounds)", file=sys.stderr)
            spoke_at, spoke_of = time.monotonic(), tenth
