"""`lossy_relay`: the radio. It carries each robot's outbox to the inboxes of those in earshot."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dmed_ros.errors import SettingsError
from dmed_ros.liars.air import Liars
from dmed_ros.network.model import Network
from dmed_ros.network.radio import Courier, Radio
from dmed_ros.nodes.swarm.mailboxes import Mailboxes
from dmed_ros.nodes.swarm.positions import PosePublisher, Positions
from dmed_ros.nodes.swarm.scenario_node import (
    RoundClock,
    ScenarioSettings,
    key_folder,
    shared_scenario,
)
from dmed_ros.nodes.swarm.user_topics import UserTopics
from dmed_ros.nodes.toolkit.base import BaseNode
from dmed_ros.nodes.toolkit.diagnostics import Health, Reporter
from dmed_ros.scenario.events import Event, lies_at
from dmed_ros.scenario.keys import stored_signers
from dmed_ros.settings.kinds import ROBOTS
from dmed_ros.settings.parameters import TEXT, list_of, number, parameter, within


@dataclass(frozen=True)
class RelaySettings(ScenarioSettings):
    dropout: float = parameter(
        None,
        number(0, 1),
        "Chance that a link fails in a round. Default: the scenario's.",
        live=True,
    )
    cut_links: tuple[str, ...] = parameter(
        (),
        list_of(TEXT),
        "Links that carry nothing: `a:b` both ways, `a>b` from a to b.",
        live=True,
    )
    silenced_robots: tuple[str, ...] = parameter(
        (), ROBOTS, "Robots that neither hear nor are heard.", live=True
    )
    liars: tuple[str, ...] = parameter(
        (),
        list_of(TEXT),
        "Robots that lie, as `robot_3:two_faced`. It goes before the scenario's events.",
        live=True,
    )
    key_folder: str = key_folder()


class LossyRelay(BaseNode[RelaySettings]):
    def __init__(self, name: str = "lossy_relay", **options: Any) -> None:
        super().__init__(name, RelaySettings, **options)
        self._scenario = scenario = shared_scenario(self.settings.scenario)
        given = scenario.file.network
        self._positions: Positions | None = None
        if given.range_meters and not given.motion:
            self._positions = Positions(self, scenario)
            self._places = self._positions.advance(0)
            links = given.moving_links(scenario.robots, lambda _: self._places)
            self._network = Network(links, given)
        else:
            self._network = scenario.network
        has_poses = given.motion and not scenario.is_large
        self._poses = PosePublisher(self, scenario) if has_poses else None
        self._liars = Liars(scenario, stored_signers(scenario, self.settings.key_folder).get)
        self._courier = Courier(Radio(self._network, scenario.seed), self._liars.parcels)
        self._rounds = RoundClock(self, scenario.rate, self.settings.start_topic)
        self.apply(self.settings, ())

        self._mailboxes = Mailboxes(self, scenario)
        self._topics = UserTopics(self, scenario, self._network) if given.topics else None
        self.every(1 / scenario.rate, self._carry)
        Reporter(self, [self])

    def complete(self, settings: RelaySettings) -> RelaySettings:
        if settings.dropout is not None:
            return settings
        return replace(settings, dropout=shared_scenario(settings.scenario).file.network.dropout)

    def apply(self, settings: RelaySettings, changed: Collection[str]) -> None:
        network = self._network
        place = {robot: index for index, robot in enumerate(network.robots)}
        with within("silenced_robots"):
            silenced = [place[robot] for robot in self._scenario.known(settings.silenced_robots)]
        with within("cut_links"):
            cuts = [cut for text in settings.cut_links for cut in self._directions(text)]
        with within("liars"):
            self._lie_event = self._as_event(settings.liars)
        keys = [place[sender] * len(place) + place[receiver] for sender, receiver in cuts]
        self._uncut = ~(
            np.isin(network.senders * len(place) + network.receivers, keys)
            | np.isin(network.senders, silenced)
            | np.isin(network.receivers, silenced)
        )
        self._courier.radio.dropout = settings.dropout

    def _as_event(self, liars: Collection[str]) -> tuple[Event, ...]:
        lies = {robot: kind for robot, _, kind in (text.partition(":") for text in liars)}
        self._scenario.known(lies)
        return (Event(round=0, lie=lies),) if lies else ()

    def _directions(self, cut: str) -> list[tuple[str, str]]:
        parts = re.fullmatch(r"([\w/]+)\s*(<->|->|[:>, -])\s*([\w/]+)", cut)
        if parts is None:
            raise SettingsError(f"expected robot_1:robot_2 or robot_1>robot_2, found '{cut}'")
        one, other = self._scenario.known([parts[1], parts[3]])
        return [(one, other)] if parts[2] in (">", "->") else [(one, other), (other, one)]

    def _carry(self) -> None:
        round_ = self._rounds.round()
        if self._positions:
            self._places = self._positions.advance(1 / self._scenario.rate)
        self._liars.appoint(lies_at(self._scenario.events + self._lie_event, round_))
        received = self._courier.carry(self._mailboxes.collect(), round_, self._uncut)
        if self._courier.offered:  # until a robot speaks, leave the processor to their start-up
            self._mailboxes.deliver(received)
        if self._topics:
            self._topics.carry(round_, self._uncut, self._courier.working)
        if self._poses and (places := self._network.places_in(round_)) is not None:
            self._poses.publish(places)

    def health(self) -> Health:
        offered, delivered = self._courier.offered, self._courier.delivered
        in_range = self._network.delivery(self._rounds.round()) > 0
        details: dict[str, object] = {
            "robots": len(self._scenario.robots),
            "open_links": int((self._uncut & in_range).sum()),
            "dropout": self.settings.dropout,
            "offered": offered,
            "delivered": delivered,
            "dropped": offered - delivered,
        }
        problems = self._positions.check() if self._positions else []
        if self._topics:
            details |= self._topics.details()
            problems += self._topics.check()
        return Health("relay", f"Delivered {delivered} of {offered} packets.", problems, details)
