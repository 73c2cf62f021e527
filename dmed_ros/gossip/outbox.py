"""Which records go into a packet, within its size."""

from collections.abc import Iterable, Iterator, Set
from itertools import chain, zip_longest
from operator import attrgetter

from dmed_ros.gossip.source import NEVER, Held
from dmed_ros.wire.bulletin import mark, write_entry
from dmed_ros.wire.keys import HEARTBEAT, RULE_KEYS
from dmed_ros.wire.record import Record

Queue = dict[Held, None]  # in order, and quick to leave

HEARTBEAT_SHARE = 2 / 3  # of the places, under strict turns

_SMALLEST_ENTRY = 13
_FIRST_VERSIONS = 2  # of a vote: the very first may only say that a reading is awaited
_OWN_SENDS = 4  # in a row, of a robot's own word to the fleet under strict turns
_CALM_FIRST_PACKETS = 4  # in one of so many a rule's news goes last, or it could starve the rest
# Where repeats compete for room, each send so far puts the next one off by so many rounds.
_HEARTBEAT_DELAY, _OTHER_DELAY = 2, 3
_DUE = attrgetter("due")


class Outbox:
    """News goes first, then calm records, and then repeats.

    If news went first, a liar could always have some. So with `main_keys` there are strict turns:
    new heartbeats have two places in three, and those few keys three quarters of the rest, of
    which repeats get a quarter. Only an author's first votes go ahead, which no liar can repeat.
    """

    def __init__(self, room: int, main_keys: Set[int]) -> None:
        self.room = room  # in a packet, for entries
        self.is_air_full = False  # so that heartbeats' repeats too have to get past the news
        self._main_keys, self._strict_turns = main_keys, bool(main_keys)
        self._calm: Queue = {}
        self._news: Queue = {}
        self._other_news: Queue = {}  # the fleet's or, under strict turns, that of other keys
        self._again: Queue = {}
        self._first_votes: Queue = {}
        self._went_ahead: set[tuple[int, int, int]] = set()  # authors, keys and versions
        self._packets = self._now = 0
        self._owes_news = False  # repeats

    @property
    def has_news(self) -> bool:
        """That has not been sent yet. Under strict turns, all that waits counts."""
        is_waiting = self._strict_turns and (self._first_votes or self._calm or self._again)
        return bool(self._news or self._other_news or is_waiting)

    @property
    def has_unsent(self) -> bool:
        return self.has_news or bool(self._calm)

    @property
    def is_pressing(self) -> bool:
        """Whether a packet should go in this round."""
        return self.has_news or self._owes_news or len(self._calm) * _SMALLEST_ENTRY > self.room

    def add(self, held: Held, is_pressing: bool) -> None:
        """A newer version keeps the place of one that has not been sent."""
        queue = held.queue
        # A vote's small change takes over the repeats that its news is still owed.
        is_owed = (
            queue is not None
            and held.is_pressing
            and (held.record.key != HEARTBEAT or not held.sent)
        )
        if self._strict_turns and (held.sent or queue is None):
            held.due = self._now
        held.sent = held.sent if is_owed and not is_pressing else 0
        held.is_pressing = is_pressing or is_owed
        key = held.record.key
        if self._strict_turns:
            target = self._strict_queue(key)
            if self._goes_ahead(held.record) or queue is self._first_votes:
                target = self._first_votes
        elif held.is_pressing:
            target = self._news if key & 1 == RULE_KEYS else self._other_news
        else:
            target = self._calm
        if queue is not target:
            if queue is not None:
                del queue[held]
            held.queue, target[held] = target, None

    def _goes_ahead(self, record: Record) -> bool:
        author, _, key, version, _ = record
        is_vote = key in self._main_keys and key & 1 == RULE_KEYS
        if not is_vote or version > _FIRST_VERSIONS or (author, key, version) in self._went_ahead:
            return False
        self._went_ahead.add((author, key, version))
        return True

    def _strict_queue(self, key: int) -> Queue:
        if key == HEARTBEAT:
            return self._calm
        return self._news if key in self._main_keys else self._other_news

    def remove(self, records: Iterable[Held]) -> None:
        for held in records:
            if held.queue is not None:
                del held.queue[held]
                held.queue = None

    def first_of(self, records: Iterable[Held]) -> Held | None:
        """One that has not been sent yet, and news if there is any."""
        unsent = [held for held in records if held.queue is not None and not held.sent]
        return max(unsent, key=attrgetter("is_pressing"), default=None)

    def fill(
        self, first: Held, spares: Iterable[Held], now: int, repeats: tuple[int, int]
    ) -> dict[Held, bytes]:
        """Return a packet's entries. `repeats` are the sends of most, and of a rule's news.

        `first` has to make way if it is no news, and the next record fits only alone.
        """
        self._packets, self._now = self._packets + 1, now
        room, entries = self.room, dict[Held, bytes]()
        for queue in chain([[first]], self._in_order(), [spares]):
            for held in queue:
                if held in entries:
                    continue
                entry = write_entry(held.data, mark(now - held.written_at, held.is_news))
                if len(entry) > self.room:  # its author has larger packets
                    entry = b""
                elif len(entry) > room:
                    if not (len(entries) == 1 and first in entries and first.sent and held.queue):
                        break
                    room += len(entries.pop(first))
                entries[held] = entry
                room -= len(entry)
            if room < _SMALLEST_ENTRY:
                break
        self._count_sends(entries, first.record.author, repeats)
        return entries

    def _in_order(self) -> Iterator[Iterable[Held]]:
        if self._strict_turns:
            main = _in_turns(self._news, 3, sorted(self._again, key=_DUE), self._packets // 4)
            rest = _in_turns(main, 3, sorted(self._other_news, key=_DUE), self._packets // 3)
            usual = _in_turns(self._calm, 2, rest, self._packets)
            yield _in_turns(self._first_votes, 1, usual, self._packets)
            return
        is_news_first = self._packets % _CALM_FIRST_PACKETS > 0
        yield from [self._news] * is_news_first
        yield from (self._calm, self._other_news)
        again = sorted(self._again, key=_DUE)  # only now: a full packet needs none
        if not is_news_first:
            if self.is_air_full:
                yield (held for held in again if held.due >= 0)  # all but a rule's news
            yield self._news
        yield again

    def _count_sends(self, records: Iterable[Held], own: int, repeats: tuple[int, int]) -> None:
        now = self._now
        for held in records:
            if (queue := held.queue) is None:
                continue
            del queue[held]
            held.sent = sent = held.sent + 1
            key = held.record.key
            is_rule = key != HEARTBEAT and key & 1 == RULE_KEYS
            is_rule_news = is_rule and held.is_pressing
            if sent >= repeats[is_rule_news]:
                held.queue = None
                continue
            is_other = self._strict_turns and self._strict_queue(key) is self._other_news
            again = self._other_news if is_other else self._again
            held.queue, again[held] = again, None
            delay = _HEARTBEAT_DELAY if key == HEARTBEAT else _OTHER_DELAY
            if is_other and not is_rule and held.record.author == own and sent < _OWN_SENDS:
                held.due = NEVER  # the queue of others' repeats can outlast a list of members
            elif self._strict_turns:  # the many late repeats must not hold up the first
                held.due = now + sent**2 * (1 if is_rule else delay)
            elif is_rule_news:
                held.due = NEVER + sent  # before all else, and first what has been sent least
            else:
                held.due = now + sent * delay
        self._owes_news = any(map(attrgetter("is_pressing"), self._again))


def _in_turns(many: Iterable[Held], places: int, few: Iterable[Held], shift: int) -> Iterator[Held]:
    """So many `places` for the first, and then one for the second."""
    turns = [iter(many)] * places
    turns.insert(shift % (places + 1), iter(few))
    return filter(None, chain.from_iterable(zip_longest(*turns)))
