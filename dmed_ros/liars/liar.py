"""One liar: a sound robot's packets go in, and what a neighbor hears comes out."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from dmed_ros.consensus.spaces import Space
from dmed_ros.errors import PacketError
from dmed_ros.liars.forgery import FrameForgery, Point, RecordForgery
from dmed_ros.wire.envelope import each_packet
from dmed_ros.wire.packets import read_packet, write_packet

FAR = 1000.0  # by which a lie is off, or ten times the value if that is more
FAR_OUTLIERS = 50  # in a space with no room for that: 150° or 150 m
FORGED_LEAD = 5  # of a forged vote's number, so that it looks newer than the genuine one
INVENTED_ROBOTS = 10
FLOOD_PACKETS = 20
RECORDED_ROUNDS = 100

_JUNK = bytes(range(100))


class Liar:
    """There is a method for each of a scenario's kinds of lie. It gets one packet, and a hearer."""

    def __init__(
        self, name: str, kind: str, forgery: FrameForgery | RecordForgery, space: Space
    ) -> None:
        self.name, self.kind = name, kind
        self._forgery, self._space = forgery, space
        self._truth: Point = ()  # as it was at first, or the lie would run ahead of its victims
        self._recording: list[bytes] = []
        self._rounds = 0

    def speak(self, sent: bytes, overheard: Sequence[bytes]) -> Callable[[int], bytes]:
        """Call once a round. Return what the robot with each place in the scenario would hear."""
        self._rounds += 1
        if self.kind == "replay" and overheard and len(self._recording) < RECORDED_ROUNDS:
            self._recording.append(b"".join(overheard))
        packets: list[Any] = [
            x for x in each_packet(sent, read_packet) if not isinstance(x, PacketError)
        ]
        for truth in map(self._forgery.truth, packets):
            self._truth = self._truth or truth
        if not self._truth:
            return lambda _: sent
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

    def _extreme(self, packet: Any, _: int) -> bytes:
        return write_packet(self._forgery.claim(packet, self._far(), self._rounds))

    def _two_faced(self, packet: Any, hearer: int) -> bytes:
        share = (-1) ** hearer * (1 + 1 / (1 + hearer)) / 2
        return write_packet(self._forgery.claim(packet, self._far(share), self._rounds))

    def _forge(self, packet: Any, _: int) -> bytes:
        return write_packet(self._forgery.alter_others(packet, self._far(), FORGED_LEAD))

    def _sybil(self, packet: Any, _: int) -> bytes:
        far, names = self._far(), [f"{self.name}/twin_{n}" for n in range(INVENTED_ROBOTS)]
        invented = [self._forgery.invent(packet, name, far, self._rounds) for name in names]
        return b"".join(map(write_packet, [packet, *invented]))

    def _replay(self, packet: Any, _: int) -> bytes:
        """At half speed, so that it falls behind, and over and over."""
        tape = self._recording or [b""]
        return write_packet(packet) + tape[self._rounds // 2 % len(tape)]

    def _mute(self, packet: Any, _: int) -> bytes:
        alone = self._forgery.drop_others(packet)
        return write_packet(alone) if alone else b""

    def _flood(self, packet: Any, _: int) -> bytes:
        """Each packet has new forgeries to check, and a frame also asks for a reset."""
        far, flood = self._far(), []
        for count in range(FLOOD_PACKETS * self._rounds, FLOOD_PACKETS * (self._rounds + 1)):
            altered: Any = self._forgery.alter_others(packet, far, 1 + count % FLOOD_PACKETS)
            flood.append(self._forgery.restart(altered, count))
        return b"".join(map(write_packet, [packet, *flood])) + _JUNK
