"""Each robot's latest estimates, and so which robots are running."""

import math
import time
from collections import deque
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from dmed_ros.nodes.swarm.sampling import patience_seconds
from dmed_ros.nodes.toolkit import wire
from dmed_ros.testing.topics import Topics

STEADY_ROUNDS = 3  # so that estimates which only pass through a value do not count


class Medians:
    def __init__(self, topics: Topics) -> None:
        self.recent: dict[str, deque[Sequence[float]]] = {}
        self._topics, self._swarm = topics, topics.swarm
        self._heard_at: dict[str, float] = {}

    def listen_anew(self, timeout: float | None = None) -> None:
        """Forget what was heard, and what is still queued."""
        remote, is_labeled = self._swarm.remote, bool(self._topics.shape(timeout).labels)
        for name in self._topics.robots:
            if name not in self.recent:
                self.recent[name] = deque(maxlen=STEADY_ROUNDS)
                topic, callback = self._topics.of(name, "median"), partial(self._on_median, name)
                wire.subscribe_values(remote.node, topic, is_labeled, callback, depth=1)
        self._swarm.run_queued()
        for recent in self.recent.values():
            recent.clear()
        self._heard_at = dict.fromkeys(self._heard_at, time.monotonic())

    def _on_median(self, name: str, values: Sequence[float]) -> None:
        self.recent[name].append(values)
        self._heard_at[name] = time.monotonic()

    def is_alive(self, name: str) -> bool:
        patience = patience_seconds(self._swarm.scenario, name)
        return time.monotonic() - self._heard_at.get(name, -math.inf) < patience

    def has_fallen_silent(self, name: str) -> bool:
        return name in self._heard_at and not self.is_alive(name)

    def expected(self) -> list[str]:
        """All but those that the test has stopped, or that an event has taken away."""
        leaving = {name for event in self._swarm.scenario.events for name in event.leave}
        running = (name for name in self._topics.robots if name not in self._swarm.stopped)
        return [name for name in running if name not in leaving or self.is_alive(name)]

    def latest(self, names: Iterable[str]) -> dict[str, Any]:
        return {name: self.plain(self.recent[name][-1]) for name in names}

    def plain(self, values: Sequence[float]) -> Any:
        return list(values) if self._topics.shape().labels else values[0]
