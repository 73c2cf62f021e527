"""Two robots that share one row of the table, because they have one name."""

from dmed_ros.consensus.rules.census.table import Table
from dmed_ros.limits import MAX_VOTES

OVERLAP_ROUNDS = 3  # beyond the links' delay, which the votes' ages leave out


class Twins:
    """After a restart two starts are heard too. But the old one casts no vote after the new one."""

    def __init__(self) -> None:
        self._found: dict[int, int] = {}  # each robot's id, and when it last showed two
        # For an id and two starts: when both had cast a vote, and when they were last heard.
        self._pairs: dict[tuple[int, ...], tuple[int, int]] = {}

    def after_round(self, table: Table) -> list[int]:
        """Return the ids that two robots have."""
        if not (len(table.rivals) or self._pairs):
            return []
        now, delay = table.now, table.round_trip or 0
        rows = table.votes["robot"][:-1].searchsorted(table.rivals["robot"])
        for rival, row in zip(table.rivals, rows, strict=True):
            robot, starts = int(rival["robot"]), (rival["start"], table.votes["start"][row])
            if starts[0] != starts[1] and len(self._pairs) < MAX_VOTES:
                casts = (now - 1 - int(rival["age"]), int(table.notes["cast_at"][row]))
                key = (robot, *sorted(map(int, starts)))
                both_at, _ = self._pairs.get(key, (max(casts), now))
                self._pairs[key] = (both_at, now)
                if min(casts) > both_at + OVERLAP_ROUNDS + delay:
                    self._found[robot] = now
        oldest = now - table.timeout()
        self._pairs = {key: pair for key, pair in self._pairs.items() if pair[1] > oldest}
        self._found = {robot: at for robot, at in self._found.items() if at > oldest}
        return list(self._found)
