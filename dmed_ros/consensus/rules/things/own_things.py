"""A robot's own votes on things: which keys it keeps, and when each vote is sent."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from dmed_ros.consensus.rules.census.feed import NamedFeed
from dmed_ros.consensus.rules.census.news import NEWS_ERRORS, Change, change_of, least_news
from dmed_ros.consensus.rules.census.own_vote import OwnVote
from dmed_ros.consensus.rules.census.vote import SURPRISED, SURPRISED_AGAIN, Vote
from dmed_ros.consensus.rules.things.claim import IN_VIEW, Claim, read_claim
from dmed_ros.consensus.rules.things.sightings import Sightings, Slack
from dmed_ros.consensus.spaces import Space
from dmed_ros.limits import MAX_THINGS
from dmed_ros.wire.keys import FIRST_THING

IN_VIEW_TENTHS = 20  # of a second, within which sightings follow each other while it is in view
KEPT_TENTHS = 50  # for which a key that has been seen does not make way for a new one
NEWS_A_ROUND = 10  # more go as small changes, so that later news can overtake them
SMALL_CHANGES = 20  # of a whole fleet, in a beat
MANY_KEYS = 10  # from which on news has to be larger, or noise alone would fill the air


class Slots:
    """The record keys for things. One that is given back is used again, so memory stays flat."""

    def __init__(self) -> None:
        self.free = [*range(FIRST_THING, FIRST_THING + 2 * MAX_THINGS, 2)][::-1]


@dataclass(slots=True)
class _Own:
    slot: int
    vote: Sightings | OwnVote
    frame: int
    seen: int
    is_in_view: bool = False
    sent: Claim | None = None


class OwnThings:
    """Times are in tenths of a second."""

    def __init__(self, feed: NamedFeed, slots: Slots, space: Space, slack: Slack) -> None:
        self.refused = self.displaced = 0  # keys, at the limit
        self._feed, self._gossip, self._slots = feed, feed.gossip, slots
        self._space, self._slack, self._fields = space, slack, feed.definition.fields
        self._is_stationary = feed.definition.is_stationary
        self._things: dict[str, _Own] = {}  # the one that was seen last comes last
        # In order, and quick to leave:
        self._changed: dict[str, None] = {}
        self._small: dict[str, None] = {}
        self._watched: dict[str, None] = {}  # in view, or with a reading that is held back

    def __len__(self) -> int:
        return len(self._things)

    def __contains__(self, key: object) -> bool:
        return key in self._things

    def seen(self, key: str) -> int:
        return self._things[key].seen if key in self._things else 0

    def see(self, key: str, point: Sequence[float], frame: int, now: int, memory: int) -> None:
        if key in self._things and self._things[key].frame != frame:
            self.drop(key)
        if (own := self._things.pop(key, None) or self._admit(frame, now)) is None:
            return
        self._things[key], gap, own.seen = own, now - own.seen, now
        if isinstance(own.vote, OwnVote):
            own.vote.absorb(point, memory)
            if own.sent is None or not own.vote.is_near_last_cast(self._least_change(own.vote)):
                self._changed[key] = None
            return
        own.vote.add(point, now)
        if own.vote.has_changed:
            self._changed[key] = None
        if not own.is_in_view:
            own.is_in_view, self._small[key] = 0 < gap <= IN_VIEW_TENTHS, None
            self._watched[key] = None

    def _admit(self, frame: int, now: int) -> _Own | None:
        if not self._slots.free:
            oldest = next(iter(self._things), None)
            if oldest is None or now - self._things[oldest].seen < KEPT_TENTHS:
                self.refused += 1
                return None
            self.displaced += 1
            self.drop(oldest)
        space, fields = self._space, self._fields
        is_stationary = self._is_stationary
        vote = Sightings(space, self._slack, fields) if is_stationary else OwnVote(fields, space)
        return _Own(self._slots.free.pop(), vote, frame, now)

    def drop(self, *keys: str) -> None:
        for key in keys:
            if own := self._things.pop(key, None):
                self._slots.free.append(own.slot)
                for waiting in (self._changed, self._small, self._watched):
                    waiting.pop(key, None)
                if own.sent:
                    self._gossip.publish(own.slot, b"", is_news=len(keys) <= NEWS_A_ROUND)

    def drop_all(self) -> None:
        self.drop(*self._things)

    def cast(self, now: int, at_beat: bool) -> None:
        """Call once a round."""
        if at_beat or not self._is_stationary:
            self._watch(now)
        news = 0
        for key in self._changed:
            own, claim = self._things[key], self._claim(key)
            change = self._change_of(own, claim)
            if change is Change.NEWS:
                news += 1
                self._publish(own, claim, is_news=news <= NEWS_A_ROUND)
            elif change:
                self._small[key] = None
        self._changed = {}
        share = max(SMALL_CHANGES // len(self._gossip.roll.here), 1)
        for key in [*islice(self._small, share * at_beat)]:
            self._publish(self._things[key], self._claim(key), is_news=False)

    def _watch(self, now: int) -> None:
        for key in [*self._watched]:
            own = self._things[key]
            if isinstance(own.vote, OwnVote):
                changes = own.vote.changes
                own.vote.end_round()
                if own.vote.changes != changes:
                    self._changed[key] = None
            elif now - own.seen > IN_VIEW_TENTHS:
                del self._watched[key]
                own.is_in_view, self._small[key] = False, None

    def _claim(self, key: str) -> Claim:
        own = self._things[key]
        if isinstance(own.vote, Sightings):
            seen = IN_VIEW if own.is_in_view else own.seen
            return Claim(key, own.vote.cast(own.frame), own.vote.since, seen)
        vote = own.vote.cast(0, own.frame)
        if vote.flags & SURPRISED:
            self._watched[key] = None
        else:
            self._watched.pop(key, None)
        if vote.flags & SURPRISED_AGAIN:
            return Claim(key, vote)
        return Claim(key, vote._replace(flags=vote.flags & ~SURPRISED, latest=vote.values))

    def _least_change(self, vote: Sightings | OwnVote) -> float:
        """In standard errors."""
        is_still = isinstance(vote, Sightings) or vote.is_still
        crowding = NEWS_ERRORS * (len(self._things) >= MANY_KEYS)
        return least_news(is_still, self._gossip.pace.stretch) + crowding

    def _change_of(self, own: _Own, claim: Claim) -> Change:
        if own.sent is None or own.sent.since != claim.since:
            return Change.NEWS
        sent: Vote = own.sent.vote
        limits = self._least_change(own.vote), self._gossip.pace.stretch
        change = change_of(sent, claim.vote, self._space, sent.values, *limits)
        is_same_place = self._is_stationary and sent[:2] == claim.vote[:2]
        return min(change, Change.SMALL) if is_same_place else change

    def _publish(self, own: _Own, claim: Claim, is_news: bool) -> None:
        self._small.pop(claim.key, None)
        body = claim.packed(self._feed.place)
        if body != self._gossip.own.body(own.slot):
            self._gossip.publish(own.slot, body, is_news)
        own.sent = read_claim(body, self._space, self._fields)
        if isinstance(own.vote, OwnVote):
            own.vote.note_cast()
