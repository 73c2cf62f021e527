"""Which of the others' votes go into a signed packet."""

import itertools
import zlib
from collections import deque
from collections.abc import Sequence

from dmed_ros.consensus.frame import frame_bytes
from dmed_ros.consensus.rules.census.settings import CensusSettings
from dmed_ros.consensus.rules.census.signed.inbox import History
from dmed_ros.consensus.rules.census.signed.message import RULE_NAME, vote_bytes
from dmed_ros.consensus.rules.census.signed.table import SignedTable
from dmed_ros.errors import SettingsError

PROOF_ROUNDS = 4  # once in so many, a packet shows two votes that a robot gave one number


def places(settings: CensusSettings, name: str, channel: str, fields: int) -> int:
    """For the others' votes in one robot's packets. Raise SettingsError if there are too few."""
    frame = frame_bytes(RULE_NAME, name, channel, fields)
    if settings.packet_bytes < (least := frame + 3 * vote_bytes(fields)):
        raise SettingsError(
            f"packet_bytes: {settings.packet_bytes} is too small for three signed votes; with this "
            f"robot's name and {fields} field(s), expected at least {least}"
        )
    return (settings.packet_bytes - frame) // vote_bytes(fields) - 1


class Outbox:
    """Votes take strict turns. If news went first, a liar could have news in every round."""

    def __init__(self, names: Sequence[str], own: int, places: int) -> None:
        """A packet has `places` for the others' votes: at least two."""
        self._places = places
        others = [row for row in range(len(names)) if row != own]
        # Neighbors differ in their order, and so send different votes.
        salt = zlib.crc32(names[own].encode()) | 1
        others.sort(key=lambda row: zlib.crc32(names[row].encode()) * salt % 2**32)
        self._turns = deque(others)
        self.turn_rounds = next(  # within which each vote is sent
            rounds
            for rounds in itertools.count(1)
            if rounds * places - 2 * -(-rounds // PROOF_ROUNDS) >= len(others)
        )

    def pick(self, table: SignedTable, histories: Sequence[History]) -> list[bytes]:
        votes: list[bytes] = []
        turn, rest = divmod(table.now, PROOF_ROUNDS)
        if not rest and (caught := [n for n in table.two_faced.nonzero()[0] if n != table.own]):
            votes += histories[caught[turn % len(caught)]].two_votes
        for _ in range(len(self._turns)):
            if len(votes) == self._places:
                break
            row = self._turns[0]
            self._turns.rotate(-1)
            if table.signed[row] and not table.excluded[row]:
                votes.append(table.signed[row])
        return votes
