"""Making robots leave and join, through each `dmed_node`'s `enabled` parameter."""

from collections.abc import Collection, Sequence
from typing import Any

from rcl_interfaces.srv import SetParameters
from rclpy.node import Node
from rclpy.parameter import Parameter

from dmed_ros.scenario import Scenario


def switched_robots(scenario: Scenario) -> set[str]:
    """The robots that some event takes away or brings back."""
    return {name for event in scenario.events if event.round for name in event.leave + event.join}


class Presence:
    """Switches robots off and on, as the scenario's events ask."""

    def __init__(self, node: Node, scenario: Scenario, robots: Collection[str]) -> None:
        self._names = scenario.robots
        service = f"{scenario.estimator.node_name('dmed_node')}/set_parameters"
        self._clients = {
            robot: node.create_client(SetParameters, f"{scenario.namespaces[robot]}/{service}")
            for robot in switched_robots(scenario) & set(robots)
        }
        self._calls: list[Any] = []

    def unreachable(self) -> list[str]:
        return [robot for robot, client in self._clients.items() if not client.service_is_ready()]

    @property
    def busy(self) -> bool:
        return not all(call.done() for call in self._calls)

    def switch(self, stopped: Sequence[int], started: Sequence[int]) -> None:
        """Send what `Roster.enter` returned. Off and then on again is a restart."""
        self._calls = []
        for index in stopped:
            if client := self._clients.get(self._names[index]):
                states = (False, True) if index in started else (False,)
                values = [Parameter("enabled", value=state).to_parameter_msg() for state in states]
                self._calls.append(client.call_async(SetParameters.Request(parameters=values)))
