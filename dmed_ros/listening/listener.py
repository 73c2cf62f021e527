"""A census fleet as its packets show it, to someone who never sends and so is no member."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from dmed_ros.consensus import Robot, Settings
from dmed_ros.consensus.multi_robot import MultiRobot
from dmed_ros.consensus.quantity import Quantity
from dmed_ros.consensus.rules.census.definition import read_definition, subject_code
from dmed_ros.consensus.spaces import SPACES
from dmed_ros.errors import PacketError, SettingsError
from dmed_ros.wire.bulletin import Bulletin, Dialect, channel_code
from dmed_ros.wire.keys import BLOCK, DEFINITION, FIRST_THING
from dmed_ros.wire.packets import read_packet, write_packet
from dmed_ros.wire.record import write_record

View = dict[str, Any]  # what `dmed watch --json` prints

ROUND_SECONDS = 0.1
NAME = "this listener"  # which no robot can have, for its space
UNCHECKED = "the fleet has keys, which a listener does not check"

_MOST_DIALECTS = 8
_SETTLED = "Settled."


class _Follower(NamedTuple):
    """A robot with no sensor, whose packets are never sent."""

    robot: Robot | MultiRobot
    quantity: Quantity
    channel: str  # as a robot's report has it


class Listener:
    """It learns the space, the fields and a slow radio's timeouts. Call `step` in each round.

    `channel` may end with a quantity's name. `settings` are those of `census`.
    """

    def __init__(self, channel: str = "", **settings: Any) -> None:
        self._channel, self._settings = channel, settings
        self._followers: dict[Dialect, _Follower] = {}  # the one last heard comes last
        self._misfit = ""  # of the last packet that was of no use

    @property
    def why_no_view(self) -> str:
        where = f" on the channel {self._channel}" * bool(self._channel)
        return f"no census robot is heard{where}" + f"; {self._misfit}" * bool(self._misfit)

    def step(self, packets: Sequence[bytes]) -> None:
        for data in packets:
            try:
                self._hear(data)
            except (PacketError, SettingsError) as error:
                self._misfit = f"there are packets of no use: {error}"
        for follower in self._followers.values():
            follower.robot.step()

    def view(self) -> View | None:
        """Of the group with the most votes, since one robot may have the wrong settings."""
        views = filter(None, [_view(*each) for each in self._followers.items()])
        return max(views, key=lambda view: view["voters"], default=None)

    def _hear(self, data: bytes) -> None:
        packet = read_packet(data)
        if not isinstance(packet, Bulletin):
            raise PacketError("they are of another rule or version")
        dialect, followers = packet.dialect, self._followers
        follow = self._follow_named if dialect.is_named else self._follow
        followers[dialect] = follower = followers.pop(dialect, None) or follow(packet)
        if len(followers) > _MOST_DIALECTS:
            del followers[next(iter(followers))]
        follower.robot.receive(_unsigned(packet) if dialect.signed else data)

    def _follow(self, packet: Bulletin) -> _Follower:
        _, space, fields, code = packet.dialect
        if code != channel_code(self._channel):
            raise PacketError("they are of another channel")
        settings = self._census(space=dict(enumerate(SPACES)).get(space, "unknown"))
        robot = Robot(NAME, 1, settings, fields=fields, channel=self._channel)
        return _Follower(robot, robot, self._channel)

    def _follow_named(self, packet: Bulletin) -> _Follower:
        """With no quantity chosen, the first whose definition comes."""
        for record in packet.records:
            if not (BLOCK <= record.key < FIRST_THING and record.key % BLOCK == DEFINITION):
                continue
            found = read_definition(record.body)
            for channel, name in (self._channel.rpartition("/")[::2], (self._channel, found.name)):
                if (channel_code(channel), subject_code(name)) == (
                    packet.dialect.channel,
                    found.code,
                ):
                    settings = self._census(space=found.space, quantile=found.quantile)
                    robot = MultiRobot(NAME, 1, settings, [name], channel=channel)
                    kind = {"is_stationary": found.is_stationary, "has_keys": found.has_keys}
                    quantity = robot.define(name, settings, fields=found.fields, **kind)
                    return _Follower(robot, quantity, f"{channel}/{name}".strip("/"))
        raise PacketError("none has defined that quantity yet")

    def _census(self, **learned: object) -> Settings:
        return Settings.read({**self._settings, "rule": "census", **learned})


def _unsigned(packet: Bulletin) -> bytes:
    """A `Robot` takes signed records only if it has a private key on their roster."""
    records = [write_record(x._replace(start=x.start % 2**16), False) for x in packet.records]
    marks = dict(zip(records, packet.marks.values(), strict=True))
    return write_packet(Bulletin(packet.dialect._replace(signed=False), packet.sequence, 0, marks))


def _view(dialect: Dialect, follower: _Follower) -> View | None:
    robot = follower.quantity
    report, answer = robot.exchange.report(), robot.answer()
    assert report is not None
    members = [each for each in report.members if each.name != NAME]
    if not members:
        return None
    verdict = _verdict(dialect, robot.why_unsettled)
    ages = [each.age_rounds for each in members if each.vote]
    space, quantile = robot.settings.of_rule.statistic()
    return {
        "reporter": NAME,
        "channel": follower.channel,
        "space": space.name,
        "quantile": quantile,
        "settled": verdict == _SETTLED,
        "verdict": verdict,
        "voters": len(ages),
        "median": plain(answer.value if answer else ()),
        **{key: plain(getattr(report, key)) for key in ("low", "high", "spread")},
        "age_seconds": _seconds(max(ages)) if ages else None,
        "outliers": [each.name for each in members if each.state.value == "outlier"],
        "absent": list(report.absent),
        "robots": [
            {
                "name": each.name,
                "state": each.state.value,
                "value": plain(each.vote),
                "age_seconds": _seconds(each.age_rounds),
            }
            for each in members
        ],
    }


def _verdict(dialect: Dialect, why_unsettled: str) -> str:
    """A listener is never taken in, so it depends on the summaries in the members' packets."""
    if dialect.signed:
        return f"Whether they are settled is not known: {UNCHECKED}."
    if dialect.is_named:
        return "Whether they are settled is not known: named quantities do not tell a listener."
    if "this robot in" in why_unsettled:
        return "Not settled: no member is known to hold the same votes."
    return f"Not settled: {why_unsettled}." if why_unsettled else _SETTLED


def _seconds(rounds: int) -> float:
    return round(rounds * ROUND_SECONDS, 3)


def plain(values: Sequence[float]) -> float | list[float | None] | None:
    """As a view has numbers: one alone, several as a list, and None for NaN, which JSON lacks."""
    numbers = [None if math.isnan(value) else float(value) for value in values]
    return numbers[0] if len(numbers) == 1 else numbers or None
