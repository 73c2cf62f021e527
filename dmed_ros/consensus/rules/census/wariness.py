"""With keys, the doubts that count: none that liars alone could keep up (docs/liars.md)."""

from collections.abc import Sequence

from dmed_ros.consensus.rules.census.doubt import MISSING, STEPPING, could_move
from dmed_ros.consensus.rules.census.table import Table, count
from dmed_ros.consensus.rules.census.vote import AWAITED, HAS_READ, SURPRISED
from dmed_ros.consensus.spaces import Statistic
from dmed_ros.gossip.gossip import Gossip
from dmed_ros.gossip.source import ENDED
from dmed_ros.limits import FIRST_READING_SECONDS

LEAST_WAIT_ROUNDS = 10
STEPPED_SHARE = 0.9  # of the votes: once they have followed a step, it is over
DOUBT_EARNED = 0.25  # of each round without a doubt, for which it may unsettle the robot later


class _Allowance:
    """For a doubt that liars could raise: how long it has kept the robot unsettled."""

    def __init__(self) -> None:
        self._spent_rounds = 0.0

    def admits(self, is_raised: bool, most_rounds: float) -> bool:
        """Call once a round."""
        if not is_raised:
            self._spent_rounds = max(self._spent_rounds - DOUBT_EARNED, 0.0)
            return False
        counts = self._spent_rounds < most_rounds
        self._spent_rounds += counts
        return counts


class Wariness:
    def __init__(self, gossip: Gossip, table: Table) -> None:
        assert gossip.trust is not None
        self.why_not = ""
        self.has_waited = False  # for the votes that were missing at first
        self._gossip, self._table = gossip, table
        self._roster = len(gossip.trust.signer.keyring.names)
        self._rounds_with_quorum = self._rounds_without = self._rounds_with_all = 0
        self._for_steps, self._for_readings = _Allowance(), _Allowance()

    def quorum(self) -> int:
        """Half of the roster. A robot can take only itself out of the count."""
        table = self._table
        has_no_sensor = (
            table.alive & table.heard & (table.votes["flags"] & (HAS_READ | AWAITED) == 0)
        )
        out = sum(
            bool(source.two_faces or source.presence is ENDED or idle)
            for source, idle in zip(table.sources, has_no_sensor.tolist(), strict=True)
        )
        return (self._roster - out + 1) // 2

    def watch(
        self,
        has_quorum: bool,
        statistic: Statistic,
        estimate: Sequence[float],
        crossing_rounds: int,
        round_seconds: float,
    ) -> None:
        """Call once a round."""
        table, patience = self._table, LEAST_WAIT_ROUNDS + crossing_rounds
        self._wait(has_quorum, patience)
        awaited = table.awaiting * has_quorum
        could = awaited > 0 and could_move(table.votes[table.voting], statistic, estimate, awaited)
        is_awaiting = self._for_readings.admits(could, FIRST_READING_SECONDS / round_seconds)
        is_stepping = self._for_steps.admits(self._shows_step(patience), patience)
        self.why_not = STEPPING * is_stepping or MISSING * is_awaiting

    def _wait(self, has_quorum: bool, patience: int) -> None:
        """Liars may be the first to arrive, so missing votes get the time to cross the group."""
        table, pace = self._table, self._gossip.pace
        caught = sum(bool(source.two_faces) for source in table.sources)
        has_all = count(table.alive) - table.unheard + caught >= self._roster
        self._rounds_without = (self._rounds_without + 1) * (not has_quorum)
        # In a shorter lapse the overdue votes still count, until their next heartbeats are here.
        holds = self._rounds_without <= pace.timeout - pace.lease
        self._rounds_with_quorum = (self._rounds_with_quorum + has_quorum) * holds
        self._rounds_with_all = (self._rounds_with_all + 1) * has_all
        is_over = self._rounds_with_quorum > patience or self._rounds_with_all > LEAST_WAIT_ROUNDS
        self.has_waited = holds and (self.has_waited or (has_quorum and is_over))

    def _shows_step(self, patience: int) -> bool:
        """More than half of the votes have to show it, so that a sound one is among them."""
        table, since = self._table, self._gossip.now - patience
        table.stepped_at = {author: at for author, at in table.stepped_at.items() if at > since}
        surprised = table.voting & (table.votes["flags"] & SURPRISED > 0)
        rows = table.rows_of(list(table.stepped_at))
        followed = count(table.voting[rows] & ~surprised[rows])
        shows = 2 * (count(surprised) + followed) > table.voters
        return shows and followed < STEPPED_SHARE * table.voters
