"""The settings of the census rule."""

from dataclasses import dataclass
from typing import ClassVar

from dmed_ros.consensus.rule_settings import Forecast, RuleSettings
from dmed_ros.consensus.rules.census.message import overhead_bytes, vote_bytes
from dmed_ros.consensus.spaces import SPACES, Statistic
from dmed_ros.errors import SettingsError
from dmed_ros.limits import MAX_VOTES
from dmed_ros.settings.parameters import choice, integer, number, parameter

_ROW_BYTES = 350  # in a robot's table, with the name and without the fields
_PACKET_COPIES = 50  # a dozen links' last packets, each four times its size once it is decoded


@dataclass(frozen=True)
class CensusSettings(RuleSettings):
    needs_two_way_links: ClassVar[bool] = False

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
        "Fresh votes needed for `settled`. Default: three, or two that agree, and more than half "
        "of the living robots that have had a reading or await one.",
        live=True,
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

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.quantile != 0.5 and not SPACES[self.space].has_order:
            raise SettingsError(
                f"quantile: space: {self.space} has no order, and so only a median; expected 0.5, "
                f"found {self.quantile:g}"
            )

    def statistic(self) -> Statistic:
        return Statistic(SPACES[self.space], self.quantile)

    def fingerprint(self) -> int:
        return list(SPACES).index(self.space)

    def require_room(self, frame_bytes: int, fields: int) -> None:
        least = frame_bytes + overhead_bytes() + 2 * vote_bytes(fields, surprised=True)
        if self.packet_bytes < least:
            raise SettingsError(
                f"packet_bytes: {self.packet_bytes} is too small for two votes; with this robot's "
                f"name and {fields} field(s), expected at least {least}"
            )

    def state_bytes(self, robots: int, fields: int) -> float:
        packet = min(self.packet_bytes, robots * vote_bytes(fields))
        return min(robots, MAX_VOTES) * (_ROW_BYTES + 24 * fields) + _PACKET_COPIES * packet

    def review(self, forecast: Forecast) -> list[str]:
        if (robots := len(forecast.two_way_links)) <= MAX_VOTES:
            return []
        return [
            f"a robot's table holds {MAX_VOTES:,} votes, so {robots:,} robots will never be "
            "settled; use rule: tracking"
        ]
