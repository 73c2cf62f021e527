"""The base of a rule's settings, and the questions that `dmed check` asks of them."""

import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from dmed_ros.consensus.spaces import MEDIAN, Statistic
from dmed_ros.settings.parameters import Checked, integer, parameter


class Forecast(NamedTuple):
    """What is known of a scenario before it runs."""

    rounds: int
    median_shift: float | None  # how far the true median moves; None for live sensors
    two_way_links: Mapping[str, int]  # of each robot; empty where links follow live positions
    uneven_links: bool  # whether some link delivers more one way than the other
    largest_eigenvalue: Callable[[], float]  # of the mean Laplacian; slow for a large graph
    readings: Sequence[Sequence[float]] = ()  # each field's true values mid-run; none if live
    noise: float = 0.0  # of one reading


@dataclass(frozen=True)
class RuleSettings(Checked):
    """Each field is a key under a scenario's `estimator`, and a parameter of `dmed_node`."""

    must_match: ClassVar[tuple[str, ...]] = ()  # the settings on which a group has to agree
    # If not, a packet does not list whom its sender hears, and no link counts as two-way.
    needs_two_way_links: ClassVar[bool] = True
    gossips: ClassVar[bool] = False  # as only `census` does, which so has every robot's vote

    link_timeout_rounds: int = parameter(
        50,
        integer(1),
        "Rounds of silence after which a neighbor is gone. A floor: it stretches for a link "
        "that delivers rarely.",
        live=True,
    )

    @property
    def reuses_packets(self) -> bool:
        """Whether a packet counts until its link expires, so that the timeout matters."""
        return True

    def statistic(self) -> Statistic:
        """What the rule is after, and so what its error is measured against."""
        return MEDIAN

    def fingerprint(self) -> int:
        """A checksum of `must_match`, by which diagnostics find a robot with other values."""
        return zlib.crc32(" ".join(repr(getattr(self, name)) for name in self.must_match).encode())

    def require_room(self, frame_bytes: int, fields: int) -> None:
        """Raise SettingsError if the settings leave too little of a packet for the payload."""

    def state_bytes(self, robots: int, fields: int) -> float:
        """The memory that one robot needs for what grows with the group, and not with its links."""
        return 0.0

    def conditions(self, bias_decay: float = 1.0) -> dict[str, bool]:
        """Each assumption of the rule's theorem, and whether it holds.

        The sensors' bias shrinks like 1/(t+1)^`bias_decay`.
        """
        return {}

    def warnings(self, bias_decay: float = 1.0) -> list[str]:
        """What is doubtful about the settings themselves."""
        return [
            f"the theorem needs {condition}; the estimate may not reach the median"
            for condition, holds in self.conditions(bias_decay).items()
            if not holds
        ]

    def review_readings(self, samples: Sequence[Sequence[float]]) -> str | None:
        """Why the settings do not suit one field's true values: mid-run, last and first."""
        return None

    def review(self, forecast: Forecast) -> list[str]:
        """Why the settings do not suit a scenario."""
        return []

    def in_use(self, forecast: Forecast) -> dict[str, list[float]]:
        """The values, one for each field, of settings that the group may choose for itself."""
        return {}

    def notes(self, forecast: Forecast) -> list[str]:
        """What cannot be judged in advance."""
        return []
