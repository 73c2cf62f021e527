"""What the simulator asks of a method, be it a rule or a baseline."""

from abc import ABC
from collections import deque
from typing import ClassVar, Generic, NamedTuple, Protocol, TypeVar

from dmed_ros.results.decisions import DecisionLog
from dmed_ros.results.traffic import Traffic
from dmed_ros.scenario import Scenario
from dmed_ros.simulation.segments import Flags, Floats

Message = TypeVar("Message")


class Engine(Protocol):
    def restart(self, robots: list[int]) -> None:
        """Wipe these robots' memory."""

    def stop_voting(self, robots: Flags) -> None:
        """Forget the readings of these robots × 1 × (trials or 1): their sensors are silent."""

    def step(self, present: Flags, delivered: Flags, readings: Floats) -> Floats:
        """Run one round, and return the estimates: NaN where a robot has none.

        `present` is robots × 1 × 1. `delivered` is links × 1 × trials, and false on the links to
        an absent robot. `readings` is robots × fields × trials, and NaN where there is none.
        An absent robot must send nothing; what it estimates is ignored.
        """


class Footprint(NamedTuple):
    """An engine's peak for one trial, in 8-byte numbers. A test holds these to what is measured."""

    link: float
    link_field: float
    robot_field: float
    delayed_link: float  # these two for each round of delay
    delayed_link_field: float


class RuleEngine(Engine, ABC):
    """An engine that runs a rule, and so knows what its robots send."""

    FOOTPRINT: ClassVar[Footprint]

    def __init__(self, scenario: Scenario, trials: int) -> None:
        self.settled: float | None = None  # the share of the robots present, if the engine knows it
        self.traffic = Traffic()  # of the first trial, as are the next two
        self.decisions = DecisionLog()
        self.refusals: list[str] = []  # of the events that ask for a decision


class Delay(Generic[Message]):
    """Hands back what was put in so many rounds ago, or None before that."""

    def __init__(self, rounds: int) -> None:
        self._queue: deque[Message | None] = deque([None] * rounds)

    def __call__(self, message: Message) -> Message | None:
        self._queue.append(message)
        return self._queue.popleft()
