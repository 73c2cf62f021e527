"""Which records go into a packet, within its size."""

from collections.abc import Iterable

from dmed_ros.gossip.source import Held
from dmed_ros.wire.bulletin import write_entry

Queue = dict[Held, None]  # in order, and quick to leave

_SMALLEST_ENTRY = 13
_CALM_FIRST_PACKETS = 3  # in one of so many the calm records go first, or news could starve them


class Outbox:
    """News goes before calm records, and either before repeats. A newer version keeps its place.

    With `strict_turns` there is one queue. If news went first, a liar could always have some.
    """

    def __init__(self, room: int, strict_turns: bool) -> None:
        self.room = room  # in a packet, for entries
        one: Queue = {}
        self._queues = [one if strict_turns else {} for _ in range(4)]
        self._news, self._calm, self._news_again, self._calm_again = self._queues
        self._packets = 0

    @property
    def has_news(self) -> bool:
        """That has not been sent yet."""
        return bool(self._news)

    @property
    def is_pressing(self) -> bool:
        """Whether a packet should go in this round."""
        is_full = len(self._calm) * _SMALLEST_ENTRY > self.room
        return bool(self._news or self._news_again or is_full)

    def add(self, held: Held, is_pressing: bool) -> None:
        queue = held.queue
        held.sent = 0
        if queue is self._news:
            return
        held.queue = self._news if is_pressing or queue is self._news_again else self._calm
        if queue is not held.queue:
            if queue is not None:
                del queue[held]
            held.queue[held] = None

    def remove(self, records: Iterable[Held]) -> None:
        for held in records:
            if held.queue is not None:
                del held.queue[held]
                held.queue = None

    def first_of(self, records: Iterable[Held]) -> Held | None:
        """One that has not been sent yet, and news if there is any."""
        unsent = [held for held in records if held.queue is not None and not held.sent]
        return max(unsent, key=lambda held: held.queue is self._news, default=None)

    def fill(
        self, first: Held, spares: Iterable[Held], now: int, repeats: tuple[int, int]
    ) -> list[bytes]:
        """Return a packet's entries. `repeats` are the sends that news and calm records get."""
        self._packets += 1
        queues = self._queues
        if self._packets % _CALM_FIRST_PACKETS == 0:
            queues = [self._calm, *queues]
        room, entries = self.room, dict[Held, bytes]()
        for queue in ([first], *queues, spares):
            for held in queue:
                if held in entries:
                    continue
                entry = write_entry(held.data, now - held.written_at, held.is_news)
                if len(entry) > room:
                    if len(entry) > self.room:  # its author has larger packets
                        entries[held] = b""
                        continue
                    break
                entries[held] = entry
                room -= len(entry)
        self._count_sends(entries, *repeats)
        return list(entries.values())

    def _count_sends(self, records: Iterable[Held], of_news: int, of_calm: int) -> None:
        news, news_again, calm_again = self._news, self._news_again, self._calm_again
        for held in records:
            if (queue := held.queue) is None:
                continue
            del queue[held]
            held.sent += 1
            if queue is news or queue is news_again:
                held.queue = queue = news_again if held.sent < of_news else None
            else:
                held.queue = queue = calm_again if held.sent < of_calm else None
            if queue is not None:
                queue[held] = None
