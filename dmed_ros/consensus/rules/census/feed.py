"""Where one quantity's records lie among those that gossip holds of each robot."""

from dmed_ros.consensus.rules.census.definition import Definition, read_definition
from dmed_ros.errors import some
from dmed_ros.gossip.gossip import Gossip
from dmed_ros.gossip.heartbeat import read_name
from dmed_ros.gossip.source import Held, Source
from dmed_ros.wire.keys import BLOCK, DEFINITION, FIRST_THING, NAME, RESET, VOTE, is_of_thing
from dmed_ros.wire.record import varint_at


class Feed:
    """That of a robot's one quantity with no name, which has the same keys on every robot."""

    code = place = 0  # of its name, and among the own quantities

    def __init__(self, gossip: Gossip) -> None:
        self.updated: list[Source] = []  # whose votes have changed
        self.epoch = 0  # the most resets that anyone has counted
        self.gossip = gossip

    def own_key(self, key: int) -> int:
        return BLOCK * self.place + key

    def note(self, source: Source, key: int) -> None:
        """That a record has come."""
        if key % BLOCK == VOTE:
            self.updated.append(source)
        elif key % BLOCK == RESET and not self.gossip.trust:
            self.epoch = max(self.epoch, varint_at(source.body(key), 0)[0] % 2**32)

    def vote_of(self, source: Source) -> Held | None:
        return source.held.get(VOTE)

    def is_outside(self, source: Source) -> bool:
        """Whether a robot is known not to have this quantity."""
        return False

    def frame_of(self, source: Source) -> str:
        return read_name(source.body(NAME))[1]

    def why_in_conflict(self) -> str:
        return ""


def definitions_of(source: Source) -> dict[int, Definition]:
    """By their places."""
    keys = range(BLOCK + DEFINITION, FIRST_THING, BLOCK)
    return {key // BLOCK: read_definition(source.body(key)) for key in keys if key in source.held}


class NamedFeed(Feed):
    """Each robot gives a named quantity a place of its own choice, by its definition."""

    def __init__(self, gossip: Gossip, place: int, definition: Definition) -> None:
        super().__init__(gossip)
        self.code, self.place, self.definition = definition.code, place, definition
        self.is_published = False
        self.updated_things: list[tuple[Source, int]] = []  # and their keys
        self.places: dict[Source, int] = {}  # of the robots whose definition is the own one
        self._theirs: dict[Source, Definition] = {}
        self._differences: dict[Source, str] = {}
        self._known: set[Source] = set()  # whose definitions have all come

    def redefine(self, definition: Definition) -> None:
        self.definition, self.is_published = definition, False
        for source in self.gossip.roll.sources.values():
            self.define(source)

    def define(self, source: Source) -> None:
        """Look at a robot's definitions again."""
        found, old = definitions_of(source), self.places.pop(source, None)
        self._theirs.pop(source, None)
        self._differences.pop(source, None)
        if any(each.count <= len(found) for each in found.values()):
            self._known.add(source)
        for place in [place for place, each in found.items() if each.code == self.code][:1]:
            self._theirs[source] = theirs = found[place]
            if not (difference := theirs.difference(self.definition)):
                self.places[source] = place
            elif theirs.has_read:
                self._differences[source] = difference
        self.updated.append(source)
        if (new := self.places.get(source)) != old and self.definition.has_things:
            self.updated_things += [(source, key) for key in source.held if is_of_thing(key)]
        if new and BLOCK * new + RESET in source.held:
            self.note(source, BLOCK * new + RESET)

    def prune(self) -> None:
        """Drop the robots that gossip has forgotten."""
        sources = self.gossip.roll.sources
        for source in [x for x in (*self._known, *self._theirs) if sources.get(x.id) is not x]:
            self._known.discard(source)
            for table in (self.places, self._theirs, self._differences):
                table.pop(source, None)

    def note(self, source: Source, key: int) -> None:
        if key >= FIRST_THING:
            if self.definition.has_things:
                self.updated_things.append((source, key))
        elif key % BLOCK == DEFINITION:
            self.define(source)
        elif key // BLOCK == self.places.get(source):
            super().note(source, key)

    def vote_of(self, source: Source) -> Held | None:
        place = self.places.get(source)
        return source.held.get(BLOCK * place + VOTE) if place else None

    def is_outside(self, source: Source) -> bool:
        return source not in self.places and (source in self._known or source in self._theirs)

    def frame_of(self, source: Source) -> str:
        return self._theirs[source].frame_id if source in self._theirs else ""

    def differences(self) -> list[str]:
        current = self.gossip.roll.current
        living = (x for x in self._differences if x.is_alive and current.get(x.author) is x)
        return sorted(f"{source.name} has {self._differences[source]}" for source in living)

    def why_in_conflict(self) -> str:
        """A liar can claim any definition. So with keys a few others only count for nothing."""
        if not (self._differences and (found := self.differences())):
            return ""
        is_outvoted = self.gossip.trust and len(found) < sum(x.is_alive for x in self.places)
        return "" if is_outvoted else f"it is defined differently: {some(found, 2)}"
