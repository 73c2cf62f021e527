"""Whether an estimate can be acted on."""

from collections.abc import Sequence

from dmed_ros.consensus.neighborhood import Link
from dmed_ros.consensus.rule import Rule

CALM_ROUNDS = 20
NO_READING = 32  # hops at which a reading counts as out of reach


class Settling:
    """Watches one robot's agreement with its partners."""

    def __init__(self) -> None:
        self.calm_rounds = 0
        self.hops_to_reading = NO_READING
        self._anchors: list[float] = []

    @property
    def calm(self) -> bool:
        return self.calm_rounds >= CALM_ROUNDS

    def watch(self, rules: Sequence[Rule], partners: Sequence[Link], t: int) -> None:
        """Judge one round. A robot that is warming up or alone has no partners."""
        if rules[0].readings:
            self.hops_to_reading = 0
        else:
            nearest = min((link.packet.hops_to_reading for link in partners), default=NO_READING)
            self.hops_to_reading = min(nearest + 1, NO_READING)
        agrees = bool(partners) and all(
            abs(rule.estimate - link.packet.estimates[rule.field]) <= tolerance
            for rule in rules
            for tolerance in [rule.tolerance(t)]
            for link in partners
        )
        self.calm_rounds = min(self.calm_rounds + 1, 255) if agrees else 0
