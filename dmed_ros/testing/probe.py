"""Watching and disturbing a running swarm from a test."""

import contextlib
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from dmed_ros.bringup.plan import plan_swarm, read_request
from dmed_ros.bringup.supervisor import Supervisor
from dmed_ros.errors import SettingsError
from dmed_ros.scenario import Scenario, Source
from dmed_ros.scenario.model import LARGE_SWARM
from dmed_ros.settings.kinds import READING, ROS_NAME
from dmed_ros.settings.parameters import number, within
from dmed_ros.testing.clues import last_seen
from dmed_ros.testing.links import LinkControl
from dmed_ros.testing.processes import ENDED_ON_PURPOSE, ProcessControl
from dmed_ros.testing.quantity import QuantityProbe
from dmed_ros.testing.swarm import Robots, Swarm
from dmed_ros.testing.topics import Topics


class SwarmProbe(QuantityProbe, LinkControl, ProcessControl):
    """A robot is given by its name in the scenario, or as n for `robot_n`.

    Args:
        scenario: what the swarm runs. Left out, the probe asks the relay.
        namespace: the one under which the swarm was launched, if any.
        channel: which relay to ask, if the swarm has a `channel`.
        timeout: seconds to wait for the swarm to come up, and for each call to take effect.
    """

    def __init__(
        self,
        scenario: Source = None,
        *,
        namespace: str = "",
        channel: str = "",
        timeout: float = 60.0,
    ) -> None:
        self._swarm = swarm = Swarm(scenario, namespace, channel, timeout)
        QuantityProbe.__init__(self, Topics(swarm))
        ProcessControl.__init__(self, swarm)
        self._quantities: dict[tuple[str, tuple[str, ...]], QuantityProbe] = {}

    def __enter__(self) -> "SwarmProbe":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        try:
            self._remote.close()
        finally:
            self._end_restarted()

    @property
    def node(self) -> Any:
        """The probe's rclpy node, for subscriptions of your own. They run while the probe waits."""
        return self._remote.node

    @property
    def scenario(self) -> Scenario:
        return self._swarm.scenario

    def quantity(self, name: str, robots: Robots | None = None) -> QuantityProbe:
        """The waits and decisions for one of the nodes' `quantities`, which these robots have."""
        with within("name"):
            if not (name := ROS_NAME.read(name).strip("/")):
                raise SettingsError("expected one of the nodes' quantities, found none")
        key = name, () if robots is None else self._swarm.known(robots)
        if key not in self._quantities:
            self._quantities[key] = QuantityProbe(Topics(self._swarm, *key))
        return self._quantities[key]

    def wait_until(
        self, condition: Callable[[], object], *, timeout: float, expected: str = "the condition"
    ) -> None:
        """Run the callbacks of `node` until `condition()` is true.

        Else raise an AssertionError with its last value, and those of the variables that it reads.
        """
        has_held, result = self._comes_true(condition, timeout)
        if not has_held:
            seen = last_seen(condition, result)
            raise AssertionError(f"after {timeout:g} s, still waiting for {expected}\n  {seen}")

    def assert_never(
        self, condition: Callable[[], object], *, seconds: float, unexpected: str = "the condition"
    ) -> None:
        """Run the callbacks of `node` for `seconds`. Fail as soon as `condition()` is true."""
        with within("seconds"):
            seconds = number(above=0).read(seconds)
        has_held, result = self._comes_true(condition, seconds)
        if has_held:
            seen = last_seen(condition, result)
            raise AssertionError(f"within {seconds:g} s, did not expect {unexpected}\n  {seen}")

    def _comes_true(self, condition: Callable[[], object], seconds: float) -> tuple[bool, object]:
        """Whether it came true in time, and its last result."""
        results: deque[object] = deque(maxlen=1)

        def holds() -> object:
            results.append(condition())
            return results[0]

        return self._remote.wait(holds, seconds), results[0]

    def set_reading(self, robot: str | int, value: float | Sequence[float]) -> None:
        """Change the true value behind a robot's `sim_sensor`."""
        scenario, (name,) = self.scenario, self._swarm.known([robot])
        if scenario.sensors.topic:
            raise SettingsError(f"{name} has a live sensor, and no sim_sensor to set")
        if scenario.is_large:
            raise SettingsError(f"above {LARGE_SWARM} robots, a sim_sensor's value cannot be set")
        with within("value"):
            reading = READING.read(np.asarray(value).tolist())
        sensor = f"{scenario.namespaces[name]}/{scenario.estimator.node_name('sim_sensor')}"
        self._remote.set_parameter(sensor, "value", list(reading))

    def set_parameter(self, node: str, name: str, value: Any) -> None:
        """Set a parameter of any node, such as your own driver, as `ros2 param set` does."""
        self._remote.set_parameter(node, name, value)


@contextlib.contextmanager
def running_swarm(scenario: Source = None, **overrides: Any) -> Iterator[SwarmProbe]:
    """Run a swarm for the length of a `with` block, where there is no launch. Yields its probe.

    The arguments are those of `swarm_actions`.
    """
    loaded, options = read_request(scenario, overrides)
    loaded.verify()
    with Supervisor(plan_swarm(loaded, options), os.environ) as swarm, SwarmProbe(loaded) as probe:
        try:
            yield probe
        finally:
            swarm.finished(ENDED_ON_PURPOSE)  # raises if one died, which explains any other failure
