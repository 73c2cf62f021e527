"""How to alter a packet so that it still reads well, under each kind of rule."""

import zlib
from collections.abc import Callable

import numpy as np

from dmed_ros.consensus.frame import Frame
from dmed_ros.consensus.rules.census import message as census
from dmed_ros.consensus.rules.census.signed import message as signed
from dmed_ros.consensus.rules.census.signed.keys import Signer, context_of

Point = tuple[float, ...]

_PLAIN_VOTE = census.VOTES | census.HAS_READ


class Forgery:
    """For a rule that passes on nothing but its estimate. The others build on it."""

    def claim(self, packet: Frame, value: Point) -> Frame:
        """With `value` as the sender's own."""
        return packet._replace(estimates=value)

    def alter_others(self, packet: Frame, value: Point, lead: int) -> Frame:
        """With `value` for each vote that is passed on, and its number raised by `lead`."""
        return self.claim(packet, value)

    def drop_others(self, packet: Frame) -> Frame | None:
        return None

    def invent(self, packet: Frame, name: str, value: Point) -> Frame:
        """The packet of a robot that does not exist."""
        return self.claim(packet, value)._replace(name=name, start_id=zlib.crc32(name.encode()))


class CensusForgery(Forgery):
    def claim(self, packet: Frame, value: Point) -> Frame:
        return self._edited(packet, lambda votes: _with_value(votes, slice(1), value))

    def alter_others(self, packet: Frame, value: Point, lead: int) -> Frame:
        def edit(votes: census.Votes) -> census.Votes:
            votes["number"][1:] += lead
            return _with_value(votes, slice(1, None), value)

        return self._edited(packet, edit)

    def drop_others(self, packet: Frame) -> Frame:
        return self._edited(packet, lambda votes: votes[:1])

    def invent(self, packet: Frame, name: str, value: Point) -> Frame:
        def edit(votes: census.Votes) -> census.Votes:
            votes["robot"][0] = census.robot_id(name)
            return _with_value(votes[:1], slice(1), value)

        return Forgery().invent(self._edited(packet, edit), name, value)

    def _edited(self, packet: Frame, edit: Callable[[census.Votes], census.Votes]) -> Frame:
        message = census.unpack(packet)
        votes = np.frombuffer(message.votes, census.vote_type(len(packet.estimates))).copy()
        payload = census.pack(edit(votes), message.known, message.complete, message.name)
        return packet._replace(payload=payload)


def _with_value(votes: census.Votes, rows: slice, value: Point) -> census.Votes:
    votes["values"][rows], votes["flags"][rows] = value, _PLAIN_VOTE
    return votes


class SignedForgery(Forgery):
    """A liar has its own key, and no other of the roster's."""

    def __init__(self, signer: Signer, space: str, channel: str) -> None:
        from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

        self._signer, self._context = signer, context_of(space, channel)
        self._stranger = Signer(Ed25519PrivateKey.generate(), signer.keyring)

    def claim(self, packet: Frame, value: Point) -> Frame:
        return self._claim(self._signer, packet, value)

    def alter_others(self, packet: Frame, value: Point, lead: int) -> Frame:
        own, *others = signed.unpack(packet)
        for place, data in enumerate(others):
            vote = signed.read_vote(data, len(value))
            vote = vote._replace(number=vote.number + lead, flags=_PLAIN_VOTE, values=value)
            others[place] = vote.packed() + data[-signed.SIGNATURE_BYTES :]
        return packet._replace(payload=b"".join([own, *others]))

    def drop_others(self, packet: Frame) -> Frame:
        return packet._replace(payload=signed.unpack(packet)[0])

    def invent(self, packet: Frame, name: str, value: Point) -> Frame:
        invented = self._claim(self._stranger, self.drop_others(packet), value)
        return Forgery().invent(invented, name, value)

    def _claim(self, signer: Signer, packet: Frame, value: Point) -> Frame:
        own, *others = signed.unpack(packet)
        vote = signed.read_vote(own, len(value))
        vote = vote._replace(key_id=signer.key_id, flags=_PLAIN_VOTE, values=value)
        return packet._replace(payload=b"".join([signer.sign(self._context, vote), *others]))
