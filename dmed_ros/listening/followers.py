"""Robots with no sensor whose packets are never sent: each follows the fleet of one dialect."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from dmed_ros.consensus import Robot, Settings
from dmed_ros.consensus.exchanges.records import RecordExchange
from dmed_ros.consensus.multi_robot import MultiRobot
from dmed_ros.consensus.quantity import Quantity
from dmed_ros.consensus.rules.census.absence import Absence
from dmed_ros.consensus.rules.census.definition import Definition, subject_code
from dmed_ros.consensus.rules.census.feed import definitions_of
from dmed_ros.consensus.spaces import SPACES
from dmed_ros.errors import SettingsError
from dmed_ros.fleet.decisions import Decisions
from dmed_ros.fleet.ledger import Entry
from dmed_ros.fleet.members import read_status
from dmed_ros.gossip.gossip import Gossip
from dmed_ros.gossip.source import Source
from dmed_ros.limits import MAX_QUANTITIES
from dmed_ros.wire.bulletin import Dialect
from dmed_ros.wire.keys import STATUS

NAME = "this listener"  # which no robot can have, for its space


class PlainFollower(Robot):
    """Of robots with one quantity. `given` are settings of `census`."""

    def __init__(self, dialect: Dialect, channel: str, given: Mapping[str, Any]) -> None:
        space = dict(enumerate(SPACES)).get(dialect.space, "unknown")
        super().__init__(
            NAME, 1, _census(given, space=space), fields=dialect.fields, channel=channel
        )
        assert isinstance(self.exchange, RecordExchange)
        self._participant = self.exchange.participant
        self.gossip, self.fleet = self._participant.gossip, self._participant.fleet
        self.quantities: dict[str, Quantity] = {"": self}

    def has_keys(self, _: str) -> bool:
        return False

    def follow(self) -> None:
        _forget_decisions(self._participant.decisions)
        self.step()


class NamedFollower(MultiRobot):
    """It takes each quantity as most robots define it.

    A small packet may cut a name short. Such a quantity is found only if it is the `wanted` one.
    """

    def __init__(self, channel: str, wanted: str, given: Mapping[str, Any]) -> None:
        super().__init__(NAME, 1, _census(given), [NAME], channel=channel)
        self._names.clear()
        self._wanted, self._given = wanted, given
        self._meanings: dict[str, Definition] = {}
        participant = self._participant
        participant.absence = _Outsider(participant.gossip, participant.fleet, ())
        self.gossip, self.fleet = participant.gossip, participant.fleet

    def has_keys(self, name: str) -> bool:
        return self._meanings[name].has_keys

    def follow(self) -> None:
        """Raise SettingsError, after the round, for a quantity that cannot be followed."""
        _forget_decisions(self._participant.decisions)
        self.step()
        if not self.gossip.is_surveyed:
            return
        refusals: list[str] = []
        for name, meaning in self._common_meanings(refusals).items():
            try:
                self._take(name, meaning)
            except SettingsError as error:
                refusals.append(f"{name}: {error}")
        if refusals:
            raise SettingsError(refusals[0])

    def _common_meanings(self, refusals: list[str]) -> dict[str, Definition]:
        """A robot that has had no reading may not know its sensor's type, and so comes last."""
        found = defaultdict[str, Counter[Definition]](Counter)
        for source in others_alive(self.gossip):
            for each in definitions_of(source).values():
                name = self._wanted if subject_code(self._wanted) == each.code else each.name
                if subject_code(name) == each.code:
                    found[name][Definition(each.code, 0, *each[2:8])] += 1
                else:
                    refusals.append(f"the name {name} is cut short; give it in full as --quantity")
        best = {
            name: max((each.has_read, count, each) for each, count in counts.items())[-1]
            for name, counts in found.items()
        }
        return {name: each._replace(has_read=False) for name, each in best.items()}

    def _take(self, name: str, meaning: Definition) -> None:
        if self._meanings.get(name) == meaning:
            return
        if name not in self._names:
            if len(self._names) == MAX_QUANTITIES:
                raise SettingsError(f"a listener follows at most {MAX_QUANTITIES} quantities")
            self._names.append(name)
        settings = _census(self._given, space=meaning.space, quantile=meaning.quantile)
        kind = {"is_stationary": meaning.is_stationary, "has_keys": meaning.has_keys}
        self.define(name, settings, fields=meaning.fields, **kind)
        self._meanings[name] = meaning


class _Outsider(Absence):
    """A listener is never taken in, and with named quantities no summary vouches for its votes.

    So it goes on while the robots that it hears are members by one list, and hear each other.
    """

    def why_stopped(self, is_vouched_for: bool = False) -> str:
        return super().why_stopped(self._hears_one_part())

    def _hears_one_part(self) -> bool:
        if (members := self._fleet.members) is None:
            return False
        robots = others_alive(self._gossip)
        seats = members.seats_of(robots)
        heard = sum(1 << seat for seat in seats)
        statuses = (read_status(robot.body(STATUS)) for robot in robots)
        return len(seats) == len(robots) and all(
            each.list_id == members.id and not each.missed & heard for each in statuses
        )


def others_alive(gossip: Gossip) -> list[Source]:
    return [x for x in gossip.roll.current.values() if x.is_alive and x is not gossip.own]


def is_left_behind(follower: PlainFollower | NamedFollower) -> bool:
    """Whether all robots have restarted. With a roster, their new lists would then look older."""
    members, robots = follower.fleet.members, others_alive(follower.gossip)
    if members is None or members.is_invitation or members.by_name or not robots:
        return False
    seats = {(author, start % 2**16) for author, start in members.seats}  # as if with no keys
    return not any(x.id in seats or x.body(STATUS).startswith(members.id) for x in robots)


def _forget_decisions(decisions: Decisions) -> None:
    """A robot takes its last one along to a new fleet. A listener can only go by the list."""
    for subject in decisions.subjects.values():
        subject.last = Entry()


def _census(given: Mapping[str, Any], **learned: object) -> Settings:
    return Settings.read({**given, "rule": "census", **learned})
