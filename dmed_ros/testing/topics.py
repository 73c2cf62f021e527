"""Where one quantity's topics are, and what its robots say of it in words."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from std_msgs.msg import Float64, Float64MultiArray

from dmed_ros.consensus.spaces import SPACES, Space
from dmed_ros.errors import SettingsError, some
from dmed_ros.nodes.toolkit import wire
from dmed_ros.testing.swarm import Swarm

_DIAGNOSTICS_SECONDS = 3.0  # in which a running robot reports
_MOST_REASONS = 20


class Shape(NamedTuple):
    labels: tuple[str, ...]  # none for a plain `median`
    space: Space


def details_of(status: DiagnosticStatus) -> dict[str, str]:
    return {pair.key: pair.value for pair in status.values}


class Topics:
    """With no `quantity`, those of the scenario's only one."""

    def __init__(self, swarm: Swarm, quantity: str = "", robots: tuple[str, ...] = ()) -> None:
        self.swarm, self.quantity, self._robots = swarm, quantity, robots
        self._remote = swarm.remote
        self._shape: Shape | None = None
        self._reports: dict[str, list[DiagnosticStatus]] | None = None

    @property
    def robots(self) -> tuple[str, ...]:
        return self._robots or self.swarm.scenario.robots

    def of(self, robot: str, name: str) -> str:
        scenario = self.swarm.scenario
        if not self.quantity:
            return scenario.topic(robot, name)
        if name == "median" and self._shape and self._shape.labels:
            name = "median_vector"
        return scenario.topic(robot, f"{self.quantity}/{name}")

    def reports(self) -> dict[str, list[DiagnosticStatus]]:
        """Each robot's last `dmed/report`, in a mapping that fills while the probe waits."""
        if self._reports is None:
            self._reports = reports = dict[str, list[DiagnosticStatus]]()

            def on_report(robot: str, message: DiagnosticArray) -> None:
                reports[robot] = message.status

            for robot in self.robots:
                topic, callback = self.of(robot, "dmed/report"), partial(on_report, robot)
                self._remote.node.create_subscription(DiagnosticArray, topic, callback, 1)
        return self._reports

    def shape(self, timeout: float | None = None) -> Shape:
        """A named quantity's is in no scenario, so wait for a first estimate and report."""
        if not self.quantity:
            return Shape(self.swarm.scenario.labels, self.swarm.scenario.statistic.space)
        if self._shape is None:
            self._shape = self._find_shape(self._remote.timeout if timeout is None else timeout)
        return self._shape

    def _find_shape(self, timeout: float) -> Shape:
        node, reports, labels = self._remote.node, self.reports(), dict[str, tuple[str, ...]]()

        def on_median(robot: str, message: Any) -> None:
            dimensions = message.layout.dim if isinstance(message, Float64MultiArray) else ()
            labels[robot] = tuple(each.label for each in dimensions)

        def told() -> list[Shape]:
            groups = {robot: details_of(report[0]) for robot, report in reports.items()}
            if any("why_unsettled" in details_of(report[-1]) for report in reports.values()):
                raise SettingsError(f"{self.quantity} has a median for each key; use wait_for_keys")
            return [
                Shape(labels[robot], SPACES[group["space"]])
                for robot, group in groups.items()
                if robot in labels and group["median"] != "none"
            ]

        subscriptions = [
            node.create_subscription(kind, self.of(x, name), partial(on_median, x), wire.LATCHED)
            for x in self.robots
            for kind, name in ((Float64, "median"), (Float64MultiArray, "median_vector"))
        ]
        try:
            if self._remote.wait(told, timeout):
                return told()[0]
        finally:
            for each in subscriptions:
                node.destroy_subscription(each)
        raise self.failure(timeout, f"an estimate of {self.quantity}", self.robots)

    def failure(
        self, timeout: float, aim: str, robots: Sequence[str], state: Callable[[str], str] = str
    ) -> AssertionError:
        """With a line for each of these robots: its `state`, and what its diagnostics say."""
        node, listed = self._remote.node, robots[:_MOST_REASONS]
        states, own_node = [*map(state, listed)], self.swarm.scenario.estimator.node_name
        nodes = [f"{self.swarm.namespace_of(x)}/{own_node('dmed_node')}" for x in listed]
        said: dict[str, str] = {}

        def on_diagnostics(message: DiagnosticArray) -> None:
            said.update((status.name, status.message) for status in message.status)

        subscription = node.create_subscription(
            DiagnosticArray, "/diagnostics", on_diagnostics, 100
        )
        self._remote.wait(lambda: said.keys() >= set(nodes), _DIAGNOSTICS_SECONDS)
        node.destroy_subscription(subscription)
        lines = [f"after {timeout:g} s, expected {aim}"]
        for text, each in zip(states, nodes, strict=True):
            has = [name.removeprefix(f"{each}: ") for name in said if name.startswith(f"{each}: ")]
            words = said.get(f"{each}: {self.quantity}", said.get(each, ""))
            if each in said and self.quantity not in (has or [""]):
                words = f"Its quantities are: {some(has) or 'none'}; see SwarmProbe.quantity."
            lines.append(f"{text}. {words}".rstrip())
        lines += [f"and {len(robots) - len(listed)} more"] * (len(robots) > len(listed))
        return AssertionError("\n  ".join(lines))
