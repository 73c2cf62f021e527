"""Which of the votes that have arrived are genuine and new, with few checks of signatures."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

from dmed_ros.consensus.frame import Frame
from dmed_ros.consensus.rules.census.signed.keys import Keyring
from dmed_ros.consensus.rules.census.signed.message import KEY_ID_BYTES, Order, body_of, order_of
from dmed_ros.errors import PacketError
from dmed_ros.limits import MAX_NEIGHBORS

RECENT_VOTES = 16  # of each robot, against which a second vote with the same number shows

Carriers = dict[bytes, list[int]]  # for each vote, the packets of this round that have it


@dataclass(slots=True)
class History:
    """What one robot is known to have signed."""

    order: Order = (-1, 0)  # the highest. It is never forgotten, so an older vote stays out
    recent: dict[Order, bytes] = field(default_factory=dict)
    two_votes: tuple[bytes, ...] = ()  # different ones with one number
    two_votes_start: int = -1


class Inbox:
    """A sound robot passes on only what it has checked, so one forged vote discredits a packet.

    A round therefore takes at most three checks for each robot, and two for each such packet.
    """

    def __init__(self, keyring: Keyring, check: Callable[[bytes], bool]) -> None:
        self.histories = [History() for _ in keyring.names]
        self._keyring, self._check = keyring, check
        self._known: set[bytes] = set()  # all of the histories' recent votes
        self._packets: list[Frame] = []
        self._offers: defaultdict[int, Carriers] = defaultdict(dict)  # by row
        self._forged: set[int] = set()  # packets

    def offer(self, packet: Frame) -> None:
        """Keep a packet's news for the next round. Raise PacketError if it cannot count."""
        rows, known = self._keyring.rows, self._known
        sender = rows.get(packet.message[0][:KEY_ID_BYTES])
        if sender is None or self._keyring.names[sender] != packet.name:
            raise PacketError(f"it has the name {packet.name}, but no key of the roster's for that")
        if len(self._packets) >= MAX_NEIGHBORS:
            raise PacketError(f"more than {MAX_NEIGHBORS:,} packets have come in one round")
        for vote in packet.message:
            if vote not in known and (row := rows.get(vote[:KEY_ID_BYTES])) is not None:
                self._offers[row].setdefault(vote, []).append(len(self._packets))
        self._packets.append(packet)

    def has_offer(self, row: int) -> bool:
        """Whether this round has brought a vote of that row that is not a recent one."""
        return row in self._offers

    def end_round(self) -> tuple[dict[int, bytes], list[Frame], list[Frame]]:
        """Return each row's newer vote, the packets that passed, and those that did not."""
        newer = {}
        for row, carriers in self._offers.items():
            if vote := self._newest(self.histories[row], carriers):
                newer[row] = vote
        packets, forged = self._packets, self._forged
        self._packets, self._offers, self._forged = [], defaultdict(dict), set()
        passed = [packet for place, packet in enumerate(packets) if place not in forged]
        return newer, passed, [packets[place] for place in sorted(forged)]

    def remember(self, history: History, vote: bytes) -> None:
        history.recent[order_of(vote)] = vote
        self._known.add(vote)
        if len(history.recent) > RECENT_VOTES:
            self._known.discard(history.recent.pop(next(iter(history.recent))))

    def _newest(self, history: History, carriers: Carriers) -> bytes:
        """Go from the highest number down. Below the newest, only rival votes are of interest."""
        by_order = defaultdict(list)
        for vote in carriers:
            by_order[order_of(vote)].append(vote)
        newest = b""
        for order in sorted(by_order, reverse=True):
            first = history.recent.get(order, b"")
            votes = [v for v in by_order[order] if not self._forged.issuperset(carriers[v])]
            may_differ = order[0] > history.two_votes_start
            may_differ = may_differ and len({body_of(v) for v in (first, *votes) if v}) > 1
            for vote in votes:
                if not (order > history.order or may_differ):
                    break
                if body_of(vote) == body_of(first) or not self._passes(vote, carriers[vote]):
                    continue
                if first:
                    history.two_votes, history.two_votes_start = (first, vote), order[0]
                    break
                self.remember(history, first := vote)
                if order > history.order:
                    history.order, newest = order, vote
        return newest

    def _passes(self, vote: bytes, carriers: list[int]) -> bool:
        if not self._forged.issuperset(carriers) and self._check(vote):
            return True
        self._forged.update(carriers)
        return False
