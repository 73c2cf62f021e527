"""Disturbing a swarm's links, through the parameters of its relay."""

import itertools
from collections.abc import Iterable
from typing import Any

from dmed_ros.errors import SettingsError, some
from dmed_ros.scenario.events import LIE
from dmed_ros.settings.parameters import within
from dmed_ros.testing.swarm import Robots, Swarm


class LinkControl:
    _swarm: Swarm

    def set_dropout(self, dropout: float) -> None:
        """Change the chance that a link fails in a round."""
        self._set_on_relay("dropout", dropout)

    def cut(self, one: str | int, other: str | int, *, both_ways: bool = True) -> None:
        """Stop packets between two robots, or only those from `one` to `other`."""
        self._add_on_relay(
            "cut_links", [(":" if both_ways else ">").join(self._swarm.known([one, other]))]
        )

    def partition(self, *groups: Robots) -> None:
        """Cut every link between these groups. The robots that are not named form one more."""
        named = [self._swarm.known(group) for group in groups]
        everyone = [name for group in named for name in group]
        if twice := sorted({name for name in everyone if everyone.count(name) > 1}):
            raise SettingsError(f"{some(twice)} cannot be in two groups")
        rest = [name for name in self._swarm.scenario.robots if name not in everyone]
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
        names = self._swarm.known(robots)
        self._add_on_relay("silenced_robots", names)
        self._swarm.silenced |= set(names)

    def resume(self, *robots: str | int) -> None:
        """Switch these robots' radios on again, or everyone's if none is named."""
        names = self._swarm.known(robots or self._swarm.scenario.robots)
        silenced = self._swarm.scenario.known(self._get_on_relay("silenced_robots"))
        self._set_on_relay("silenced_robots", [name for name in silenced if name not in names])
        self._swarm.silenced -= set(names)

    def lie(self, robot: str | int, kind: str) -> None:
        """Have a robot lie from now on, as under a scenario's `lie`. `"honest"` ends that."""
        (name,) = self._swarm.known([robot])
        with within("kind"):
            lies = self._swarm.lies | {name: LIE.read(kind)}
        self._set_on_relay("liars", [f"{name}:{kind}" for name, kind in lies.items()])
        self._swarm.lies = lies

    def _relay_node(self) -> str:
        if not self._swarm.scenario.needs_relay:
            raise SettingsError("these robots reach each other directly, with no relay to tell")
        return self._swarm.relay

    def _get_on_relay(self, name: str) -> list[str]:
        value = self._swarm.remote.get_parameter(self._relay_node(), name) or []
        return [value] if isinstance(value, str) else [entry for entry in value if entry]

    def _set_on_relay(self, name: str, value: Any) -> None:
        self._swarm.remote.set_parameter(self._relay_node(), name, value)

    def _add_on_relay(self, name: str, entries: Iterable[str]) -> None:
        self._set_on_relay(name, sorted({*self._get_on_relay(name), *entries}))
