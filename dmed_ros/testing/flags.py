"""Each robot's `settled` or `outlier`, and its own words for why."""

from collections import Counter
from collections.abc import Sequence
from functools import partial

from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import Bool

from dmed_ros.nodes.toolkit import wire
from dmed_ros.nodes.toolkit.remote import Remote
from dmed_ros.scenario import Scenario

_DIAGNOSTICS_SECONDS = 3.0  # in which a running robot reports
_MOST_REASONS = 20


class Flags:
    def __init__(self, remote: Remote, scenario: Scenario, topic: str, steady_rounds: int) -> None:
        self.latest: dict[str, bool] = {}
        self._repeats: Counter[str] = Counter()
        self._remote, self._scenario = remote, scenario
        self._topic, self._steady_rounds = topic, steady_rounds
        for name in scenario.robots:
            remote.node.create_subscription(
                Bool, scenario.topic(name, topic), partial(self._on_flag, name), wire.best_effort(1)
            )

    def _on_flag(self, name: str, message: Bool) -> None:
        self._repeats[name] = 1 + self._repeats[name] * (self.latest.get(name) == message.data)
        self.latest[name] = message.data

    def forget(self) -> None:
        self.latest.clear()
        self._repeats.clear()

    def steady(self, name: str) -> bool | None:
        """The flag, if it has been the same for some rounds."""
        return self.latest[name] if self._repeats[name] >= self._steady_rounds else None

    def reasons(self, names: Sequence[str]) -> list[str]:
        """A line for each of these robots, with what its diagnostics say."""
        node, scenario, listed = self._remote.node, self._scenario, names[:_MOST_REASONS]
        flags = [str(self.latest.get(name, "not heard")).lower() for name in listed]
        own_node = scenario.estimator.node_name("dmed_node")
        nodes = [node.resolve_topic_name(f"{scenario.namespaces[n]}/{own_node}") for n in listed]
        said: dict[str, str] = {}

        def on_diagnostics(message: DiagnosticArray) -> None:
            said.update((status.name, status.message) for status in message.status)

        subscription = node.create_subscription(
            DiagnosticArray, "/diagnostics", on_diagnostics, 100
        )
        self._remote.wait(lambda: said.keys() >= set(nodes), _DIAGNOSTICS_SECONDS)
        node.destroy_subscription(subscription)
        lines = [
            f"{name}: {self._topic} is {flag}. {said.get(each, '')}".rstrip()
            for name, flag, each in zip(listed, flags, nodes, strict=True)
        ]
        return lines + [f"and {len(names) - len(listed)} more"] * (len(names) > len(listed))
