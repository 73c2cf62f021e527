"""The phases through which a robot goes before it runs its rule's equations."""

from enum import Enum, auto


class Phase(Enum):
    WAITING = auto()  # for news on a two-way link
    VOTING = auto()  # the estimate is the median of those heard, for some rounds with such news
    RUNNING = auto()  # the rule's equations


class WarmUp:
    """WAITING → VOTING → RUNNING, and back to WAITING for a robot that is left alone."""

    def __init__(self, voting_rounds: int) -> None:
        self.phase = Phase.WAITING
        self._voting_rounds = voting_rounds
        self._voted_rounds = 0
        self._unheard_rounds = 0

    def note_news(self) -> None:
        """Count a round that brought a packet on a two-way link."""
        if self.phase is not Phase.RUNNING:
            self._voted_rounds += 1
            done = self._voted_rounds >= self._voting_rounds
            self.phase = Phase.RUNNING if done else Phase.VOTING

    def note_company(self) -> None:
        """Count a round with a two-way link, or with a robot in earshot that has warmed up."""
        self._unheard_rounds = 0

    def note_no_company(self, patience_rounds: int) -> None:
        """Count any other round. After more than `patience_rounds` of them, start over."""
        self._unheard_rounds += 1
        if self._unheard_rounds > patience_rounds:
            self.phase, self._voted_rounds = Phase.WAITING, 0
