"""A robot's share of a slow radio."""

import math

from dmed_ros.gossip.pace import BEAT_GROWTH, BEAT_ROUNDS, places_in

PACKET_SECONDS = 1.2  # of the budget, to which packets are cut, so that news does not wait long

_CODES_A_DOUBLING, _LAST_CODE = 8, 48


class Budget:
    def __init__(self, bytes_per_second: float, framing_bytes: int, packet_bytes: int) -> None:
        """The radio adds `framing_bytes` to each packet, and none has more than `packet_bytes`."""
        self._rate, self._framing = bytes_per_second, framing_bytes
        self._most = self._saved = float(packet_bytes + framing_bytes)
        self._rounds_a_packet = 1.0

    @property
    def is_tight(self) -> bool:
        """Whether it does not pay for a full packet in each round."""
        return self._rounds_a_packet > 1

    @property
    def allows_packet(self) -> bool:
        return self._saved >= self._most

    @property
    def interval(self) -> int:
        """The most rounds between two packets, so that a few that are lost are no silence."""
        return math.ceil(self._rounds_a_packet)

    def start_round(self, seconds: float) -> None:
        earned = self._rate * seconds
        self._saved = min(self._saved, self._most) + earned
        self._rounds_a_packet = self._most / earned

    def spend(self, packet: bytes) -> None:
        self._saved -= len(packet) + self._framing

    def stretch_code(self, robots: int, room: int, signed: bool) -> int:
        """Of the stretch at which a beat has room to pass on everyone's heartbeat."""
        beats = robots / places_in(room, signed) * self._rounds_a_packet / BEAT_ROUNDS
        code = math.ceil(_CODES_A_DOUBLING * math.log2(beats) / BEAT_GROWTH)
        return min(max(code, 0), _LAST_CODE)


def stretch_of(code: int) -> float:
    return float(2 ** (min(code, _LAST_CODE) / _CODES_A_DOUBLING))
