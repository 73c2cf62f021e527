"""W-MSR (LeBlanc, Zhang, Koutsoukos and Sundaram, 2013) as a rule for dmed_ros.

The group agrees on a value between its sound robots' first readings. That need not be the median.
"""

import statistics
import struct
from collections.abc import Sequence
from dataclasses import dataclass

from dmed_ros.consensus import Frame, Link, Rule, RuleSettings
from dmed_ros.settings import integer, number, parameter

SETTLED_ROUNDS = 20
PAYLOAD = struct.Struct("<B")  # the sender's `agreed_rounds`


@dataclass(frozen=True)
class WmsrSettings(RuleSettings):
    must_match = ("max_faulty",)

    max_faulty: int = parameter(1, integer(0), "F: the most faulty neighbors of any robot.")
    tolerance: float = parameter(
        0.01, number(0), "Estimates this near each other count as agreed.", live=True
    )


def trimmed(own: float, heard: Sequence[float], most: int) -> list[float]:
    """Leave out the `most` highest values above the own one, and the `most` lowest below it."""
    above = sorted((value for value in heard if value > own), reverse=True)
    below = sorted(value for value in heard if value < own)
    return [own, *(value for value in heard if value == own), *above[most:], *below[most:]]


class Wmsr(Rule[WmsrSettings]):
    """x ← the mean of x and of the neighbors' estimates, without the F extremes on each side."""

    settings_type = WmsrSettings
    agreed_rounds = 0
    enough_neighbors = False

    def step(self, links: Sequence[Link]) -> None:
        own, faulty = self.estimate or self.reading, self.settings.max_faulty
        if own is None:
            return
        kept = [
            trimmed(x, [link.packet.estimates[field] for link in links], faulty)
            for field, x in enumerate(own)
        ]
        self.estimate = [statistics.fmean(values) for values in kept]
        self.enough_neighbors = len(links) > 2 * faulty
        if self.enough_neighbors and all(max(v) - min(v) <= self.settings.tolerance for v in kept):
            # No longer than the neighbors, but for the F that may be faulty.
            theirs = sorted(link.packet.message for link in links)[faulty]
            self.agreed_rounds = min(self.agreed_rounds + 1, theirs + 1, 255)
        else:
            self.agreed_rounds = 0

    def payload(self) -> bytes:
        return PAYLOAD.pack(self.agreed_rounds)

    @classmethod
    def decode(cls, packet: Frame) -> int:
        return PAYLOAD.unpack(packet.payload)[0]

    def why_unsettled(self) -> str:
        if not self.enough_neighbors:
            return f"W-MSR needs {2 * self.settings.max_faulty + 1} neighbors"
        return "" if self.agreed_rounds >= SETTLED_ROUNDS else "neighbors disagree"

    def details(self) -> dict[str, object]:
        return {"agreed_rounds": self.agreed_rounds}
