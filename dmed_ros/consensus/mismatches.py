"""Signs that the robots heard are not one group: a name twice, other settings, another rule."""

from collections import Counter
from collections.abc import Sequence

from dmed_ros.consensus.neighborhood import Link
from dmed_ros.errors import some
from dmed_ros.limits import MAX_NEIGHBORS

LASTING_ROUNDS = 50  # for which one sign counts
EVERY_ROUNDS = 4  # the links are compared only so often, to save time


class Mismatches:
    """Times are the rounds since the robot's start."""

    def __init__(self) -> None:
        self.other_settings: list[str] = []  # the neighbors that have them
        self._namesakes: dict[str, int] = {}  # here and below: each name, until that round
        self._refused: dict[str, int] = {}
        self._neighbors = 0

    @property
    def namesakes(self) -> list[str]:
        """The names that two robots have."""
        return sorted(self._namesakes) if self._namesakes else []

    def note_own_name(self, name: str, now: int) -> None:
        """Just after a restart this may be an echo of the earlier start, and so counts briefly."""
        self._namesakes[name] = now + min(now + 2, LASTING_ROUNDS)

    def note_refusal(self, name: str, now: int) -> None:
        """Of a packet that is sound, but has another rule, space or number of fields."""
        if name in self._refused or len(self._refused) < MAX_NEIGHBORS:
            self._refused[name] = now + LASTING_ROUNDS

    def end_round(self, now: int, links: Sequence[Link], fingerprint: int) -> None:
        self._neighbors = len(links)
        if now % EVERY_ROUNDS:
            return
        self.other_settings = [x.packet.name for x in links if x.packet.fingerprint != fingerprint]
        if len({link.packet.name for link in links}) < len(links):
            # A robot that has restarted has two links for a while, but only one brings packets.
            names = Counter(x.packet.name for x in links if x.gaps and x.age <= 2 * x.interval)
            self._namesakes |= {name: now + LASTING_ROUNDS for name in names if names[name] > 1}
        if self._namesakes or self._refused:
            self._namesakes = {name: end for name, end in self._namesakes.items() if end > now}
            self._refused = {name: end for name, end in self._refused.items() if end > now}

    def why_unsettled(self) -> str:
        if self._namesakes:
            return f"two robots have the name {some(self.namesakes)}"
        if self.other_settings:
            return f"other settings on {some(self.other_settings)}"
        if len(self._refused) > self._neighbors:
            return f"at least half of the robots heard are no match: {some(self._refused)}"
        return ""
