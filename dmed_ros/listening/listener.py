"""A census fleet as its packets show it, to someone who never sends and so is no member."""

from collections.abc import Sequence
from typing import Any

from dmed_ros.consensus.quantity import Quantity
from dmed_ros.errors import PacketError, SettingsError, printable, some
from dmed_ros.listening.followers import (
    NAME,
    NamedFollower,
    PlainFollower,
    is_left_behind,
    others_alive,
)
from dmed_ros.listening.view import View, of_rows, plain, plain_decision, row_of, verdict_on_keys
from dmed_ros.wire import keys
from dmed_ros.wire.bulletin import Bulletin, Dialect, channel_code
from dmed_ros.wire.packets import read_packet, write_packet
from dmed_ros.wire.record import write_record

Follower = PlainFollower | NamedFollower

ROUND_SECONDS = 0.1
UNCHECKED = "the fleet has keys, which a listener does not check"

_MOST_DIALECTS = 8


class Listener:
    """It learns the quantities, their spaces and fields, and a slow radio's timeouts.

    Call `step` in each round. `channel` may end with a quantity's name, and then picks that one.
    `settings` are those of `census`.
    """

    def __init__(self, channel: str = "", **settings: Any) -> None:
        self._channel, self._settings = channel, settings
        self._followers: dict[Dialect, Follower] = {}  # the one last heard comes last
        self._misfit = ""  # of the last packet that was of no use

    @property
    def why_no_view(self) -> str:
        if names := {name for x in self._followers.values() for name in x.quantities if name}:
            return printable(f"no robot has {self._channel}; they have {some(sorted(names))}")
        where = f" on the channel {self._channel}" * bool(self._channel)
        return f"no census robot is heard{where}" + f"; {self._misfit}" * bool(self._misfit)

    @property
    def has_all(self) -> bool:
        """Whether the names of the robots in `views` have come, and all that they have said."""
        return _has_all(self._best()[0])

    def step(self, packets: Sequence[bytes]) -> None:
        for data in packets:
            try:
                self._hear(data)
            except (PacketError, SettingsError) as error:
                self._misfit = f"there are packets of no use: {error}"
        self._followers = {key: x for key, x in self._followers.items() if not is_left_behind(x)}
        for follower in self._followers.values():
            try:
                follower.follow()
            except SettingsError as error:
                self._misfit = printable(str(error))

    def views(self) -> list[View]:
        """One for each quantity, by name."""
        return self._best()[1]

    def _best(self) -> tuple[Follower | None, list[View]]:
        """The group with the most votes, since one robot may have the wrong settings."""
        found = [(x, self._views_of(x, dialect.signed)) for dialect, x in self._followers.items()]
        return max(
            (each for each in found if each[1]),
            key=lambda each: max(view["voters"] for view in each[1]),
            default=(None, []),
        )

    def _views_of(self, follower: Follower, is_signed: bool) -> list[View]:
        if len(follower.gossip.roll.current) < 2:
            return []
        channels = {x: f"{follower.channel}/{x}".strip("/") for x in sorted(follower.quantities)}
        return [
            {"reporter": NAME, "channel": channel, "quantity": name}
            | _view(follower, name, is_signed)
            for name, channel in channels.items()
            if self._channel in (follower.channel, channel)
        ]

    def _hear(self, data: bytes) -> None:
        packet = read_packet(data)
        if not isinstance(packet, Bulletin):
            raise PacketError("they are of another rule or version")
        dialect, followers = packet.dialect, self._followers
        followers[dialect] = follower = followers.pop(dialect, None) or self._follower_of(dialect)
        if len(followers) > _MOST_DIALECTS:
            del followers[next(iter(followers))]
        follower.receive(_unsigned(packet) if dialect.signed else data)

    def _follower_of(self, dialect: Dialect) -> Follower:
        if dialect.channel == channel_code(self._channel):
            if dialect.is_named:
                return NamedFollower(self._channel, "", self._settings)
            return PlainFollower(dialect, self._channel, self._settings)
        channel, _, name = self._channel.rpartition("/")
        if dialect.is_named and dialect.channel == channel_code(channel):
            return NamedFollower(channel, name, self._settings)
        raise PacketError("they are of another channel")


def _has_all(follower: Follower | None) -> bool:
    if follower is None or follower.gossip.lacking:
        return False
    return all({keys.NAME, keys.HEARTBEAT} <= x.held.keys() for x in others_alive(follower.gossip))


def _unsigned(packet: Bulletin) -> bytes:
    """A `Robot` takes signed records only if it has a private key on their roster."""
    records = [write_record(x._replace(start=x.start % 2**16), False) for x in packet.records]
    marks = dict(zip(records, packet.marks.values(), strict=True))
    return write_packet(Bulletin(packet.dialect._replace(signed=False), packet.sequence, 0, marks))


def _view(follower: Follower, name: str, is_signed: bool) -> View:
    quantity, has_keys = follower.quantities[name], follower.has_keys(name)
    report, answer = quantity.exchange.report(), quantity.answer()
    assert report is not None
    rows = [
        row_of(x.name, x.state.value, plain(x.vote), round(x.age_rounds * ROUND_SECONDS, 3), x.more)
        for x in report.members
        if has_keys or x.name != NAME
    ]
    why = UNCHECKED if is_signed else _why_unsettled(quantity, has_keys)
    is_settled, verdict = not why, f"Not settled: {why}." if why else "Settled."
    if has_keys:
        rows = [x | {"state": "not settled", "why_unsettled": why} for x in rows] if why else rows
        count = sum(row["state"] == "settled" for row in rows)
        is_settled, verdict = count > 0, verdict_on_keys(why, count, len(rows))
        verdict += " More have yet to be heard." * bool(follower.gossip.lacks(keys.RULE_KEYS))
    space, quantile = quantity.settings.of_rule.statistic()
    number, decided = quantity.decision or (0, ())
    ages = [row["age_seconds"] for row in rows if row["value"] is not None]
    return {
        "space": space.name,
        "quantile": quantile,
        "settled": is_settled,
        "verdict": f"Whether they are settled is not known: {why}." if is_signed else verdict,
        "median": plain(answer.value if answer else ()),
        **{key: plain(getattr(report, key)) for key in ("low", "high", "spread")},
        "age_seconds": max(ages, default=None),
        "decision": plain_decision(number, plain(decided)),
        "absent": list(report.absent),
        **of_rows(rows, has_keys),
    }


def _why_unsettled(quantity: Quantity, has_keys: bool) -> str:
    """A listener is never taken in, so it depends on what the members' packets say."""
    why = quantity.exchange.why_unsettled() if has_keys else quantity.why_unsettled
    return "no member is known to hold the same votes" if "this robot in" in why else why
