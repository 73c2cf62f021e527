"""Whether the group's value has just jumped, before all votes show it."""

from collections.abc import Sequence

from dmed_ros.consensus.rules.census.message import SURPRISED
from dmed_ros.consensus.rules.census.table import Entry, Table


class Steps:
    """What one round's votes show of a step: a restart of the average, or a surprising reading."""

    def __init__(self, table: Table, voters: Sequence[Entry]) -> None:
        self._voters = len(voters)
        self._surprised = [entry.vote for entry in voters if entry.vote.flags & SURPRISED]
        self._stepped = 0
        self.outdated: set[int] = set()  # the robots whose votes are probably from before a step

        recent = [entry for entry in voters if entry.stepped_at or entry.vote.flags & SURPRISED]
        if len(recent) < 2:
            return
        cast = {entry.vote.robot: table.earliest_cast(entry) for entry in voters}
        oldest, times = min(cast.values()), {}
        for entry in recent:
            if entry.stepped_at and entry.stepped_at <= oldest:
                entry.stepped_at = None  # every vote is newer
            if entry.vote.flags & SURPRISED:
                times[entry.vote.robot] = entry.cast_at
            elif entry.stepped_at:
                times[entry.vote.robot] = entry.stepped_at
                self._stepped += 1
        first = min(times.values(), default=oldest)
        older = {robot for robot, at in cast.items() if at < first and robot not in times}
        if _are_many(len(times), len(voters) - len(older)):
            self.outdated = older

    def is_under_way(self, field: int) -> bool:
        """Whether the readings that are held back should count already."""
        offsets = [vote.latest[field] - vote.values[field] for vote in self._surprised]
        alike = max(sum([x > 0 for x in offsets]), sum([x < 0 for x in offsets]))
        return alike > 0 and _are_many(alike + self._stepped, self._voters)


def _are_many(count: int, among: int) -> bool:
    """Too many to be spikes. Not half, because broken sensors take no part in a step."""
    return count >= 2 and 3 * count > among
