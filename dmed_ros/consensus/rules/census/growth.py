"""Whether a table has stopped growing, so that its votes are the whole group's."""

from collections.abc import Sequence

from dmed_ros.consensus.rules.census.message import Message
from dmed_ros.consensus.rules.census.table import Table

TURNOVER = 0.05  # the share of a complete table that may be new


class Growth:
    def __init__(self) -> None:
        self.complete = False  # by this robot's own account
        self.vouched_for = False  # by a neighbor's, which spares a robot that joins the wait
        self._recent: dict[int, tuple[int, bool]] = {}  # by robot: when it came, and if it is new

    def watch(self, table: Table, known: int, neighbors: Sequence[Message]) -> None:
        now = table.now
        for entry in table.arrivals:
            self._recent[entry.vote.robot] = (now, now - entry.first_at <= table.timeout_rounds)
        table.arrivals.clear()

        # On slow links the next votes take longer to come. Until one comes back, assume the worst.
        delay = table.timeout_rounds if table.round_trip is None else table.round_trip
        since = now - table.patience() - min(delay, table.timeout_rounds)
        recent = self._recent = {k: each for k, each in self._recent.items() if each[0] > since}
        # One robot that keeps coming back must not hold up the rest.
        count = len(recent) - (not all(is_new for _, is_new in recent.values()))
        self.complete = since > 0 and count <= TURNOVER * known * self.complete
        self.vouched_for = any(each.complete and each.known >= known for each in neighbors)
