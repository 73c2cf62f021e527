"""A census fleet as its packets show it, to someone who never sends and so is no member."""

import contextlib
import math
from collections.abc import Sequence
from typing import Any

from dmed_ros.consensus import Robot, Settings
from dmed_ros.consensus.spaces import SPACES
from dmed_ros.errors import PacketError, SettingsError
from dmed_ros.wire.bulletin import Bulletin, Dialect, channel_code
from dmed_ros.wire.packets import read_packet, write_packet
from dmed_ros.wire.record import write_record

View = dict[str, Any]  # what `dmed watch --json` prints

ROUND_SECONDS = 0.1
NAME = "this listener"  # which no robot can have, for its space
UNCHECKED = "the fleet has keys, which a listener does not check"

_MOST_DIALECTS = 8


class Listener:
    """A `Robot` with no sensor for each space and size that is heard. Call `step` in each round.

    `budget` is the robots' own, from which their timeouts follow. `settings` are those of `census`.
    """

    def __init__(
        self, channel: str = "", budget: tuple[float, int] | None = None, **settings: Any
    ) -> None:
        self._channel, self._budget, self._settings = channel, budget, settings
        self._robots: dict[Dialect, Robot] = {}  # the one last heard comes last
        self._misfit = ""  # of the last packet that was of no use

    @property
    def why_no_view(self) -> str:
        where = f" on the channel {self._channel}" * bool(self._channel)
        return f"no census robot is heard{where}" + f"; {self._misfit}" * bool(self._misfit)

    def step(self, packets: Sequence[bytes]) -> None:
        for data in packets:
            with contextlib.suppress(PacketError):
                self._hear(data)
        for robot in self._robots.values():
            robot.step()

    def view(self) -> View | None:
        """Of the group with the most votes, since one robot may have the wrong settings."""
        views = filter(None, [_view(robot, x.signed) for x, robot in self._robots.items()])
        return max(views, key=lambda view: view["voters"], default=None)

    def _hear(self, data: bytes) -> None:
        packet = read_packet(data)
        if not isinstance(packet, Bulletin):
            self._misfit = "there are packets of another rule or version"
        elif packet.dialect.channel != channel_code(self._channel):
            self._misfit = "there are packets of another channel"
        elif robot := self._robots.pop(packet.dialect, None) or self._new_robot(packet.dialect):
            self._robots[packet.dialect] = robot
            if len(self._robots) > _MOST_DIALECTS:
                del self._robots[next(iter(self._robots))]
            robot.receive(_unsigned(packet) if packet.dialect.signed else data)

    def _new_robot(self, dialect: Dialect) -> Robot | None:
        space = dict(enumerate(SPACES)).get(dialect.space, "unknown")
        try:
            settings = Settings.read({**self._settings, "rule": "census", "space": space})
            robot = Robot(NAME, 1, settings, fields=dialect.fields, channel=self._channel)
        except SettingsError as error:
            self._misfit = f"there are packets that do not fit: {error}"
            return None
        if self._budget and hasattr(robot, "limit_air"):  # TEMP
            robot.limit_air(*self._budget)
        return robot


def _unsigned(packet: Bulletin) -> bytes:
    """A `Robot` takes signed records only if it has a private key on their roster."""
    records = [write_record(x._replace(start=x.start % 2**16), False) for x in packet.records]
    marks = dict(zip(records, packet.marks.values(), strict=True))
    return write_packet(Bulletin(packet.dialect._replace(signed=False), packet.sequence, 0, marks))


def _view(robot: Robot, is_signed: bool) -> View | None:
    report, answer = robot.exchange.report(), robot.answer()
    assert report is not None
    members = [each for each in report.members if each.name != NAME]
    if not members:
        return None
    why_not = UNCHECKED if is_signed else robot.why_unsettled
    if "this robot" in why_not:  # a listener is never taken in, so a member has to vouch for it
        why_not = "no member that it hears is known to hold these votes"
    ages = [each.age_rounds for each in members if each.vote]
    space, quantile = robot.settings.of_rule.statistic()
    return {
        "reporter": NAME,
        "channel": robot.channel,
        "space": space.name,
        "quantile": quantile,
        "settled": not why_not,
        "verdict": f"Not settled: {why_not}." if why_not else "Settled.",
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


def _seconds(rounds: int) -> float:
    return round(rounds * ROUND_SECONDS, 3)


def plain(values: Sequence[float]) -> float | list[float | None] | None:
    """As a view has numbers: one alone, several as a list, and None for NaN, which JSON lacks."""
    numbers = [None if math.isnan(value) else float(value) for value in values]
    return numbers[0] if len(numbers) == 1 else numbers or None
