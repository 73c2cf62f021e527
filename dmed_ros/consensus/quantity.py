"""One quantity of one robot: feed it readings, and take its answer."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from dmed_ros.consensus.arithmetic import LARGEST, clip
from dmed_ros.consensus.exchanges.exchange import Exchange, Readings
from dmed_ros.consensus.rule import Rule
from dmed_ros.consensus.rules.census.deciding import Decision
from dmed_ros.consensus.rules.census.tallying import Tally
from dmed_ros.consensus.settings import Settings
from dmed_ros.consensus.spaces.line import Floats
from dmed_ros.consensus.variance import with_rounding


class Answer(NamedTuple):
    """What a robot tells its own software."""

    value: Sequence[float]  # NaN in a field that no vote has
    why_unsettled: str  # empty if it may be acted on
    tally: Tally | None  # under a rule that counts votes


class Quantity:
    def __init__(self, exchange: Exchange) -> None:
        self.exchange = exchange
        self.name, self.fields = exchange.identity.name, exchange.identity.fields
        self._take_settings(exchange.settings)

    def _take_settings(self, settings: Settings) -> None:
        self.settings = settings
        self._unmet = [text for text, holds in settings.of_rule.conditions().items() if not holds]

    @property
    def rule(self) -> Rule:
        return self.exchange.rule

    @property
    def estimate(self) -> tuple[float, ...] | None:
        return self.exchange.estimate

    @property
    def voting(self) -> bool:
        """Whether the robot's own reading counts toward the median."""
        return self.exchange.reading is not None

    @property
    def why_unsettled(self) -> str:
        """What keeps the estimate from being acted on; empty once it is settled."""
        exchange = self.exchange
        if exchange.estimate is None:
            return "no estimate yet"
        if self._unmet:
            return f"the theorem needs {self._unmet[0]}"
        if exchange.rule.awaits_reading and exchange.rule.waits_for_sensor:
            return exchange.doubt or "its own sensor has yet to give a reading"
        return exchange.doubt or exchange.why_unsettled()

    @property
    def settled(self) -> bool:
        return self.why_unsettled == ""

    def answer(self) -> Answer | None:
        """None while there is no estimate."""
        if (estimate := self.exchange.estimate) is None:
            return None
        space = self.settings.of_rule.statistic().space
        return Answer(space.shown(estimate), self.why_unsettled, self.exchange.tally())

    def covariance(self, readings: Readings = ()) -> Floats:
        """Of the answer, along the axes of the space. `readings` are the own sensor's last few."""
        assert self.estimate is not None
        readings, tally = readings if self.voting else (), self.exchange.tally()
        found = self.exchange.covariance(self.settled, readings)
        sound = () if tally and tally.is_outlier else readings
        return with_rounding(
            found, self.settings.of_rule.statistic().space, sound or [self.estimate]
        )

    def retune(self, **changes: object) -> None:
        """Change settings that are marked live, keeping the estimate."""
        settings = replace(self.settings, **changes)  # type: ignore[arg-type]
        settings.of_rule.require_room(self.exchange.identity.frame_bytes, self.fields)
        self._take_settings(settings)
        self.exchange.retune(self.settings)

    def reset(self) -> None:
        """Start the estimate afresh. The packets carry the reset on to the whole group."""
        self.exchange.reset()

    @property
    def decision(self) -> Decision | None:
        """The last one that this robot has learned."""
        return self.exchange.decision

    def decide(self) -> int:
        """Ask for a decision, and return the number that it should get. Or raise RunError."""
        return self.exchange.decide(self.why_unsettled)

    def stop_voting(self) -> None:
        """Forget the readings, which are stale, but go on passing the consensus along."""
        self.exchange.reading = None
        self.rule.stop_voting()

    def absorb(self, reading: Sequence[float] | None) -> None:
        """`reading` is a finite number for each field, or None if none is new."""
        if reading is not None:
            self.exchange.reading = clipped = tuple([clip(value, LARGEST) for value in reading])
            self.exchange.rule.absorb(clipped)
