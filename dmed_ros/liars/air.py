"""A scenario's liars, who act on the air: after their robot has sent, before others hear."""

from collections.abc import Callable, Mapping, Sequence

from dmed_ros.liars.forgery import FrameForgery, RecordForgery
from dmed_ros.liars.liar import Liar
from dmed_ros.network.radio import as_sent
from dmed_ros.scenario import Scenario
from dmed_ros.wire.signatures import Signer


class Liars:
    """`signer_of` gives a robot's key, or None if the scenario is not signed."""

    def __init__(self, scenario: Scenario, signer_of: Callable[[str], Signer | None]) -> None:
        self._scenario, self._signer_of = scenario, signer_of
        self._liars: dict[int, Liar] = {}  # by the robot's place

    def appoint(self, lies: Mapping[str, str]) -> None:
        """From now on just these robots lie. One whose lie is the same goes on as it was."""
        places = {self._scenario.robots.index(robot): kind for robot, kind in lies.items()}
        kept = {
            place: liar for place, liar in self._liars.items() if liar.kind == places.get(place)
        }
        self._liars = {
            place: kept.get(place) or self._liar(place, k) for place, k in places.items()
        }

    def _liar(self, place: int, kind: str) -> Liar:
        robot, space = self._scenario.robots[place], self._scenario.statistic.space
        settings = self._scenario.node_settings(robot)
        if settings.of_rule.gossips:
            return Liar(
                robot, kind, RecordForgery(self._signer_of(robot), space, settings.channel), space
            )
        return Liar(robot, kind, FrameForgery(), space)

    def parcels(
        self, sent: Sequence[bytes], senders: Sequence[int], receivers: Sequence[int]
    ) -> list[bytes]:
        """Call once a round, with the links that deliver. Return what each of them carries."""
        parcels = as_sent(sent, senders, receivers)
        if not self._liars:
            return parcels
        overheard: dict[int, list[bytes]] = {place: [] for place in self._liars}
        for parcel, receiver in zip(parcels, receivers, strict=True):
            if parcel and receiver in overheard:
                overheard[receiver].append(parcel)
        faces = {n: liar.speak(sent[n], overheard[n]) for n, liar in self._liars.items()}
        return [
            faces[sender](receiver) if sender in faces else parcel
            for parcel, sender, receiver in zip(parcels, senders, receivers, strict=True)
        ]
