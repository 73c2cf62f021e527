"""What a robot holds of one start of one author."""

from dataclasses import dataclass, field
from enum import Enum

from dmed_ros.gossip.heartbeat import Heartbeat, read_name
from dmed_ros.wire.keys import NAME
from dmed_ros.wire.record import Record

NEVER = -(2**40)


class Presence(Enum):
    HERE = "here"
    OVERDUE = "overdue"  # its records still count, but are in doubt
    LOST = "lost"  # silent for too long. It may come back
    ENDED = "ended"  # by its goodbye


# An enum's attributes are slow, and these are asked for each record.
HERE, OVERDUE, LOST, ENDED = Presence


@dataclass(slots=True, eq=False)
class Held:
    """The newest record under one key, and its place in the outbox."""

    record: Record
    data: bytes  # as it is passed on
    written_at: int
    is_news: bool = False  # by its author's word
    is_pressing: bool = False  # here
    sent: int = 0  # times
    due: int = 0  # the round of its next repeat, if room is short
    queue: "dict[Held, None] | None" = None


@dataclass(slots=True, eq=False)
class Source:
    author: int
    start: int
    first_at: int  # when it was first heard of
    held: dict[int, Held] = field(default_factory=dict)  # by key
    presence: Presence = LOST
    lived_at: int = NEVER  # when it wrote the youngest record that has come
    heard_at: int = NEVER  # when that came
    travel: int = 0  # the rounds that its news takes to get here
    heartbeat: Heartbeat = Heartbeat()
    beat_at: int = NEVER  # when that came
    gap: float = 0.0  # the mean one between heartbeats
    sums: list[int] = field(default_factory=lambda: [0, 0])  # as in a heartbeat, of what is held
    returns_at_beat: int = 0  # while it is lost: the version of a heartbeat that brings it back
    replaced_at: int | None = None  # when another start of its name had written a record
    two_faces: tuple[Held, ...] = ()  # with keys: two different records with one version

    id: tuple[int, int] = field(init=False)

    def __post_init__(self) -> None:
        self.id = self.author, self.start

    @property
    def is_alive(self) -> bool:
        return self.presence is HERE or self.presence is OVERDUE

    @property
    def name(self) -> str:
        return read_name(self.body(NAME))[0] or f"#{self.author:08x}"

    def body(self, key: int) -> bytes:
        held = self.held.get(key)
        return held.record.body if held else b""

    def lacks(self, keys: int) -> bool:
        """Whether its heartbeat tells of records that have not come, for even or odd keys."""
        return self.sums[keys] < self.heartbeat.sums[keys]

    def merge(self, record: Record, data: bytes, written_at: int) -> Held | None:
        """Keep a record if it is newer than the one under its key, and return where it lies.

        So what is held is the highest version that has come, whatever was lost, late or repeated.
        """
        key, version = record.key, record.version
        held = self.held.get(key)
        rise = version - held.record.version if held else version
        if rise <= 0:
            return None
        if key > NAME:
            self.sums[key & 1] += rise
        if held is None:
            held = self.held[key] = Held(record, data, written_at)
        else:
            held.record, held.data, held.written_at = record, data, written_at
        return held
