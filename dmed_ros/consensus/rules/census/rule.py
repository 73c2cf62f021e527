"""The census rule: keep everyone's latest vote, and take the exact median."""

from collections.abc import Mapping, Sequence

from dmed_ros.consensus.frame import Frame
from dmed_ros.consensus.neighborhood import Link
from dmed_ros.consensus.rule import Identity, Rule
from dmed_ros.consensus.rules.census.ballot import Ballot
from dmed_ros.consensus.rules.census.doubt import why_in_doubt
from dmed_ros.consensus.rules.census.growth import Growth
from dmed_ros.consensus.rules.census.message import (
    GONE,
    NEEDS_RELAY,
    VOTES,
    Message,
    Vote,
    pack,
    unpack,
)
from dmed_ros.consensus.rules.census.outbox import Outbox
from dmed_ros.consensus.rules.census.settings import CensusSettings
from dmed_ros.consensus.rules.census.steps import Steps
from dmed_ros.consensus.rules.census.table import Table
from dmed_ros.consensus.rules.census.tally import median
from dmed_ros.errors import some
from dmed_ros.limits import MAX_VOTES

HEARD_WELL_ROUNDS = 7  # within which a packet has come
UNHEARD_SHARE = 0.1  # of the robots, for whose votes the spare ones in each packet will do


class Census(Rule[CensusSettings]):
    settings_type = CensusSettings
    waits_for_sensor = False

    def __init__(self, settings: CensusSettings, identity: Identity) -> None:
        super().__init__(settings, identity)
        self.ballot = Ballot(identity)
        self.table = Table(self.ballot.cast(0), settings.link_timeout_rounds)
        self.votes: list[Vote] = []  # that count, the own one too
        self._growth = Growth()
        payload_bytes = settings.packet_bytes - identity.frame_bytes
        self._outbox = Outbox(self.table, self.ballot.robot, payload_bytes, identity.fields)
        self._payload = pack(Message([self.table.own.vote], 1, False, ""))
        self._unknown = 0  # robots that a neighbor knows and this one does not
        self._outdated: set[int] = set()
        self._following = False  # surprises that are not yet confirmed

    def hear(self, link: Link, previous: Frame | None) -> None:
        message = link.packet.message
        self.table.hear(message)
        if entry := self.table.living.get(message.votes[0].robot):
            self.table.learn_name(entry, link.packet.name)

    def absorb(self, reading: Sequence[float]) -> None:
        self.reading = reading
        self.ballot.absorb(reading, self.settings.memory_readings)

    def stop_voting(self) -> None:
        self.reading = None
        self.ballot.abstain()

    def retune(self, settings: CensusSettings) -> None:
        self.settings = settings
        self.table.timeout_rounds = settings.link_timeout_rounds

    def step(self, links: Sequence[Link]) -> None:
        table = self.table
        table.end_round(self._least_gap(links))
        others = [entry.vote for entry in table.living.values() if not entry.vote.flags & GONE]
        known = 1 + len(others) - sum(not entry.vote.flags & GONE for entry in table.overdue)
        near = [link.packet.message for link in links if link.age < HEARD_WELL_ROUNDS]
        sizes = {message.known for message in near}
        needs_relay = known - 1 - len(near) > UNHEARD_SHARE * known
        table.cast(own := self.ballot.cast(table.now, NEEDS_RELAY * needs_relay))
        self._unknown = max(max(sizes, default=0) - 1 - len(others), 0)
        self._growth.watch(table, known, near)

        self._tally()
        needed = needs_relay or sizes - {known} or any(v.flags & NEEDS_RELAY for v in others)
        votes, name = self._outbox.fill(own, bool(needed))
        self._payload = pack(Message(votes, known, self._growth.complete, name))

    def _least_gap(self, links: Sequence[Link]) -> float:
        """Rounds between a vote's rises, if only the packets' size and their loss held it up."""
        packets = min(sum([link.delivery for link in links]), 1.0) or 1.0
        return max(len(self.table.living) / self._outbox.capacity, 1.0) / packets

    def _tally(self) -> None:
        table = self.table
        voters = [each for each in (table.own, *table.living.values()) if each.vote.flags & VOTES]
        self.votes = votes = [entry.vote for entry in voters]
        steps = Steps(table, voters)
        following = [steps.is_under_way(field) for field in range(self.identity.fields)]
        self._following, self._outdated = any(following), steps.outdated
        if votes:  # else the last estimate stays, unsettled
            self.estimate = [
                median(sorted([(v.latest if follows else v.values)[field] for v in votes]))
                for field, follows in enumerate(following)
            ]

    def payload(self) -> bytes:
        return self._payload

    def goodbye(self) -> bytes:
        last = self.ballot.cast(self.table.now + 1)._replace(flags=GONE)
        return pack(Message([last], 1, False, ""))

    @classmethod
    def decode(cls, packet: Frame) -> Message:
        return unpack(packet)

    def why_unsettled(self) -> str:
        table = self.table
        fresh = len(self.votes) - sum(entry.vote.flags & VOTES for entry in table.overdue)
        if fresh < (quorum := self._quorum()):
            return f"{fresh} fresh vote(s), where {quorum} are needed"
        if self._is_full():
            return "the table of votes is full"
        if not (self._growth.complete or self._growth.vouched_for):
            return "votes are still arriving"
        if self._following:
            return "a step is not yet confirmed"
        return why_in_doubt(table, self.estimate or (), self._outdated, self._unknown)

    def _quorum(self) -> int:
        readers = sum([e.has_read and not e.vote.flags & GONE for e in self.table.living.values()])
        return self.settings.min_voters or max(2, (readers + self.table.own.has_read) // 2 + 1)

    def _is_full(self) -> bool:
        last = self.table.last_refusal
        return last is not None and self.table.now - last < self.table.timeout(None)

    def problems(self) -> Mapping[str, str]:
        table, found = self.table, {}
        if self._is_full():
            found["full"] = f"The group has more than {MAX_VOTES:,} robots; use rule: tracking."
        if table.last_namesake and table.now - table.last_namesake[0] < table.timeout_rounds:
            name = table.last_namesake[1].name
            found["one vote"] = f"Two robots share the vote of {name}. Give each its own name."
        return found

    def details(self) -> Mapping[str, object]:
        overdue = [e.name or "?" for e in self.table.overdue if not e.vote.flags & GONE]
        return {
            "voters": len(self.votes),
            "quorum": self._quorum(),
            "overdue": some(overdue) or "none",
            "surprising_readings": self.ballot.surprises,
        }

    @classmethod
    def describe(cls, packet: Frame) -> str:
        message = packet.message
        own = message.votes[0]
        if own.flags & GONE:
            return "goodbye"
        values = " ".join(f"{value:.7g}" for value in own.values)
        vote = f"votes {values}" if own.flags & VOTES else "abstains"
        passed = len(message.votes) - 1
        return f"{super().describe(packet)}  {vote}  knows {message.known}, passes on {passed}"
