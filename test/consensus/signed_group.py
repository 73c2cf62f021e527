"""A scripted group with keys. Its liars run no robot: a test writes their packets."""

import math

from consensus.group import Group
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from dmed_ros.consensus import Bulletin, Robot, decode, encode
from dmed_ros.consensus.rules.census.vote import HAS_READ, VOTES, Vote
from dmed_ros.gossip.heartbeat import Heartbeat
from dmed_ros.wire.bulletin import Dialect, mark
from dmed_ros.wire.keys import HEARTBEAT, VOTE
from dmed_ros.wire.record import Record, author_id, write_record
from dmed_ros.wire.signatures import Keyring, Signer, context_of


def key_of(name):
    return Ed25519PrivateKey.from_private_bytes(str(name).encode().ljust(32))


def within_places(sound_votes, places):
    """The interval of so many places around their median."""
    votes, middle = sorted(sound_votes), (len(sound_votes) - 1) / 2
    low, high = math.floor(middle - places), math.ceil(middle + places)
    return votes[max(low, 0)], votes[min(high, len(votes) - 1)]


class SignedGroup(Group):
    """`others` are on the roster too."""

    def __init__(self, values, edges=None, *, others=(), **options):
        names = [*(values if isinstance(values, dict) else range(len(values))), *others]
        self.keyring = Keyring({str(name): key_of(name).public_key() for name in names})
        super().__init__(values, edges, rule="census", **options)

    def signer(self, name):
        return Signer(key_of(name), self.keyring)

    def _new_robot(self, name, start_id):
        signer = self.signer(name)
        return Robot(str(name), start_id, self.settings, fields=self._fields, signer=signer)

    def record(self, name, key, version, body, *, start=1, channel=""):
        data = write_record(Record(author_id(str(name)), start, key, version, body), True)
        return self.signer(name).sign(context_of(self.settings.space, channel), data)

    def beat(self, name, version, heartbeat=Heartbeat(), **options):  # noqa: B008
        return self.record(name, HEARTBEAT, version, heartbeat.packed(), **options)

    def vote(self, name, version, value, *, flags=VOTES | HAS_READ, error=0, **options):
        values = value if isinstance(value, tuple) else (value,)
        vote = Vote(flags, 0, values, values, *[(error,) * len(values)] * 2)
        return self.record(name, VOTE, version, vote.packed(), **options)

    def says(self, name, version, value, *more, start=1, **options):
        """A packet with a heartbeat and a vote."""
        vote = self.vote(name, version, value, start=start, **options)
        return self.packet(self.beat(name, version, start=start), vote, *more)

    def packet(self, *records, sequence=1, summary=0):
        dialect = Dialect(True, self.settings.fingerprint(), self._fields, 0)
        marks = {bytes(data): mark(0, is_news=True) for data in records}
        return encode(Bulletin(dialect, sequence, summary, marks))

    def tell(self, data, *names):
        for name in names or self.robots:
            self.robots[name].receive(data)
        return self

    def own_records(self, name):
        """A robot's newest, with their signatures."""
        return [held.data for held in self[name].exchange.gossip.own.held.values()]

    def last_records(self, name):
        """Those in a robot's last packet."""
        return list(decode(next(filter(None, self.sent[name][::-1]))).marks)

    def voters(self):
        return [robot.rule.voters for robot in self.robots.values()]
