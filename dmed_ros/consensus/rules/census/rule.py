"""The census rule: keep everyone's latest vote, and take the exact median."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from dmed_ros.consensus.frame import Frame
from dmed_ros.consensus.neighborhood import Link
from dmed_ros.consensus.rule import Identity
from dmed_ros.consensus.rules.census.conflicts import Conflicts
from dmed_ros.consensus.rules.census.doubt import why_in_doubt
from dmed_ros.consensus.rules.census.growth import is_complete
from dmed_ros.consensus.rules.census.message import (
    GONE,
    NEEDS_RELAY,
    VOTES,
    Message,
    are_awaited,
    overhead_bytes,
    pack,
    unpack,
    vote_bytes,
    vote_type,
)
from dmed_ros.consensus.rules.census.names import Names
from dmed_ros.consensus.rules.census.outbox import pick_votes
from dmed_ros.consensus.rules.census.settings import CensusSettings
from dmed_ros.consensus.rules.census.steps import Steps, find_steps
from dmed_ros.consensus.rules.census.table import Table
from dmed_ros.consensus.rules.census.tally import Tally, count, spelled
from dmed_ros.consensus.rules.census.twins import Twins
from dmed_ros.limits import MAX_NAME_BYTES, MAX_NEIGHBORS, MAX_VOTES

HEARD_WELL_ROUNDS = 7  # within which a packet has come
UNHEARD_SHARE = 0.1  # of the robots, for whose votes the spare ones in each packet will do
FRAME_ID_ROUNDS = 7  # once in so many, a packet has that in the place of a robot's name


class Census(Tally):
    table: Table

    def __init__(self, settings: CensusSettings, identity: Identity) -> None:
        super().__init__(settings, identity)
        self.table = Table(self.ballot.cast(0), settings.link_timeout_rounds)
        self.names = Names(identity.name)
        self._unread: deque[bytes] = deque(maxlen=MAX_NEIGHBORS)  # even while no round runs
        self._payload = pack(self.table.votes)
        self._needs_relay = False
        self._complete = False  # the table, by this robot's own account
        self._vouched_for = False  # by a neighbor's, which spares a robot that joins the wait
        self._unknown = 0  # robots that a neighbor knows and this one does not
        self._steps: Steps | None = None
        self._conflicts, self._twins = Conflicts(), Twins()
        self._sharing_a_vote: list[str] = []

    def name_of(self, robot: int) -> str:
        return self.names.of(robot)

    def _travel_rounds(self) -> int:
        return int(self.table.votes["age"][self.table.voting].max(initial=0)) + 1

    def hear(self, link: Link, previous: Frame | None) -> None:
        message = link.packet.message
        self._unread.append(message.votes)
        self.names.learn(message.name)
        self.names.learn(link.packet.name)
        link.state = message.frame_id or (link.state if message.has_frame else None)

    def retune(self, settings: CensusSettings) -> None:
        self.settings = settings
        self.table.timeout_rounds = settings.link_timeout_rounds

    def step(self, links: Sequence[Link]) -> None:
        table = self.table
        self.ballot.end_round()
        own = self._own_vote(table.now + 1, NEEDS_RELAY * self._needs_relay)
        table.run_round(own, self._unread, self._least_gap(links))
        self._unread.clear()
        self._tally()
        self._sharing_a_vote = [*map(self.names.of, self._twins.after_round(table))]
        self._conflicts.judge(self.frame_id, links, self.namesakes or self._sharing_a_vote)
        self._write_payload(*self._compare_with_neighbors(links))

    def _compare_with_neighbors(self, links: Sequence[Link]) -> tuple[int, bool]:
        """Return how many robots this one knows, and whether any of them relies on hearsay."""
        table = self.table
        flags, living = table.votes["flags"], table.living
        known = count(living & ~table.overdue)
        near = [link.packet.message for link in links if link.age < HEARD_WELL_ROUNDS]
        sizes = {message.known for message in near}
        self._needs_relay = known - 1 - len(near) > UNHEARD_SHARE * known
        self._unknown = max(max(sizes, default=0) - count(living), 0)
        self._complete = is_complete(table, self._complete)
        self._vouched_for = any(each.complete and each.known >= known for each in near)
        needed = self._needs_relay or sizes - {known} or (flags[living] & NEEDS_RELAY).any()
        return known, bool(needed)

    def _write_payload(self, known: int, needed: bool) -> None:
        spare = self._room() - 2 * vote_bytes(self.identity.fields, surprised=True)
        longest = min(spare, MAX_NAME_BYTES)
        has_frame = 0 < len(self.frame_id.encode()) <= longest
        is_frame = has_frame and self.table.now % FRAME_ID_ROUNDS == 0
        name = self.frame_id if is_frame else self.names.next_to_send(self.table)
        if len(name.encode()) > longest:
            name = ""
        votes = pick_votes(self.table, self._room(name), needed)
        hops = self._conflicts.warning_hops
        self._payload = pack(
            votes, known, self._complete, name, is_frame, has_frame=has_frame, warning_hops=hops
        )

    def _room(self, name: str = "") -> int:
        """The bytes of a packet that are left for votes."""
        return self.settings.packet_bytes - self.identity.frame_bytes - overhead_bytes(name)

    def _least_gap(self, links: Sequence[Link]) -> float:
        """Rounds between a vote's rises, if only the packets' size and their loss held it up."""
        others = count(self.table.notes["alive"]) - 1
        passed_on = self._room() // vote_bytes(self.identity.fields) - 1
        packets = min(sum([link.delivery for link in links]), 1.0) or 1.0
        return max(others / passed_on, 1.0) / packets

    def _tally(self) -> None:
        """With no vote, the last estimate stays."""
        table = self.table
        if not table.voting.any():
            return
        self._steps, values = find_steps(table, self.space), table.votes["values"]
        if self._steps:
            values = np.where(self._steps.under_way, table.votes["latest"], values)
        stepping = self._steps and (self._steps.under_way.any() or self._steps.outdated.any())
        self._count_votes(values, bool(stepping))

    def payload(self) -> bytes:
        return self._payload

    def goodbye(self) -> bytes:
        last = self.ballot.cast(self.table.now + 1)
        last["flags"] = GONE
        return pack(last)

    @classmethod
    def decode(cls, packet: Frame) -> Message:
        return unpack(packet)

    def why_unsettled(self) -> str:
        if reason := self._conflicts.why_unsettled or self._why_no_quorum():
            return reason
        if self._is_full():
            return "the table of votes is full"
        if not (self._complete or self._vouched_for):
            return "votes are still arriving"
        if self._steps and self._steps.under_way.any():
            return "a step is not yet confirmed"
        return why_in_doubt(
            self.table, self.settings.statistic(), self.estimate or (), self._steps, self._unknown
        )

    def _quorum(self) -> int:
        table = self.table
        readers = table.living & (table.notes["has_read"] | are_awaited(table.votes))
        return self.settings.min_voters or max(2, count(readers) // 2 + 1)

    def _is_full(self) -> bool:
        return self.table.now - self.table.refused_at < self.table.timeout_rounds

    def problems(self) -> dict[str, str]:
        found = self._conflicts.problems() | super().problems()
        if self._is_full():
            found["full"] = f"The group has more than {MAX_VOTES:,} robots; use rule: tracking."
        for name in self._sharing_a_vote:
            found["one vote"] = (
                f"Two robots share the vote of {name}. Give each its own robot_name."
            )
        return found

    @classmethod
    def describe(cls, packet: Frame) -> str:
        own, *passed = np.frombuffer(packet.message.votes, vote_type(len(packet.estimates)))
        if own["flags"] & GONE:
            return "goodbye"
        vote = f"votes {spelled(own['values'])}" if own["flags"] & VOTES else "abstains"
        known = packet.message.known
        return f"{super().describe(packet)}  {vote}  knows {known}, passes on {len(passed)}"
