"""When a robot with keys is settled. No reason against it can be kept up by liars alone."""

from dmed_ros.consensus.rules.census.doubt import MISSING
from dmed_ros.consensus.rules.census.message import SURPRISED
from dmed_ros.consensus.rules.census.signed.table import SignedTable
from dmed_ros.consensus.rules.census.table import OVERDUE_GAPS, OVERDUE_ROUNDS
from dmed_ros.consensus.rules.census.tally import count
from dmed_ros.limits import FIRST_READING_SECONDS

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


class Settling:
    def __init__(self) -> None:
        self.why_not = "votes are still arriving"
        self.stepping = False
        self._rounds_with_quorum = self._rounds_with_all = 0
        self._has_waited = False
        self._for_steps, self._for_readings = _Allowance(), _Allowance()
        self._awaiting = False

    def watch_awaited(self, could_move: bool, round_seconds: float) -> None:
        """Before `judge`: whether the readings that robots say they await could move it far."""
        most_rounds = FIRST_READING_SECONDS / round_seconds
        self._awaiting = self._for_readings.admits(could_move, most_rounds)

    def judge(self, table: SignedTable, why_no_quorum: str, turn_rounds: int) -> None:
        self._wait(table, not why_no_quorum, turn_rounds)
        self._watch_steps(table)
        lately = table.now - (OVERDUE_GAPS * table.notes["gap"]).clip(OVERDUE_ROUNDS)
        if why_no_quorum:
            self.why_not = why_no_quorum
        elif count(table.notes["alive"] & (table.notes["cast_at"] >= lately)) < 2:
            self.why_not = "alone"
        elif not self._has_waited:
            self.why_not = "votes are still arriving"
        else:
            self.why_not = "a step is not yet confirmed" * self.stepping or MISSING * self._awaiting

    def _wait(self, table: SignedTable, has_quorum: bool, turn_rounds: int) -> None:
        """Liars may be the first to arrive, so missing votes get the time to cross the group."""
        self._rounds_with_quorum = (self._rounds_with_quorum + 1) * has_quorum
        self._rounds_with_all = (self._rounds_with_all + 1) * (table.voting | table.excluded).all()
        self._has_waited = has_quorum and (
            self._has_waited
            or self._rounds_with_quorum > table.patience
            or self._rounds_with_all > OVERDUE_ROUNDS + turn_rounds
        )

    def _watch_steps(self, table: SignedTable) -> None:
        """More than half of the votes have to show a step, so that a sound one is among them."""
        voters = count(table.voting)
        surprised = table.voting & (table.votes["flags"] & SURPRISED > 0)
        stepped = table.voting & (table.now - table.notes["stepped_at"] < table.patience)
        shows = 2 * count(surprised | stepped) > voters
        is_raised = shows and count(stepped & ~surprised) < STEPPED_SHARE * voters
        self.stepping = self._for_steps.admits(is_raised, table.patience)
