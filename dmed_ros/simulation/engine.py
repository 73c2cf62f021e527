"""What the simulator asks of a method, be it one of the package's rules or a baseline."""

from collections import deque
from typing import Generic, Protocol, TypeVar

from dmed_ros.simulation.segments import Flags, Floats

Message = TypeVar("Message")


class Engine(Protocol):
    def restart(self, robots: list[int]) -> None:
        """Wipe these robots' memory."""

    def step(self, present: Flags, delivered: Flags, readings: Floats) -> Floats:
        """Run one round, and return the estimates: NaN where a robot has none.

        `present` is robots × 1 × 1. `delivered` is links × 1 × trials, and false on the links to
        an absent robot. `readings` is robots × fields × trials, and NaN where there is none.
        An absent robot must send nothing; what it estimates is ignored.
        """


class Delay(Generic[Message]):
    """Hands back what was put in so many rounds ago, or None before that."""

    def __init__(self, rounds: int) -> None:
        self._queue: deque[Message | None] = deque([None] * rounds)

    def __call__(self, message: Message) -> Message | None:
        self._queue.append(message)
        return self._queue.popleft()
