"""Which decisions a robot asks for, and which it believes (docs/protocol.md#decisions).

A decision is an entry in the next list of members, and so is agreed as that list is.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from dmed_ros.fleet.fleet import Fleet
from dmed_ros.fleet.ledger import Entry, Motion, read_motion
from dmed_ros.gossip.gossip import Gossip
from dmed_ros.gossip.source import NEVER, Source

PENDING_TIMEOUTS = 2  # with keys: for which an entry may still find its witnesses


@dataclass(eq=False)
class Subject:
    """Something that this robot measures."""

    code: int
    key: int  # of its own motions
    is_near: Callable[[bytes], bool | None]  # to its own median; None while it has no settled one
    asked: bytes = b""  # the value that it wants decided
    listed: Entry = Entry()  # the last one in its list
    listed_at: int = NEVER
    last: Entry = Entry()  # that it believes
    witnessed: Entry = Entry()  # with keys: the last that it has vouched for
    sent: Motion | None = None


def _brought_along(last: Entry, listed: Entry) -> Entry:
    """By a robot from another fleet. If both have used one number, all need a next one."""
    if last.number == listed.number and last != listed:
        return listed._replace(number=listed.number + 1)
    return last if last.number > listed.number else Entry()


class Decisions:
    """With keys a liar can put anything on a list. So most of the `roster` has to vouch for it."""

    def __init__(self, gossip: Gossip, fleet: Fleet, roster: int) -> None:
        self.subjects: dict[int, Subject] = {}  # by code
        self._gossip, self._fleet, self._roster = gossip, fleet, roster
        self._motions: dict[tuple[Source, int], Motion] = {}  # by author and key
        self._is_due = False

    def note(self, source: Source, key: int) -> None:
        """That a motion has come."""
        motion, self._is_due = read_motion(source.body(key)), True
        if motion.known.number or motion.asked.number:
            self._motions[source, key] = motion
        else:
            self._motions.pop((source, key), None)

    def is_pending(self, subject: Subject) -> bool:
        """Whether its last decision and the fleet's are not yet the same."""
        gossip, lead = self._gossip, subject.listed.number - subject.last.number
        is_recent = gossip.now - subject.listed_at <= PENDING_TIMEOUTS * gossip.pace.timeout
        return lead < 0 or (lead > 0 and is_recent)

    def learn(self) -> None:
        """After the fleet's step."""
        members = self._fleet.members
        for subject in self.subjects.values():
            listed = members.entries.get(subject.code, Entry()) if members else Entry()
            if listed != subject.listed:
                subject.listed, subject.listed_at, self._is_due = listed, self._gossip.now, True
            if self._roster:
                self._witness(subject)
            elif listed.number > subject.last.number:
                subject.last = listed

    def _witness(self, subject: Subject) -> None:
        listed = subject.listed
        if listed.number > subject.witnessed.number and self.is_pending(subject):
            subject.witnessed = listed if subject.is_near(listed.value) else subject.witnessed

    def _count_witnesses(self, subject: Subject) -> None:
        own = (x for x in self._motions.items() if x[1].subject == subject.code)
        known = {source.author: motion.known for (source, _), motion in own}
        for entry, witnesses in Counter(known.values()).items():
            if 2 * witnesses > self._roster and entry.number > subject.last.number:
                subject.last, subject.witnessed = entry, max(entry, subject.witnessed)

    def move(self) -> None:
        """Publish the own motions, and hand those that may be agreed to the fleet."""
        for subject in self.subjects.values():
            self._publish(subject)
        if self._is_due or (self._motions and self._gossip.is_surveyed):
            self._is_due, current = False, self._gossip.roll.current
            self._motions = {
                place: motion
                for place, motion in self._motions.items()
                if current.get(place[0].author) is place[0]
            }
            self._fleet.propose(self._agenda())
            for subject in self.subjects.values() if self._roster else ():
                self._count_witnesses(subject)

    def _publish(self, subject: Subject) -> None:
        listed, last = subject.listed, subject.last
        known = subject.witnessed if self._roster else _brought_along(last, listed)
        is_asked = subject.asked and not self.is_pending(subject)
        asked = Entry(max(listed, known).number + 1, subject.asked) if is_asked else Entry()
        motion = Motion(subject.code, known, asked)
        if motion != (subject.sent or Motion(subject.code)):
            is_news = bool(known.number or asked.number)
            self._gossip.publish(subject.key, motion.packed(), is_news)
            subject.sent = motion

    def _agenda(self) -> dict[int, Entry]:
        listed = self._fleet.members.entries if self._fleet.members else {}
        known, asked = dict[int, Entry](), dict[int, Entry]()
        for (source, _), (code, its_known, its_asked) in self._motions.items():
            number, subject = listed.get(code, Entry()).number, self.subjects.get(code)
            if source.is_alive and its_known.number > number:
                known[code] = max(known.get(code, Entry()), its_known)
            is_next = source.is_alive and its_asked.number == number + 1 and code not in asked
            if is_next and (subject is None or subject.is_near(its_asked.value) is not False):
                asked[code] = its_asked
        return asked | known
