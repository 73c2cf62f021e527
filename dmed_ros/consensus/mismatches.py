"""Signs that the robots heard are not one group: a name twice, other settings, another rule."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from dmed_ros.consensus.neighborhood import Link
from dmed_ros.errors import some
from dmed_ros.gossip.heartbeat import read_name
from dmed_ros.limits import MAX_NEIGHBORS
from dmed_ros.wire.bulletin import Bulletin
from dmed_ros.wire.envelope import VERSION
from dmed_ros.wire.frame import Frame
from dmed_ros.wire.keys import NAME
from dmed_ros.wire.record import author_id

LASTING_ROUNDS = 50  # for which one sign counts
EVERY_ROUNDS = 4  # the links are compared only so often, to save time


class _Refusal(NamedTuple):
    name: str
    until: int
    is_outdated: bool  # whether its packets are of version 1


class Mismatches:
    """Times are the rounds since the robot's start."""

    def __init__(self) -> None:
        self.other_settings: list[str] = []  # the neighbors that have them
        self._namesakes: dict[str, int] = {}  # each name, until that round
        self._refused: dict[int, _Refusal] = {}  # by author
        self._neighbors = 0

    @property
    def namesakes(self) -> list[str]:
        """The names that two robots have."""
        return sorted(self._namesakes) if self._namesakes else []

    @property
    def outdated(self) -> list[str]:
        """The robots that need an update."""
        return sorted(each.name for each in self._refused.values() if each.is_outdated)

    def note_own_name(self, name: str, now: int) -> None:
        """Just after a restart this may be an echo of the earlier start, and so counts briefly."""
        self._namesakes[name] = now + min(now + 2, LASTING_ROUNDS)

    def note_refusal(self, packet: Frame | Bulletin, now: int) -> str:
        """Of a sound packet with another version, rule, space or size. Return its sender's name."""
        if isinstance(packet, Frame):
            author, name = author_id(packet.name), packet.name
        else:  # names travel rarely
            last = self._refused.get(author := packet.first.author)
            bodies = [x.body for x in packet.records if (x.author, x.key) == (author, NAME)]
            name = read_name(bodies[0])[0] if bodies else last.name if last else f"#{author:08x}"
        if author in self._refused or len(self._refused) < MAX_NEIGHBORS:
            is_outdated = isinstance(packet, Frame) and packet.version < VERSION
            self._refused[author] = _Refusal(name, now + LASTING_ROUNDS, is_outdated)
        return name

    def end_round(self, now: int, neighbors: int) -> None:
        self._neighbors = neighbors
        if self._namesakes or self._refused:
            self._namesakes = {name: end for name, end in self._namesakes.items() if end > now}
            self._refused = {author: x for author, x in self._refused.items() if x.until > now}

    def compare(self, now: int, links: Sequence[Link], fingerprint: int) -> None:
        if now % EVERY_ROUNDS:
            return
        self.other_settings = [x.packet.name for x in links if x.packet.fingerprint != fingerprint]
        if len({link.packet.name for link in links}) < len(links):
            # A robot that has restarted has two links for a while, but only one brings packets.
            names = Counter(x.packet.name for x in links if x.gaps and x.age <= 2 * x.interval)
            self._namesakes |= {name: now + LASTING_ROUNDS for name in names if names[name] > 1}

    def why_unsettled(self) -> str:
        if self._namesakes:
            return f"two robots have the name {some(self.namesakes)}"
        if self.other_settings:
            return f"other settings on {some(self.other_settings)}"
        if len(self._refused) > self._neighbors:
            names = some(each.name for each in self._refused.values())
            return f"at least half of the robots heard are no match: {names}"
        return ""
