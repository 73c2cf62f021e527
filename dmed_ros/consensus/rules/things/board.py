"""The claims that gossip holds, by the things that they are about."""

import math

import numpy as np

from dmed_ros.consensus.rules.census.feed import NamedFeed
from dmed_ros.consensus.rules.census.table import Flags
from dmed_ros.consensus.rules.census.vote import Votes, vote_type
from dmed_ros.consensus.rules.things.claim import IN_VIEW, Claim, read_claim
from dmed_ros.consensus.rules.things.verdict import Times
from dmed_ros.consensus.spaces import Space
from dmed_ros.fleet.fleet import Fleet
from dmed_ros.gossip.source import LOST, OVERDUE, Source
from dmed_ros.wire.keys import HEARTBEAT, RULE_KEYS


class Board:
    def __init__(self, feed: NamedFeed, fleet: Fleet, space: Space) -> None:
        self.due: dict[str, None] = {}  # the keys whose votes have changed, in order
        self._feed, self._gossip, self._fleet, self._space = feed, feed.gossip, fleet, space
        self._is_stationary, self._fields = feed.definition.is_stationary, feed.definition.fields
        self._slots: dict[str, dict[Source, int]] = {}  # by key: where each robot's claim lies
        self._keys: dict[Source, dict[int, str]] = {}  # and the other way round
        self._voters: set[Source] = set()
        self._overdue: set[Source] = set()
        self._lacking: set[Source] = set()

    def follow(self) -> None:
        """Call once a round."""
        feed = self._feed
        for source, slot in dict.fromkeys(feed.updated_things):
            self._file(source, slot)
        feed.updated_things.clear()
        if self._gossip.is_surveyed or feed.updated:
            feed.updated.clear()
            self._survey()

    def review_all(self) -> None:
        self.due |= dict.fromkeys(self._slots)

    def _claim(self, source: Source, slot: int) -> Claim | None:
        body = source.body(slot)
        is_ours = body and body[0] == self._feed.places.get(source)
        return read_claim(body, self._space, self._fields) if is_ours else None

    def _file(self, source: Source, slot: int) -> None:
        self._remove(source, slot)
        if claim := self._claim(source, slot):
            self._slots.setdefault(claim.key, {})[source] = slot
            self._keys.setdefault(source, {})[slot] = claim.key
            self.due[claim.key] = None

    def _remove(self, source: Source, slot: int) -> None:
        key = self._keys.get(source, {}).pop(slot, None)
        if key is not None and self._slots.get(key, {}).get(source) == slot:
            del self._slots[key][source]
            self.due[key] = None
            if not self._slots[key]:
                del self._slots[key]

    def _survey(self) -> None:
        gossip, feed = self._gossip, self._feed
        for source in [x for x in self._keys if gossip.roll.sources.get(x.id) is not x]:
            for slot in [*self._keys[source]]:
                self._remove(source, slot)
            del self._keys[source]
        robots = [x for x in gossip.roll.current.values() if not feed.is_outside(x)]
        voters = {source for source in robots if self._may_vote(source)}
        overdue = {x for x in voters if x.presence is OVERDUE and not self._is_stationary}
        lacking = set(gossip.lacks(RULE_KEYS)).intersection(robots)
        lacking |= {x for x in robots if x.is_alive and x not in voters}
        lacking = set() if gossip.trust else lacking  # a liar could always say so
        if (voters, overdue, lacking) != (self._voters, self._overdue, self._lacking):
            self._voters, self._overdue, self._lacking = voters, overdue, lacking
            self.review_all()

    def _may_vote(self, source: Source) -> bool:
        """A sighting counts for as long as its robot is a member, and has a clock to date it."""
        if source not in self._feed.places or (source.two_faces and source is not self._gossip.own):
            return False
        if not self._is_stationary:
            return source.is_alive
        members, is_lost = self._fleet.members, source.presence is LOST
        is_member = is_lost and members is not None and members.seat_of(source) is not None
        return (source.is_alive or is_member) and bool(source.heartbeat.clock)

    def take(
        self, key: str, round_seconds: float
    ) -> tuple[list[Source], Votes, Times | None, Flags, int]:
        """The robots that vote on a key, by rising author, and what a `Judge` needs of them."""
        del self.due[key]
        slots = self._slots.get(key, {})
        found = {x: self._claim(x, slot) for x, slot in slots.items() if x in self._voters}
        claims = {x: claim for x in sorted(found, key=lambda x: x.author) if (claim := found[x])}
        votes = np.array([claim.vote for claim in claims.values()], vote_type(self._fields))
        times = None
        if self._is_stationary and claims:
            clocks = np.array([self._clock(source, round_seconds) for source in claims])
            since, seen = np.array([claim[-2:] for claim in claims.values()], float).T
            times = Times(since - clocks, np.where(seen == IN_VIEW, math.inf, seen - clocks))
        overdue = np.array([source in self._overdue for source in claims])
        return list(claims), votes, times, overdue, len(self._lacking - claims.keys())

    def _clock(self, source: Source, round_seconds: float) -> float:
        """What another robot's reads now."""
        rounds = self._gossip.now - source.held[HEARTBEAT].written_at
        return source.heartbeat.clock + 10 * round_seconds * rounds

    def age_seconds(self, source: Source, key: str, round_seconds: float) -> float:
        """Since another robot last saw a thing."""
        slot = self._slots.get(key, {}).get(source)
        claim = self._claim(source, slot) if slot else None
        if claim is None or claim.seen == IN_VIEW or HEARTBEAT not in source.held:
            return (self._gossip.now - source.lived_at) * round_seconds
        return max(self._clock(source, round_seconds) - claim.seen, 0) / 10
