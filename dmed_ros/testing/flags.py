"""Each robot's `settled` or `outlier`."""

from collections import Counter
from functools import partial

from std_msgs.msg import Bool

from dmed_ros.nodes.toolkit import wire
from dmed_ros.testing.medians import STEADY_ROUNDS
from dmed_ros.testing.topics import Topics


class Flags:
    def __init__(self, topics: Topics, topic: str) -> None:
        self.latest: dict[str, bool] = {}
        self._repeats: Counter[str] = Counter()
        self._topic = topic
        for name in topics.robots:
            topics.swarm.remote.node.create_subscription(
                Bool, topics.of(name, topic), partial(self._on_flag, name), wire.best_effort(1)
            )

    def _on_flag(self, name: str, message: Bool) -> None:
        self._repeats[name] = 1 + self._repeats[name] * (self.latest.get(name) == message.data)
        self.latest[name] = message.data

    def forget(self) -> None:
        self.latest.clear()
        self._repeats.clear()

    def steady(self, name: str) -> bool | None:
        """The flag, if it has been the same for some rounds."""
        return self.latest[name] if self._repeats[name] >= STEADY_ROUNDS else None

    def state(self, name: str) -> str:
        return f"{name}: {self._topic} is {str(self.latest.get(name, 'not heard')).lower()}"
