"""One liar: a sound robot's packets go in, and what a neighbor hears comes out."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from dmed_ros.consensus.frame import Frame, decode_frame, each_packet, encode_frame
from dmed_ros.consensus.spaces import Space
from dmed_ros.liars.forgery import Forgery, Point

FAR = 1000.0  # by which a lie is off, or ten times the value if that is more
FAR_OUTLIERS = 50  # in a space with no room for that: 150° or 150 m
FORGED_LEAD = 5  # of a forged vote's number, so that it looks newer than the genuine one
INVENTED_ROBOTS = 10
FLOOD_PACKETS = 20
RECORDED_ROUNDS = 100

_JUNK = bytes(range(100))


class Liar:
    """There is a method for each of a scenario's kinds of lie. It gets one packet, and a hearer."""

    def __init__(self, kind: str, forgery: Forgery, space: Space) -> None:
        self.kind = kind
        self._forgery, self._space = forgery, space
        self._truth: Point = ()  # as it was at first, or the lie would run ahead of its victims
        self._recording: list[bytes] = []
        self._rounds = 0

    def speak(self, sent: bytes, overheard: Sequence[bytes]) -> Callable[[int], bytes]:
        """Call once a round. Return what the robot with each place in the scenario would hear."""
        self._rounds += 1
        if self.kind == "replay" and overheard and len(self._recording) < RECORDED_ROUNDS:
            self._recording.append(b"".join(overheard))
        packets = [each for each in each_packet(sent, decode_frame) if isinstance(each, Frame)]
        if packets and not self._truth:
            self._truth = packets[0].estimates
        lie = getattr(self, f"_{self.kind}")

        @cache
        def heard_by(hearer: int) -> bytes:
            return b"".join(lie(packet, hearer) for packet in packets)

        return heard_by if self.kind == "two_faced" else lambda _: heard_by(0)

    def _far(self, share: float = 1.0) -> Point:
        space, truth = self._space, np.array(self._truth)
        if space.is_flat:
            offset = np.maximum(FAR, 10 * np.abs(truth))
        else:
            offset = np.ones_like(space.offsets(truth, truth)) * FAR_OUTLIERS * space.least_outlier
        return tuple(space.moved(truth, share * offset).tolist())

    def _extreme(self, packet: Frame, _: int) -> bytes:
        return encode_frame(self._forgery.claim(packet, self._far()))

    def _two_faced(self, packet: Frame, hearer: int) -> bytes:
        share = (-1) ** hearer * (1 + 1 / (1 + hearer)) / 2
        return encode_frame(self._forgery.claim(packet, self._far(share)))

    def _forge(self, packet: Frame, _: int) -> bytes:
        return encode_frame(self._forgery.alter_others(packet, self._far(), FORGED_LEAD))

    def _sybil(self, packet: Frame, _: int) -> bytes:
        far, names = self._far(), [f"{packet.name}/twin_{n}" for n in range(INVENTED_ROBOTS)]
        invented = [self._forgery.invent(packet, name, far) for name in names]
        return b"".join(map(encode_frame, [packet, *invented]))

    def _replay(self, packet: Frame, _: int) -> bytes:
        """At half speed, so that it falls behind, and over and over."""
        tape = self._recording or [b""]
        return encode_frame(packet) + tape[self._rounds // 2 % len(tape)]

    def _mute(self, packet: Frame, _: int) -> bytes:
        alone = self._forgery.drop_others(packet)
        return encode_frame(alone) if alone else b""

    def _flood(self, packet: Frame, _: int) -> bytes:
        """Each packet asks for a reset, claims a new start, and has new forgeries to check."""
        far, flood = self._far(), []
        for count in range(FLOOD_PACKETS * self._rounds, FLOOD_PACKETS * (self._rounds + 1)):
            altered = self._forgery.alter_others(packet, far, 1 + count % FLOOD_PACKETS)
            start_id, epoch = (packet.start_id + count) % 2**32, (packet.epoch + 1) % 2**32
            flood.append(altered._replace(start_id=start_id, epoch=epoch))
        return b"".join(map(encode_frame, [packet, *flood])) + _JUNK
