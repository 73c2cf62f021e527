"""Who is absent from the fleet, and why this part may not go on, in words."""

from collections.abc import Iterable, Sequence

from dmed_ros.errors import some
from dmed_ros.fleet.fleet import Fleet
from dmed_ros.gossip.gossip import Gossip
from dmed_ros.settings.names import natural_order
from dmed_ros.wire.keys import NAME
from dmed_ros.wire.record import author_id

ARRIVING = "votes are still arriving"


class Absence:
    """`expected` are the names of the roster, or of the `fleet` parameter."""

    def __init__(self, gossip: Gossip, fleet: Fleet, expected: Sequence[str]) -> None:
        self._gossip, self._fleet = gossip, fleet
        self.expected = len(expected)
        self._expected = {author_id(name): name for name in expected}
        self._last_names: dict[int, str] = {}  # of the absent, whom gossip forgets in the end

    def name_of(self, author: int) -> str:
        """A roster goes before a robot's own word."""
        source = self._gossip.roll.current.get(author)
        heard = source.name if source and NAME in source.held else self._last_names.get(author)
        return self._expected.get(author) or heard or f"#{author:08x}"

    def names(self, authors: Iterable[int]) -> list[str]:
        return sorted(map(self.name_of, authors), key=natural_order)

    def authors(self) -> set[int]:
        """The absent members, and those who were expected and are not heard."""
        current = self._gossip.roll.current
        unheard = {x for x in self._expected if x not in current or not current[x].is_alive}
        return unheard.union(self._fleet.absent)

    def two_faced(self) -> list[int]:
        return [author for author, source in self._gossip.roll.current.items() if source.two_faces]

    def why_in_conflict(self) -> str:
        """Why the robots heard are not the robots that there are; empty if nothing says so."""
        gossip = self._gossip
        if gossip.later_start or gossip.now - gossip.contradicted_at <= gossip.pace.timeout:
            return "the others do not count this robot's vote"
        if gossip.roll.twins:
            return f"two robots have the name {some(self.names(gossip.roll.twins))}"
        return "the table of votes is full" * (
            gossip.now - gossip.roll.full_at < gossip.pace.timeout
        )

    def why_stopped(self, is_vouched_for: bool = False) -> str:
        """Empty if this part goes on, or if a neighbor vouches for a newcomer that hears a quorum.

        A member needs no such word, which may be from before the others began to miss it.
        """
        fleet = self._fleet
        is_new = fleet.seat is None or (fleet.members is not None and fleet.members.by_name)
        if fleet.goes_on or (fleet.hears_quorum and is_vouched_for and is_new):
            return ""
        if fleet.members is None or fleet.members.is_invitation:
            return ARRIVING
        if fleet.hears_quorum:
            if fleet.seat is not None:
                return "too few members are known to hear this robot"
            return "the fleet has not taken this robot in yet"
        self._last_names = {author: self.name_of(author) for author in fleet.absent}
        if not fleet.absent:
            return "the list of members is changing"
        names = some(sorted(self._last_names.values(), key=natural_order))
        share = f"{len(fleet.absent)} of the fleet's {len(fleet.members.seats)} members"
        return f"{share} are absent, and may be going on without this part: {names}"

    def problems(self) -> dict[str, str]:
        fleet = self._fleet
        if fleet.hears_quorum or not fleet.absent:
            return {}
        remedy = "take them off the roster" if fleet.is_fixed else "call the service dmed/forget"
        return {
            "absent": f"Too many members are absent for this part to go on: "
            f"{some(self.names(fleet.absent))}. If they are gone for good, {remedy}."
        }
