"""Every robot's `consensus.neighborhood.Neighborhood` at once."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dmed_ros.consensus import neighborhood
from dmed_ros.network.model import Network
from dmed_ros.simulation.segments import Flags, Segments

Payload = dict[str, NDArray[Any]]

_NEVER = 1e15  # rounds of silence; finite, so that a mask can multiply it


class Packets(NamedTuple):
    """One round's packets. A rule names what else it sends, as `payload` of each link."""

    sending: Flags  # for each robot
    start: NDArray[np.int32]  # for each robot: how often it has started
    listed: NDArray[np.int32]  # for each link: which start of its sender is heard, or 0
    payload: Payload  # for each link


class Links:
    """The last packet on each directed link, and whether the link is alive."""

    def __init__(self, network: Network, segments: Segments, trials: int, timeout: int) -> None:
        self._network, self._segments = network, segments
        self._least_timeout = timeout
        self._has_reverse = (network.reverse >= 0)[:, None, None]
        shape = (segments.links, 1, trials)
        self.silence = np.full(shape, _NEVER)  # rounds since the last packet
        self.interval = np.zeros(shape)  # the mean gap between packets
        self.gaps = np.zeros(shape, np.int32)
        self._timeout = np.full(shape, float(timeout))
        self._start = np.zeros(shape, np.int32)
        self._lists_receiver = np.zeros(shape, bool)
        self.last: Payload = {}  # the payload of the last packet
        self.arrived = self.renewed = self.heard = self.two_way = np.zeros(shape, bool)
        self.begun = self.arrived  # with this round's packet: new, restarted or expired before

    def forget(self, robots: list[int]) -> None:
        """Wipe these robots' memory of everyone."""
        own = np.isin(self._network.receivers, robots)[:, None, None]
        self.silence = np.where(own, _NEVER, self.silence)
        self.heard = self.heard & ~own

    def listed(self) -> NDArray[np.int32]:
        return self._start * self.heard

    def hear(self, packets: Packets | None, delivered: Flags, start: NDArray[np.int32]) -> None:
        """Run one round, in which `packets` reach the end of the `delivered` links."""
        self.silence = self.silence + 1
        self.arrived = self.renewed = np.zeros_like(delivered)
        if packets is not None:
            self._take(packets, delivered & self._segments.of_sender(packets.sending), start)
        self.begun = self.arrived & ~(self.renewed & self.heard)
        self.heard = self.silence < self._timeout
        self.two_way = self.heard & self._lists_receiver

    def _take(self, packets: Packets, arrived: Flags, start: NDArray[np.int32]) -> None:
        segments = self._segments
        sender_start = segments.of_sender(packets.start)
        remembered = self.silence < neighborhood.FORGET_TIMEOUTS * self._timeout
        known = remembered & (self._start == sender_start)
        self._time(arrived, known)
        self._start = np.where(arrived, sender_start, self._start)
        lists = self._has_reverse & (
            segments.of_reverse(packets.listed) == segments.of_receiver(start)
        )
        self._lists_receiver = (arrived & lists) | (~arrived & self._lists_receiver)
        self.arrived, self.renewed = arrived, arrived & known
        for key, values in packets.payload.items():
            self.last[key] = np.where(arrived, values, self.last.get(key, values))

    def _time(self, arrived: Flags, known: Flags) -> None:
        """End the silence of the links on which a packet `arrived`, and renew their timeouts."""
        # Arithmetic on masks is several times faster than np.where under random loss.
        renewed, kept = arrived & known, ~arrived | known
        self.gaps = (self.gaps + renewed) * kept
        gap = np.minimum(self.silence, self._timeout)
        if (early := renewed & (self.gaps <= neighborhood.TRUSTED_GAPS)).any():
            gap = np.where(early, self.silence, gap)
        count = np.clip(self.gaps, 1, neighborhood.INTERVAL_PACKETS)
        self.interval = (self.interval + (gap - self.interval) / count * renewed) * kept
        stretched = neighborhood.TIMEOUT_INTERVALS * self.interval
        self._timeout = np.maximum(self._least_timeout, stretched)
        self.silence = self.silence * ~arrived
