"""With keys: which records are genuine, at a bounded cost, and who has signed two for one."""

from collections import Counter, defaultdict

from dmed_ros.errors import PacketError
from dmed_ros.limits import MAX_NEIGHBORS
from dmed_ros.wire.record import Record, read_record
from dmed_ros.wire.signatures import Signer

MOST_CHECKS = 12  # that one author's genuine records get in a round
RECENT_RECORDS = 32  # of each author, against which a second one with the same version shows


class Trust:
    """A sound robot passes on only what it has checked, so one forgery discredits a packet."""

    def __init__(self, signer: Signer, context: bytes) -> None:
        self.signer, self.context = signer, context
        self.checks = 0
        self._packets = 0  # this and the next, in this round
        self._genuine = Counter[int]()
        self._recent = defaultdict[int, dict[tuple[int, ...], bytes]](dict)
        self._unchecked: dict[int, bytes] = {}  # the last old record of each author

    def start_round(self) -> None:
        self._packets = 0
        self._genuine.clear()

    def admit_packet(self, sender: int) -> None:
        if sender not in self.signer.keyring.names:
            raise PacketError(f"its sender #{sender:08x} has no key on the roster")
        self._packets += 1
        if self._packets > MAX_NEIGHBORS:
            raise PacketError(f"more than {MAX_NEIGHBORS:,} packets have come in one round")

    def may_check(self, record: Record) -> bool:
        """Rosters differ while a fleet takes a robot in, so an unknown author is no forgery."""
        is_known = record.author in self.signer.keyring.names
        return is_known and self._genuine[record.author] < MOST_CHECKS

    def check(self, record: Record, data: bytes) -> None:
        self.checks += 1
        if not self.signer.keyring.is_genuine(self.context, data):
            name = self.signer.keyring.names[record.author]
            raise PacketError(f"it has a record in the name of {name} that fails its check")
        self._genuine[record.author] += 1

    def remember(self, record: Record, data: bytes) -> None:
        recent = self._recent[record.author]
        recent[record[1:4]] = data
        if len(recent) > RECENT_RECORDS:
            del recent[next(iter(recent))]

    def rival_of(self, record: Record, written: bytes) -> bytes:
        """A genuine record with the same version and another body; empty if none is known.

        Both may be old by the time that they come. They are checked only then, since anyone can
        replay old records, which must not use up their author's checks.
        """
        data = self._recent[record.author].get(record[1:4], b"")
        last, self._unchecked[record.author] = self._unchecked.get(record.author, b""), written
        if not data and last and read_record(last, True)[1:4] == record[1:4] and last != written:
            data = last * self.signer.keyring.is_genuine(self.context, last)
        return data if data and read_record(data, True) != record else b""
