"""The live line of a running swarm."""

import sys
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmed_ros.results.result import interval


class Progress:
    """One line that rewrites itself on a terminal; elsewhere, a log line every two seconds."""

    def __init__(self, logger: Any, rounds: int | None) -> None:
        self._logger = logger
        self._of = f"/{rounds}" if rounds else ""
        self._terminal = sys.stderr.isatty()
        self._due = 0.0

    def show(self, round_: int, theta: NDArray[np.float64], errors: NDArray[np.float64]) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + (0.2 if self._terminal else 2.0)
        median = ", ".join(interval(*field) for field in theta)
        _, mean, worst = errors[:, 0]
        error = f"error: mean {mean:.3g}, worst {worst:.3g}"
        line = f"round {round_}{self._of}  true median {median}  {error}"
        if self._terminal:
            # The cursor goes back to the margin, so that anyone's log line replaces this one.
            print(f"\x1b[K{line}\r", end="", file=sys.stderr, flush=True)
        else:
            self._logger.info(line)

    def close(self) -> None:
        if self._terminal:
            print("\x1b[K", end="", file=sys.stderr, flush=True)
