"""Watching and disturbing a running swarm from a test."""

import contextlib
import itertools
import os
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from dmed_ros.bringup.plan import plan_swarm, read_request
from dmed_ros.bringup.supervisor import Supervisor
from dmed_ros.errors import SettingsError, some
from dmed_ros.nodes.swarm.sampling import patience_seconds
from dmed_ros.nodes.toolkit import wire
from dmed_ros.nodes.toolkit.remote import Remote
from dmed_ros.scenario import Scenario, Source, load_scenario
from dmed_ros.scenario.events import HONEST, LIE
from dmed_ros.scenario.model import LARGE_SWARM
from dmed_ros.settings.kinds import READING
from dmed_ros.settings.names import ros_name
from dmed_ros.settings.node import NodeParameters
from dmed_ros.settings.parameters import within
from dmed_ros.testing.agreement import Agreement
from dmed_ros.testing.clues import last_seen
from dmed_ros.testing.flags import Flags

Robots = Iterable[str | int] | str | int

_STEADY_ROUNDS = 3  # so that estimates which only pass through a value do not count


class SwarmProbe:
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
        self._scenario = None if scenario is None else load_scenario(scenario)
        settings = self._scenario.estimator if self._scenario else NodeParameters(channel=channel)
        self._relay = settings.node_name("lossy_relay")
        with within("namespace"):
            namespace = namespace.strip("/") and ros_name(namespace.strip("/"))
        self._remote = Remote(f"/{namespace}", timeout)
        self._recent: dict[str, deque[Sequence[float]]] = {}
        self._heard_at: dict[str, float] = {}
        self._silenced: set[str] = set()
        self._lies: dict[str, str] = {}
        self._vouched: dict[str, Sequence[float]] = {}  # each robot's last `settled_median`
        self._flags: dict[str, Flags] = {}  # by the topic's name

    def __enter__(self) -> "SwarmProbe":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._remote.close()

    @property
    def node(self) -> Any:
        """The probe's rclpy node, for subscriptions of your own. They run while the probe waits."""
        return self._remote.node

    @property
    def scenario(self) -> Scenario:
        if self._scenario is None:
            self._scenario = load_scenario(
                self._remote.get_parameter(self._relay, "scenario") or None
            )
        return self._scenario

    def wait_until(
        self, condition: Callable[[], object], *, timeout: float, expected: str = "the condition"
    ) -> None:
        """Run the callbacks of `node` until `condition()` is true.

        Else raise an AssertionError with its last value, and those of the variables that it reads.
        """
        results: deque[object] = deque(maxlen=1)

        def holds() -> object:
            results.append(condition())
            return results[0]

        if not self._remote.wait(holds, timeout):
            seen = last_seen(condition, results[0])
            raise AssertionError(f"after {timeout:g} s, still waiting for {expected}\n  {seen}")

    def wait_for_agreement(
        self, value: Any = None, *, tolerance: float, timeout: float, robots: Robots | None = None
    ) -> dict[str, Any]:
        """Wait until the estimates stay within `tolerance` of `value`, or else of each other.

        `value` is a number or an interval (low, high); with several fields, a list of those.
        `robots` defaults to all but those that are silenced, lie, or have left by an event.
        Return the estimates, or raise an AssertionError that says who was off.
        """
        agreement = Agreement(value, tolerance, self.scenario.labels, self.scenario.statistic.space)
        named = None if robots is None else self._known(robots)
        self._listen_anew()

        watched = partial(self._watched, named)

        def agreed() -> bool:
            names = watched()
            return (
                bool(names)
                and all(len(self._recent[n]) == _STEADY_ROUNDS and self._alive(n) for n in names)
                and not any(
                    agreement.offenders({name: self._recent[name][age] for name in names})
                    for age in range(_STEADY_ROUNDS)
                )
            )

        if self._remote.wait(agreed, timeout):
            return self._latest(watched())
        heard = {n: self._recent[n][-1] for n in watched() if self._recent[n] and self._alive(n)}
        unheard = [name for name in watched() if name not in heard]
        raise AssertionError(f"after {timeout:g} s, {agreement.complaint(heard, unheard)}")

    def wait_for_settled(
        self, settled: bool = True, *, timeout: float, robots: Robots | None = None
    ) -> dict[str, Any]:
        """Wait until `settled` stays true, or stays false, on all of `robots`.

        Return their `settled_median`, or else their estimates. Or raise an AssertionError with each
        other robot's own reason.
        """
        named = None if robots is None else self._known(robots)
        self._listen_anew()
        if "settled" not in self._flags:
            for name in self.scenario.robots:
                self._on_settled_medians(name, partial(self._vouched.__setitem__, name), depth=1)
        flags = self._listen_to_flags("settled")
        self._vouched.clear()

        def waiting() -> list[str]:
            heard = self._vouched if settled else self._recent
            return [
                n for n in self._watched(named) if flags.steady(n) != settled or not heard.get(n)
            ]

        if self._remote.wait(lambda: self._watched(named) and not waiting(), timeout):
            if settled:
                return {name: self._plain(self._vouched[name]) for name in self._watched(named)}
            return self._latest(self._watched(named))
        aim = f"after {timeout:g} s, expected `settled` to be {str(settled).lower()}"
        raise AssertionError("\n  ".join([aim, *flags.reasons(waiting())]))

    def settled_medians(self, robot: str | int) -> list[Any]:
        """A list that fills, while the probe waits, with all that a robot's controller is told."""
        (name,), told = self._known([robot]), list[Any]()
        self._on_settled_medians(name, lambda values: told.append(self._plain(values)), depth=1000)
        return told

    def _on_settled_medians(
        self, name: str, callback: Callable[[Sequence[float]], None], depth: int
    ) -> None:
        topic = self.scenario.topic(name, "settled_median")
        wire.subscribe_values(self.node, topic, bool(self.scenario.labels), callback, depth)

    def outliers(self) -> list[str]:
        """The running robots whose `outlier` is true now. It needs `rule: census`."""
        flags = self._listen_to_flags("outlier")
        self.estimates()  # which tells who is running
        running = [name for name, recent in self._recent.items() if recent]
        self._remote.wait(
            lambda: all(name in flags.latest or not self._alive(name) for name in running)
        )
        return [name for name in running if flags.latest.get(name)]

    def wait_for_outliers(self, robots: Robots, *, timeout: float) -> None:
        """Wait until just these robots stay outliers; for an empty list, until none is."""
        expected = self.scenario.known([robots] if isinstance(robots, str | int) else robots)
        self._listen_anew()
        flags = self._listen_to_flags("outlier")

        def waiting() -> list[str]:
            names = dict.fromkeys([*expected, *self._watched(None)])
            return [name for name in names if flags.steady(name) != (name in expected)]

        if not self._remote.wait(lambda: not waiting(), timeout):
            aim = f"after {timeout:g} s, expected the outliers to be {some(expected) or 'none'}"
            raise AssertionError("\n  ".join([aim, *flags.reasons(waiting())]))

    def estimates(self) -> dict[str, Any]:
        """A new estimate from each robot that is running: a number, or a list of them."""
        self._listen_anew()
        self._remote.wait(
            lambda: all(
                self._recent[name] or (name in self._heard_at and not self._alive(name))
                for name in self._expected()
            )
        )
        return self._latest([name for name, recent in self._recent.items() if recent])

    def set_reading(self, robot: str | int, value: float | Sequence[float]) -> None:
        """Change the true value behind a robot's `sim_sensor`."""
        scenario, (name,) = self.scenario, self._known([robot])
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

    def set_dropout(self, dropout: float) -> None:
        """Change the chance that a link fails in a round."""
        self._set_on_relay("dropout", dropout)

    def cut(self, one: str | int, other: str | int, *, both_ways: bool = True) -> None:
        """Stop packets between two robots, or only those from `one` to `other`."""
        self._add_on_relay(
            "cut_links", [(":" if both_ways else ">").join(self._known([one, other]))]
        )

    def partition(self, *groups: Robots) -> None:
        """Cut every link between these groups. The robots that are not named form one more."""
        named = [self._known(group) for group in groups]
        everyone = [name for group in named for name in group]
        if twice := sorted({name for name in everyone if everyone.count(name) > 1}):
            raise SettingsError(f"{some(twice)} cannot be in two groups")
        rest = [name for name in self.scenario.robots if name not in everyone]
        cuts = [
            f"{one}:{other}"
            for pair in itertools.combinations([*named, rest], 2)
            for one, other in itertools.product(*pair)
        ]
        if not cuts:
            raise SettingsError("a partition needs robots on two sides")
        self._add_on_relay("cut_links", cuts)

    def heal(self) -> None:
        """Undo every `cut` and `partition`."""
        self._set_on_relay("cut_links", [])

    def silence(self, *robots: str | int) -> None:
        """Switch these robots' radios off. Their nodes run on, alone."""
        names = self._known(robots)
        self._add_on_relay("silenced_robots", names)
        self._silenced |= set(names)

    def resume(self, *robots: str | int) -> None:
        """Switch these robots' radios on again, or everyone's if none is named."""
        names = self._known(robots or self.scenario.robots)
        silenced = self.scenario.known(self._get_on_relay("silenced_robots"))
        self._set_on_relay("silenced_robots", [name for name in silenced if name not in names])
        self._silenced -= set(names)

    def lie(self, robot: str | int, kind: str) -> None:
        """Have a robot lie from now on, as under a scenario's `lie`. `"honest"` ends that."""
        (name,) = self._known([robot])
        with within("kind"):
            lies = self._lies | {name: LIE.read(kind)}
        self._set_on_relay("liars", [f"{name}:{kind}" for name, kind in lies.items()])
        self._lies = lies

    def _known(self, robots: Robots) -> tuple[str, ...]:
        names = self.scenario.known([robots] if isinstance(robots, str | int) else robots)
        if not names:
            raise SettingsError("expected at least one robot")
        return names

    def _watched(self, named: Sequence[str] | None) -> Sequence[str]:
        lies = {name: kind for e in self.scenario.events for name, kind in e.lie.items()}
        liars = {name for name, kind in (lies | self._lies).items() if kind != HONEST}
        return named or [r for r in self._expected() if r not in self._silenced and r not in liars]

    def _listen_to_flags(self, topic: str) -> Flags:
        scenario = self.scenario
        if topic == "outlier" and not scenario.estimator.of_rule.gossips:
            raise SettingsError(
                f"outliers need rule: census, found rule: {scenario.estimator.rule}"
            )
        if topic not in self._flags:
            self._flags[topic] = Flags(self._remote, scenario, topic, _STEADY_ROUNDS)
        self._flags[topic].forget()
        return self._flags[topic]

    def _relay_node(self) -> str:
        if not self.scenario.needs_relay:
            raise SettingsError("these robots reach each other directly, with no relay to tell")
        return self._relay

    def _get_on_relay(self, name: str) -> list[str]:
        value = self._remote.get_parameter(self._relay_node(), name) or []
        return [value] if isinstance(value, str) else [entry for entry in value if entry]

    def _set_on_relay(self, name: str, value: Any) -> None:
        self._remote.set_parameter(self._relay_node(), name, value)

    def _add_on_relay(self, name: str, entries: Iterable[str]) -> None:
        self._set_on_relay(name, sorted({*self._get_on_relay(name), *entries}))

    def _listen_anew(self) -> None:
        """Forget what was heard, and what is still queued, since it may precede the last change."""
        scenario = self.scenario
        for name in scenario.robots:
            if name not in self._recent:
                self._recent[name] = deque(maxlen=_STEADY_ROUNDS)
                topic, callback = scenario.topic(name, "median"), partial(self._on_median, name)
                wire.subscribe_values(self.node, topic, bool(scenario.labels), callback, depth=1)
        self._remote.run_ready(len(self._recent) * (2 + len(self._flags)))
        for recent in self._recent.values():
            recent.clear()
        self._heard_at = dict.fromkeys(self._heard_at, time.monotonic())

    def _on_median(self, name: str, values: Sequence[float]) -> None:
        self._recent[name].append(values)
        self._heard_at[name] = time.monotonic()

    def _alive(self, name: str) -> bool:
        patience = patience_seconds(self.scenario, name)
        return time.monotonic() - self._heard_at.get(name, -np.inf) < patience

    def _expected(self) -> list[str]:
        leaving = {name for event in self.scenario.events for name in event.leave}
        return [name for name in self.scenario.robots if name not in leaving or self._alive(name)]

    def _latest(self, names: Iterable[str]) -> dict[str, Any]:
        return {name: self._plain(self._recent[name][-1]) for name in names}

    def _plain(self, values: Sequence[float]) -> Any:
        return list(values) if self.scenario.labels else values[0]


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
            swarm.finished()  # raises if a process has died, which explains any other failure
