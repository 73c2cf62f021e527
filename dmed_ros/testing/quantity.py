"""Waiting for what the robots say of one quantity."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from dmed_ros.consensus import Decision
from dmed_ros.consensus.rules.census.report import State
from dmed_ros.errors import SettingsError, some
from dmed_ros.nodes.toolkit import wire
from dmed_ros.settings.parameters import integer, within
from dmed_ros.testing.agreement import Agreement
from dmed_ros.testing.decisions import Decisions
from dmed_ros.testing.flags import Flags
from dmed_ros.testing.medians import STEADY_ROUNDS, Medians
from dmed_ros.testing.swarm import Robots
from dmed_ros.testing.topics import Topics, details_of


class QuantityProbe:
    """`robots` defaults to all but those that are silenced, stopped, lie, or left by an event."""

    def __init__(self, topics: Topics) -> None:
        self._topics, self._swarm, self._remote = topics, topics.swarm, topics.swarm.remote
        self._medians, self._decisions = Medians(topics), Decisions(topics)
        self._vouched: dict[str, Sequence[float]] = {}  # each robot's last `settled_median`
        self._flags: dict[str, Flags] = {}  # by the topic's name

    def wait_for_agreement(
        self, value: Any = None, *, tolerance: float, timeout: float, robots: Robots | None = None
    ) -> dict[str, Any]:
        """Wait until the estimates stay within `tolerance` of `value`, or else of each other.

        `value` is a number or an interval (low, high); with several fields, a list of those.
        Return the estimates, or raise an AssertionError that says who was off.
        """
        agreement = Agreement(value, tolerance, *self._topics.shape(timeout))
        watched, recent, is_alive = (
            self._watch(robots),
            self._medians.recent,
            self._medians.is_alive,
        )
        self._medians.listen_anew(timeout)

        def agreed() -> bool:
            names = watched()
            return (
                bool(names)
                and all(len(recent[name]) == STEADY_ROUNDS and is_alive(name) for name in names)
                and not any(
                    agreement.offenders({name: recent[name][age] for name in names})
                    for age in range(STEADY_ROUNDS)
                )
            )

        if self._remote.wait(agreed, timeout):
            return self._medians.latest(watched())
        heard = {name: recent[name][-1] for name in watched() if recent[name] and is_alive(name)}
        unheard = [name for name in watched() if name not in heard]
        raise AssertionError(f"after {timeout:g} s, {agreement.complaint(heard, unheard)}")

    def wait_for_settled(
        self, settled: bool = True, *, timeout: float, robots: Robots | None = None
    ) -> dict[str, Any]:
        """Wait until `settled` stays true, or stays false, on all of `robots`.

        Return their `settled_median`, or else their estimates. Or raise an AssertionError with each
        other robot's own reason.
        """
        watched = self._watch(robots)
        self._medians.listen_anew(timeout)
        if "settled" not in self._flags:
            for name in self._topics.robots:
                self._on_settled_medians(name, partial(self._vouched.__setitem__, name), depth=1)
        flags = self._listen_to_flags("settled")
        self._vouched.clear()

        def waiting() -> list[str]:
            heard = self._vouched if settled else self._medians.recent
            return [n for n in watched() if flags.steady(n) != settled or not heard.get(n)]

        if not self._remote.wait(lambda: watched() and not waiting(), timeout):
            aim = f"`settled` to be {str(settled).lower()}"
            raise self._topics.failure(timeout, aim, waiting(), flags.state)
        if settled:
            return {name: self._medians.plain(self._vouched[name]) for name in watched()}
        return self._medians.latest(watched())

    def settled_medians(self, robot: str | int) -> list[Any]:
        """A list that fills, while the probe waits, with all that a robot's controller is told."""
        (name,), told = self._swarm.known([robot]), list[Any]()
        self._on_settled_medians(name, lambda x: told.append(self._medians.plain(x)), depth=1000)
        return told

    def outliers(self) -> list[str]:
        """The running robots whose `outlier` is true now. It needs `rule: census`."""
        flags, medians = self._listen_to_flags("outlier"), self._medians
        running = self.estimates()
        self._remote.wait(
            lambda: all(name in flags.latest or not medians.is_alive(name) for name in running)
        )
        return [name for name in running if flags.latest.get(name)]

    def wait_for_outliers(self, robots: Robots, *, timeout: float) -> None:
        """Wait until just these robots stay outliers; for an empty list, until none is."""
        expected = self._swarm.scenario.known([robots] if isinstance(robots, str | int) else robots)
        self._medians.listen_anew(timeout)
        flags, watched = self._listen_to_flags("outlier"), self._watch(None)

        def waiting() -> list[str]:
            names = dict.fromkeys([*expected, *watched()])
            return [name for name in names if flags.steady(name) != (name in expected)]

        if not self._remote.wait(lambda: not waiting(), timeout):
            aim = f"the outliers to be {some(expected) or 'none'}"
            raise self._topics.failure(timeout, aim, waiting(), flags.state)

    def estimates(self) -> dict[str, Any]:
        """A new estimate from each robot that is running: a number, or a list of them."""
        medians = self._medians
        self._medians.listen_anew()
        self._remote.wait(
            lambda: all(
                medians.recent[n] or medians.has_fallen_silent(n) for n in medians.expected()
            )
        )
        return medians.latest(name for name, recent in medians.recent.items() if recent)

    def decide(self, robot: str | int) -> int:
        """Call a robot's `dmed/decide`. Return the number it asks for, or raise RunError."""
        return self._decisions.ask(*self._swarm.known([robot]))

    def wait_for_decision(
        self, number: int = 1, *, timeout: float, robots: Robots | None = None
    ) -> Decision:
        """Wait until all of `robots` hold one decision, of this number or later. Return it."""
        with within("number"):
            number = integer(1).read(number)
        watched, last = self._watch(robots), self._decisions.last
        if robots is None and any(event.leave for event in self._swarm.scenario.events):
            self._medians.listen_anew(timeout)  # which tells who has left

        def is_shared() -> bool:
            held = [last(name) for name in watched()]
            is_one = len({*map(repr, held)}) == 1  # a field may be NaN
            return is_one and held[0] is not None and held[0].number >= number

        if self._remote.wait(is_shared, timeout) and (decision := last(watched()[0])):
            return decision
        aim = f"all to hold decision {number}, or the same later one"
        raise self._topics.failure(timeout, aim, watched(), self._decisions.state)

    def decisions(self, robot: str | int) -> list[Decision]:
        """A list that fills, while the probe waits, with a robot's last decision and new ones."""
        (name,), told = self._swarm.known([robot]), list[Decision]()
        self._decisions.subscribe(name, told.append)
        return told

    def wait_for_keys(
        self, keys: Iterable[str | int], *, timeout: float, robots: Robots | None = None
    ) -> dict[str, dict[str, list[float]]]:
        """With `key_field`: wait until these keys are settled. Return each robot's settled keys."""
        wanted = [str(key) for key in ([keys] if isinstance(keys, str | int) else keys)]
        if not wanted:
            raise SettingsError("expected at least one key")
        watched, reports = self._watch(robots), self._topics.reports()
        self._swarm.run_queued()
        reports.clear()

        def settled(name: str) -> dict[str, Any]:
            return {
                x.name: x for x in reports.get(name, [])[1:] if x.message == State.SETTLED.value
            }

        def values(name: str) -> dict[str, list[float]]:
            rows = settled(name).items()
            return {key: [*map(float, details_of(row)["value"].split())] for key, row in rows}

        def missing(name: str) -> list[str]:
            found = settled(name)
            return [key for key in wanted if key not in found]

        if self._remote.wait(lambda: watched() and not any(map(missing, watched())), timeout):
            return {name: values(name) for name in watched()}
        aim, late = f"{some(wanted)} to be settled", [*filter(missing, watched())]
        raise self._topics.failure(timeout, aim, late, lambda n: f"{n} lacks {some(missing(n))}")

    def _watch(self, robots: Robots | None) -> Callable[[], Sequence[str]]:
        """Who is meant may change during a wait."""
        named = () if robots is None else self._swarm.known(robots)
        if others := [name for name in named if name not in self._topics.robots]:
            raise SettingsError(f"{some(others)}: not among the robots of {self._topics.quantity}")
        return lambda: named or self._swarm.undisturbed(self._medians.expected())

    def _on_settled_medians(
        self, name: str, callback: Callable[[Sequence[float]], None], depth: int
    ) -> None:
        is_labeled, topic = (
            bool(self._topics.shape().labels),
            self._topics.of(name, "settled_median"),
        )
        wire.subscribe_values(self._remote.node, topic, is_labeled, callback, depth)

    def _listen_to_flags(self, topic: str) -> Flags:
        estimator = self._swarm.scenario.estimator
        if topic == "outlier" and not (self._topics.quantity or estimator.of_rule.gossips):
            raise SettingsError(f"outliers need rule: census, found rule: {estimator.rule}")
        if topic not in self._flags:
            self._flags[topic] = Flags(self._topics, topic)
        self._flags[topic].forget()
        return self._flags[topic]
