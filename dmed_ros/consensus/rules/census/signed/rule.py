"""The census rule with keys: one vote for each name on the roster, and nothing else."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import compress

from dmed_ros.consensus.arithmetic import LARGEST
from dmed_ros.consensus.frame import Frame
from dmed_ros.consensus.frame_ids import DIFFERENT_FRAMES, frame_problems
from dmed_ros.consensus.neighborhood import Link
from dmed_ros.consensus.rule import Identity
from dmed_ros.consensus.rules.census.doubt import could_move
from dmed_ros.consensus.rules.census.message import GONE, HAS_READ, VOTES
from dmed_ros.consensus.rules.census.report import Report, State
from dmed_ros.consensus.rules.census.settings import CensusSettings
from dmed_ros.consensus.rules.census.signed.inbox import Inbox
from dmed_ros.consensus.rules.census.signed.keys import Signer, context_of
from dmed_ros.consensus.rules.census.signed.message import (
    KEY_ID_BYTES,
    Vote,
    frame_code,
    order_of,
    read_vote,
    unpack,
)
from dmed_ros.consensus.rules.census.signed.outbox import Outbox, places
from dmed_ros.consensus.rules.census.signed.settling import Settling
from dmed_ros.consensus.rules.census.signed.table import SignedTable
from dmed_ros.consensus.rules.census.tally import Tally, count, spelled
from dmed_ros.consensus.spaces.line import Floats
from dmed_ros.errors import some

_LARGEST_VALUE = 100 * LARGEST  # an average of readings may overshoot them


class SignedCensus(Tally):
    """`start` has to be higher than in any earlier start with this key."""

    table: SignedTable

    def __init__(
        self, settings: CensusSettings, identity: Identity, signer: Signer, start: int, channel: str
    ) -> None:
        super().__init__(settings, identity)
        self.checks = 0  # of signatures
        self._signer, self._key_id, self._start = signer, signer.key_id, start
        self._number = 0  # of the last vote. None is used twice, not even for a goodbye
        self._context = context_of(settings.space, channel)
        self._names = names = signer.keyring.names
        own = names.index(identity.name)
        self.inbox = Inbox(signer.keyring, self._check)
        self.table = SignedTable(len(names), own, identity.fields)
        self._outbox = Outbox(names, own, places(settings, identity.name, channel, identity.fields))
        self._settling = Settling()
        self._newer: dict[int, bytes] = {}
        self._rivaled_at = 0  # when a vote with this robot's key last came that it did not know
        self._payload = b""

    def _check(self, data: bytes) -> bool:
        """Each vote is judged on its own, so that none can spoil a packet that passes it on."""
        vote = read_vote(data, self.identity.fields)
        if not math.hypot(*vote.values) <= _LARGEST_VALUE:
            return False
        if vote.flags & VOTES and not self.space.holds(vote.values):
            return False
        self.checks += 1
        return self._signer.keyring.is_genuine(self._context, data)

    def check_packets(self) -> tuple[list[Frame], list[Frame]]:
        """Before `step`. Return the packets that show a link, and those with a forged vote.

        Anyone can write a frame, so the former say only what their sender has signed.
        """
        if self.inbox.has_offer(self.table.own):
            self._rivaled_at = self.table.now
        self._newer, passed, forged = self.inbox.end_round()
        self._newer.pop(self.table.own, None)
        links = {}
        for packet in passed:
            row = self._signer.keyring.rows[packet.message[0][:KEY_ID_BYTES]]
            if packet.message[0] == self._newer.get(row):
                vote = read_vote(packet.message[0], self.identity.fields)
                links[row] = packet._replace(
                    start_id=row << 32 | vote.start, sequence=vote.number, estimates=vote.values
                )
        return list(links.values()), forged

    def step(self, links: Sequence[Link]) -> None:
        table, histories = self.table, self.inbox.histories
        self.ballot.end_round()
        own = self._cast()
        self.inbox.remember(histories[table.own], own)
        histories[table.own].order = max(histories[table.own].order, order_of(own))
        timeout = self.settings.link_timeout_rounds
        table.run_round(self._newer | {table.own: own}, histories, timeout, self.crossing_rounds)
        self._settling.watch_awaited(self._awaited_could_move(), self.round_seconds)
        self._settling.judge(table, self._why_no_quorum(), self._outbox.turn_rounds)
        if table.voting.any():
            self._count_votes(table.votes["values"], self._settling.stepping)
        self._payload = b"".join([own, *self._outbox.pick(table, histories)])

    def _awaited_could_move(self) -> bool:
        table, awaited = self.table, count(self._awaited())
        if not awaited or self._why_no_quorum():
            return False
        votes, statistic = table.votes[table.voting], self.settings.statistic()
        return could_move(votes, statistic, self._median().tolist(), awaited)

    def _cast(self, flags: int = 0) -> bytes:
        self._number += 1
        (cast,) = self._own_vote(0, flags)
        vote = Vote(
            self._key_id,
            self._start,
            self._number,
            int(cast["flags"]),
            frame_code(self.frame_id),
            tuple(cast["values"].tolist()),
            tuple(cast["errors"].tolist()),
        )
        return self._signer.sign(self._context, vote)

    @property
    def crossing_rounds(self) -> int:
        """By default, that of a line through all robots, on links that lose nothing."""
        return self.settings.crossing_rounds or (len(self._names) - 1) * self._outbox.turn_rounds

    def name_of(self, robot: int) -> str:
        return self._names[robot]

    def _travel_rounds(self) -> int:
        return self._outbox.turn_rounds + 1

    def _quorum(self) -> int:
        """A robot can take only itself out of the count."""
        table, flags = self.table, self.table.votes["flags"]
        has_no_sensor = table.notes["alive"] & (flags & HAS_READ == 0) & ~self._awaited()
        out = table.excluded | (flags & GONE > 0) | has_no_sensor
        return self.settings.min_voters or max(2, count(~out) // 2 + 1)

    def why_unsettled(self) -> str:
        table = self.table
        has_rival = table.two_faced[table.own] and table.now - self._rivaled_at <= table.timeout
        if has_rival or self._is_superseded():
            return "the others do not count this robot's vote"
        return DIFFERENT_FRAMES if self._is_outvoted_on_frames() else self._settling.why_not

    def _is_superseded(self) -> bool:
        return self.inbox.histories[self.table.own].order > (self._start, self._number)

    def _is_outvoted_on_frames(self) -> bool:
        """A liar can claim any frame. So a few votes in another one count as broken sensors."""
        codes = Counter(filter(None, compress(self.table.frame_codes, self.table.voting)))
        own = codes[frame_code(self.frame_id)] if self.frame_id else max(codes.values(), default=0)
        return bool(codes) and 2 * own <= codes.total()

    def telling_votes(self) -> Floats:
        """The middle two, since liars could put any value beyond them."""
        votes = super().telling_votes()
        middle = ((len(votes) - 1) // 2, len(votes) // 2)
        return self.space.ranked(votes, middle) if len(votes) else votes

    def payload(self) -> bytes:
        return self._payload

    def goodbye(self) -> bytes:
        return self._cast(GONE)

    @property
    def two_faced(self) -> list[str]:
        """The robots that have signed two different votes with one number."""
        return self._named(self.table.two_faced)

    def report(self) -> Report:
        found = super().report()
        unheard = [self._names[row] for row, vote in enumerate(self.table.signed) if not vote]
        states = dict.fromkeys(unheard, State.NOT_HEARD)
        states |= dict.fromkeys(self.two_faced, State.TWO_FACED)
        members = [each._replace(state=states.get(each.name, each.state)) for each in found.members]
        return found._replace(members=members)

    def problems(self) -> dict[str, str]:
        table, own = self.table, frame_code(self.frame_id)
        differing = [code not in (0, own) for code in table.frame_codes] & table.voting
        found = frame_problems(self.frame_id, self._named(differing & bool(own)))
        found |= super().problems()
        if self.two_faced:
            found["two votes"] = (
                f"Two different votes with one number are signed by {some(self.two_faced)}. "
                "Such a robot lies, or its key is in use twice."
            )
        if self._is_superseded():
            highest = self.inbox.histories[table.own].order
            found["later start"] = (
                f"The others do not count this robot: its key has signed a later vote, in start "
                f"{highest[0]}, and this is start {self._start}. The key is in use twice, or its "
                "count of starts was lost."
            )
        return found

    def details(self) -> Mapping[str, object]:
        return {
            **super().details(),
            "roster": len(self._names),
            "two_faced": some(self.two_faced) or "none",
            "crossing_rounds": self.crossing_rounds,
            "signature_checks": self.checks,
        }

    @classmethod
    def decode(cls, packet: Frame) -> tuple[bytes, ...]:
        return unpack(packet)

    @classmethod
    def describe(cls, packet: Frame) -> str:
        own = read_vote(packet.message[0], len(packet.estimates))
        if own.flags & GONE:
            return "goodbye"
        vote = f"votes {spelled(own.values)}" if own.flags & VOTES else "abstains"
        passed = len(packet.message) - 1
        return f"{super().describe(packet)}  {vote}  start {own.start}, passes on {passed}"
