"""The names behind the votes' ids. Each packet carries one, besides its sender's."""

from collections import deque

from dmed_ros.consensus.rules.census.message import robot_id
from dmed_ros.consensus.rules.census.table import Table
from dmed_ros.limits import MAX_VOTES


class Names:
    def __init__(self, own: str) -> None:
        self._by_id = {robot_id(own): own}
        self._known = {own, ""}
        self._waiting: deque[str] = deque()

    def of(self, robot: int) -> str:
        return self._by_id.get(robot) or f"#{robot:08x}"

    def learn(self, name: str) -> None:
        if name not in self._known and len(self._known) <= 2 * MAX_VOTES:
            self._known.add(name)
            self._by_id[robot_id(name)] = name
            self._waiting.appendleft(name)

    def next_to_send(self, table: Table) -> str:
        """Those just learned come first, and then each in turn. Those not in the table go."""
        if not self._waiting:
            robots = table.votes["robot"].tolist()
            self._by_id = {robot: self._by_id[robot] for robot in robots if robot in self._by_id}
            self._known = {"", *self._by_id.values()}
            self._waiting.extend(self._by_id.values())
        return self._waiting.popleft()
