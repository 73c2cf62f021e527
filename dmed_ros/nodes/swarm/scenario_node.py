"""What the nodes that play a scenario share: the scenario itself, and its count of rounds."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from builtin_interfaces.msg import Time

from dmed_ros.nodes.toolkit import wire
from dmed_ros.nodes.toolkit.base import BaseNode
from dmed_ros.scenario import Scenario, load_scenario
from dmed_ros.settings.kinds import ROS_NAME
from dmed_ros.settings.parameters import TEXT, Checked, parameter

_LONGEST_STEP_SECONDS = 10.0  # a longer one is a jump of the clock, and not time that has passed


@dataclass(frozen=True)
class ScenarioSettings(Checked):
    scenario: str = parameter(
        "", TEXT, "A scenario's file, a shipped example's name, or the scenario itself as JSON."
    )
    start_topic: str = parameter(
        "", ROS_NAME, "Where `swarm_monitor` announces round 0. Left out, it is this node's start."
    )


def key_folder() -> Any:
    """The parameter of the nodes that need a signed scenario's keys."""
    return parameter("", TEXT, "For a signed scenario: a folder that `dmed keys` has filled.")


@lru_cache(maxsize=4)
def shared_scenario(source: str) -> Scenario:
    """Load a scenario once, for all the nodes of a process."""
    return load_scenario(source or None)


class RoundClock:
    """A scenario's round, by the node's clock. It never runs backward, even if that clock does."""

    def __init__(self, node: BaseNode, rate: float, start_topic: str = "") -> None:
        self._clock, self._now = node.get_clock(), node.even_time.seconds
        self._rate = rate
        self._seconds = 0.0
        self._read_at = self._now()
        self.started = not start_topic
        if start_topic:
            node.create_subscription(Time, start_topic, self._on_start, wire.LATCHED)

    def round(self) -> int:
        """The round that is running: 0 until the start."""
        now = self._now()
        step, self._read_at, was_set = now - self._read_at, now, self._read_at > 0
        if self.started and was_set and 0 < step < _LONGEST_STEP_SECONDS + 2 / self._rate:
            self._seconds += step
        return int(self._seconds * self._rate + 0.5)

    def _on_start(self, stamp: Time) -> None:
        self._read_at = self._now()
        since_start = self._clock.now().nanoseconds / 1e9 - stamp.sec - stamp.nanosec / 1e9
        self._seconds, self.started = max(0.0, since_start), True
