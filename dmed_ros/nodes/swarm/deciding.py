"""A swarm's decisions: asking for them as the scenario's events say, and hearing of them."""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Any

from rclpy.node import Node
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import Trigger

from dmed_ros.nodes.robot.estimator import DmedNode
from dmed_ros.nodes.robot.measurement import serve
from dmed_ros.nodes.toolkit import wire
from dmed_ros.scenario import Scenario
from dmed_ros.scenario.events import askers_at, refusal


def asking_robots(scenario: Scenario) -> set[str]:
    return {name for event in scenario.events for name in event.decide}


def serve_decide(node: DmedNode) -> None:
    """For a robot of a large swarm, which goes without that service."""

    def decide() -> str:
        return f"Asked for decision {node.robot.decide()}."

    serve(node, node.settings.topic("dmed/decide"), decide, lambda: node.why_idle)


class Requests:
    """Calls each robot's `dmed/decide`."""

    def __init__(self, node: Node, scenario: Scenario, robots: Collection[str]) -> None:
        self._events, self._logger = scenario.events, node.get_logger()
        self._clients = {
            robot: node.create_client(Trigger, scenario.topic(robot, "dmed/decide"))
            for robot in asking_robots(scenario) & set(robots)
        }
        self._unanswered = 0
        self._refusals: list[tuple[int, str]] = []

    def unreachable(self) -> list[str]:
        return [robot for robot, client in self._clients.items() if not client.service_is_ready()]

    @property
    def busy(self) -> bool:
        return self._unanswered > 0

    def ask(self, round_: int) -> None:
        for robot in askers_at(self._events, round_):
            if client := self._clients.get(robot):
                self._unanswered += 1
                call = client.call_async(Trigger.Request())
                call.add_done_callback(partial(self._on_answer, round_, robot))

    def _on_answer(self, round_: int, robot: str, call: Any) -> None:
        self._unanswered -= 1
        if not call.result().success:
            self._refusals.append((round_, refusal(round_, robot, call.result().message)))
            self._logger.warning(self._refusals[-1][1])

    def refusals(self) -> tuple[str, ...]:
        return tuple(text for _, text in sorted(self._refusals))


def subscribe_decisions(
    node: Node,
    scenario: Scenario,
    robots: Sequence[str],
    callback: Callable[[int, int, Sequence[float]], None],
) -> None:
    """Call back with a robot's place, and the number and value of each decision that it learns."""

    def on_message(index: int, message: Float64MultiArray) -> None:
        if len(message.data) == 1 + scenario.fields and 1 <= message.data[0] < 2**53:
            callback(index, int(message.data[0]), message.data[1:])

    places = {robot: index for index, robot in enumerate(scenario.robots)}
    for robot in robots:
        topic, on_own = scenario.topic(robot, "decision"), partial(on_message, places[robot])
        node.create_subscription(Float64MultiArray, topic, on_own, wire.LATCHED)
