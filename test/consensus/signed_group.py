"""A scripted group with keys. Its liars run no robot: a test writes their packets."""

import math

from consensus.group import Group
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from dmed_ros.consensus import Frame, decode, encode
from dmed_ros.consensus.rules.census.message import HAS_READ, VOTES
from dmed_ros.consensus.rules.census.signed.message import RULE_NAME, Vote, unpack
from dmed_ros.consensus.signed_robot import SignedRobot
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
        return SignedRobot(
            self.signer(name), start_id, start_id, self.settings, fields=self._fields
        )

    def vote(self, name, number, value, *, start=1, flags=VOTES | HAS_READ, error=0, channel=""):
        values = value if isinstance(value, tuple) else (value,)
        signer = self.signer(name)
        vote = Vote(signer.key_id, start, number, flags, 0, values, (error,) * len(values))
        return signer.sign(context_of(self.settings.space, channel), vote)

    def packet(self, name, *votes, **changes):
        frame = Frame(RULE_NAME, str(name), "", 999, 1, 0, 0, (), (0.0,) * self._fields, b"")
        frame = frame._replace(fingerprint=self.settings.fingerprint(), payload=b"".join(votes))
        return encode(frame._replace(**changes))

    def tell(self, data, *names):
        for name in names or self.robots:
            self.robots[name].receive(data)
        return self

    def last_votes(self, name):
        """Those in a robot's last packet, its own first."""
        return unpack(decode(self.sent[name][-1]))

    def voters(self):
        return [robot.rule.voters for robot in self.robots.values()]
