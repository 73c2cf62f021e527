"""Asking a robot for a decision, and each robot's last one."""

import re
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import Trigger

from dmed_ros.consensus import Decision
from dmed_ros.errors import RunError
from dmed_ros.testing.topics import Topics

_EVERY_ONE = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_REPLY_SECONDS = 5.0


class Decisions:
    def __init__(self, topics: Topics) -> None:
        self._topics, self._swarm, self._remote = topics, topics.swarm, topics.swarm.remote
        self._subscriptions: dict[str, tuple[int, Any]] = {}  # and the start that each is for
        self._last: dict[str, Decision] = {}

    def subscribe(self, robot: str, callback: Callable[[Decision], None]) -> Any:
        def on_message(message: Float64MultiArray) -> None:
            callback(Decision(int(message.data[0]), tuple(message.data[1:])))

        topic = self._topics.of(robot, "decision")
        return self._remote.node.create_subscription(
            Float64MultiArray, topic, on_message, _EVERY_ONE
        )

    def last(self, robot: str) -> Decision | None:
        """What a process has said before the test ended it does not count for the next."""
        start, subscription = self._subscriptions.get(robot, (-1, None))
        if start != self._swarm.stops[robot]:
            if subscription:
                self._remote.node.destroy_subscription(subscription)
            self._last.pop(robot, None)
            subscription = self.subscribe(robot, partial(self._last.__setitem__, robot))
            self._subscriptions[robot] = self._swarm.stops[robot], subscription
        return self._last.get(robot)

    def state(self, robot: str) -> str:
        if last := self.last(robot):
            return f"{robot}: decision {last.number} is {', '.join(map(repr, last.value))}"
        topic = self._remote.node.resolve_topic_name(self._topics.of(robot, "decision"))
        is_open = self._remote.node.count_publishers(topic)
        return f"{robot}: no decision" + f", and nobody publishes {topic}" * (not is_open)

    def ask(self, robot: str) -> int:
        """DDS can lose a first reply, but a second call could make a second decision."""
        remote, service = self._remote, self._topics.of(robot, "dmed/decide")
        client, before = remote.node.create_client(Trigger, service), self.last(robot)
        deadline = time.monotonic() + remote.timeout
        try:
            while (left := deadline - time.monotonic()) > 0 and remote.wait(
                client.service_is_ready, left
            ):
                call = client.call_async(Trigger.Request())
                if remote.wait(call.done, _REPLY_SECONDS):
                    if not call.result().success:
                        raise RunError(f"{robot}: {call.result().message}")
                    return int(re.findall(r"\d+", call.result().message)[-1])
                if (last := self.last(robot)) and last.number > (before.number if before else 0):
                    return last.number
        finally:
            remote.node.destroy_client(client)
        name = remote.node.resolve_service_name(service)
        raise RunError(f"{name} did not answer within {remote.timeout:g} s; is that node running?")
