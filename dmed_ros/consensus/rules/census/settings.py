"""The settings of the census rule."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from dmed_ros.consensus.rule_settings import Forecast, RuleSettings
from dmed_ros.consensus.rules.census.vote import HAS_FRAME, SURPRISED, VOTES, vote_bytes
from dmed_ros.consensus.spaces import SPACES, Statistic
from dmed_ros.errors import SettingsError
from dmed_ros.fleet.shelf import PIECE_BYTES
from dmed_ros.gossip.outbox import HEARTBEAT_SHARE
from dmed_ros.limits import MAX_VOTES
from dmed_ros.settings.kinds import ROBOTS
from dmed_ros.settings.parameters import Kind, choice, integer, list_of, number, parameter
from dmed_ros.wire.bulletin import BULLETIN_BYTES
from dmed_ros.wire.record import entry_bytes

_ROBOT_BYTES = 2600  # that a robot holds of another, without the fields
_LIMITS = Kind("a number, or one for each field", list_of(number()).convert)
_SPARE_BYTES = 3  # for an entry's numbers, once they have grown


@dataclass(frozen=True)
class CensusSettings(RuleSettings):
    needs_two_way_links: ClassVar[bool] = False
    gossips: ClassVar[bool] = True

    memory_readings: int = parameter(
        1000,
        integer(1),
        "The most readings that a robot averages. It takes fewer while its value moves.",
        live=True,
    )
    packet_bytes: int = parameter(
        1200, integer(1, 65_000), "The largest packet. The default fits one datagram."
    )
    min_voters: int = parameter(
        None,
        integer(1, MAX_VOTES),
        "Fresh votes needed for `settled`, in place of the rule on members. Default: three, or two "
        "that agree, and more than half of the living robots that have had a reading or await one.",
        live=True,
    )
    fleet: tuple[str, ...] = parameter(
        (),
        ROBOTS,
        "The first list of members: a cold start waits for more than half of these robots. The "
        "same on every robot. With keys, the roster is the list.",
    )
    quantile: float = parameter(
        0.5,
        number(0, 1),
        "Publish this quantile of the votes, as `numpy.quantile` has it.",
        live=True,
    )
    space: str = parameter(
        "line", choice(*SPACES), "What the fields mean together. The same on every robot."
    )
    crossing_rounds: int = parameter(
        None,
        integer(1),
        "With keys: the longest that a vote takes to reach all sound robots. Default: that of a "
        "line through the whole roster, with no loss.",
        live=True,
    )
    decide_below: tuple[float, ...] = parameter(
        (),
        _LIMITS,
        "Decide when the settled median is below this, and the last decision is not.",
        live=True,
    )
    decide_above: tuple[float, ...] = parameter(
        (), _LIMITS, "Likewise above. With both, they take turns.", live=True
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.fleet) > MAX_VOTES:
            raise SettingsError(
                f"fleet: found {len(self.fleet):,} robots; the limit is {MAX_VOTES:,}"
            )
        if self.quantile != 0.5 and not SPACES[self.space].has_order:
            raise SettingsError(
                f"quantile: space: {self.space} has no order, and so only a median; expected 0.5, "
                f"found {self.quantile:g}"
            )
        for key, limits in self.limits.items():
            if limits and not SPACES[self.space].has_order:
                raise SettingsError(
                    f"{key}: space: {self.space} has no order; ask by the service dmed/decide"
                )

    @property
    def limits(self) -> dict[str, tuple[float, ...]]:
        return {"decide_below": self.decide_below, "decide_above": self.decide_above}

    def crossing(self, roster: int, room: int, fields: int) -> int:
        """With keys, by default the rounds of a line through the roster that loses nothing."""
        places = room // entry_bytes(vote_bytes(fields), True) - 1
        return self.crossing_rounds or (roster - 1) * math.ceil(roster / (HEARTBEAT_SHARE * places))

    def statistic(self) -> Statistic:
        return Statistic(SPACES[self.space], self.quantile)

    def fingerprint(self) -> int:
        return list(SPACES).index(self.space)

    def least_room(self, fields: int, signed: bool, more_bytes: int = 0) -> int:
        """For a packet's records, with `more_bytes` in a vote. Raise SettingsError without it."""
        body = max(
            vote_bytes(fields, VOTES | SURPRISED | HAS_FRAME) + more_bytes, PIECE_BYTES[signed]
        )
        # With keys, two records with one version have to fit behind the sender's own.
        entries = 3 * entry_bytes(vote_bytes(fields), True) if signed else 0
        least = BULLETIN_BYTES + max(entry_bytes(body, signed), entries) + _SPARE_BYTES
        if self.packet_bytes < least:
            what = "signed votes" if signed else "a vote"
            raise SettingsError(
                f"packet_bytes: {self.packet_bytes} is too small for {what}; with {fields} "
                f"field(s), expected at least {least}"
            )
        return least - BULLETIN_BYTES

    def require_room(self, frame_bytes: int, fields: int) -> None:
        self.least_room(fields, signed=False)
        for key, limits in self.limits.items():
            if len(limits) not in (0, 1, fields):
                raise SettingsError(
                    f"{key}: found {len(limits)} numbers; expected one, or one for each of the "
                    f"{fields} field(s)"
                )
        if any(low > high for low, high in zip(*self.limits_for(fields), strict=True)):
            raise SettingsError("decide_below: expected at most decide_above")

    def limits_for(self, fields: int) -> tuple[Sequence[float], Sequence[float]]:
        """Below and above, for each field."""
        below, above = self.decide_below or (-math.inf,), self.decide_above or (math.inf,)
        return (below * fields)[:fields], (above * fields)[:fields]

    def state_bytes(self, robots: int, fields: int) -> float:
        return min(robots, MAX_VOTES) * (_ROBOT_BYTES + 32 * fields)

    def review(self, forecast: Forecast) -> list[str]:
        if (robots := len(forecast.two_way_links)) <= MAX_VOTES:
            return []
        return [
            f"a robot's table holds {MAX_VOTES:,} votes, so {robots:,} robots will never be "
            "settled; use rule: tracking"
        ]
