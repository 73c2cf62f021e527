"""A radio that carries packets, one in each message: the sound ones, and how many are lost."""

import time
from collections import deque
from collections.abc import Callable

from dmed_ros.errors import MissingDependencyError, PacketError
from dmed_ros.limits import MAX_NEIGHBORS
from dmed_ros.radios.radio import Radio
from dmed_ros.radios.udp import UdpRadio
from dmed_ros.settings.radio import RadioParameters
from dmed_ros.wire.bulletin import SEQUENCES, Bulletin
from dmed_ros.wire.frame import Frame
from dmed_ros.wire.packets import read_packet

_MEMORY_PACKETS = 200
_SILENT_SECONDS = 5.0  # after which nobody answers,
_SILENT_BYTES = 500  # or as long as these take on a slow radio


class Station:
    """`on_arrival` is called in the radio's thread, once a packet waits for `take`."""

    def __init__(
        self,
        make_radio: Callable[[RadioParameters, Callable[[bytes], None]], Radio],
        settings: RadioParameters,
        on_arrival: Callable[[], None],
        silent_seconds: float,
    ) -> None:
        self.junk = 0  # messages that are no packet
        self._last_junk = ""  # the cause, if there was any since the last packet
        self._on_arrival, self._silent_seconds = on_arrival, silent_seconds
        self._packets = deque[bytes](maxlen=MAX_NEIGHBORS)
        self._heard_at = time.monotonic()
        self._sequences: dict[tuple[object, ...], int] = {}  # the last of each sender
        self._expected = self._lost = 0.0  # of late
        self.radio = make_radio(settings, self._on_message)
        self.radio.start()

    def take(self) -> list[bytes]:
        return [self._packets.popleft() for _ in range(len(self._packets))]

    @property
    def fault(self) -> str:
        """What is wrong at this end."""
        radio = self.radio
        if radio.why_closed:
            return f"Nothing can be sent or heard on {radio}: {radio.why_closed.rstrip('.')}."
        return radio.why_mute and f"Nothing can be sent on {radio}: {radio.why_mute}."

    @property
    def silence(self) -> str:
        """Empty if packets come, or if a fault explains why not."""
        if self.fault or time.monotonic() - self._heard_at < self._silent_seconds:
            return ""
        junk = self._last_junk and f" What comes is no packet: {self._last_junk}."
        return f"Nobody answers on {self.radio}; {self.radio.advice()}.{junk}"

    def details(self) -> dict[str, object]:
        radio = self.radio
        found = {
            "sent_bytes": radio.sent_bytes,
            "received_bytes": radio.received_bytes,
            "loss": round(self._lost / self._expected, 3) if self._expected else "none",
            "junk": self.junk,
            "unsent_packets": radio.unsent,
            "last_error": radio.last_error or "none",
        }
        return {f"{radio.kind}.{key}": value for key, value in found.items()}

    def _on_message(self, data: bytes) -> None:
        """Junk ends here, so that a flood of it costs the rounds nothing."""
        try:
            packet = read_packet(data)
        except PacketError as error:
            self.junk, self._last_junk = self.junk + 1, str(error)
            return
        self._heard_at, self._last_junk = time.monotonic(), ""
        self._count(packet)
        self._packets.append(data)
        self._on_arrival()

    def _count(self, packet: Frame | Bulletin) -> None:
        if isinstance(packet, Frame):
            sender: tuple[object, ...] = packet.start_id, packet.channel
        elif packet.sequence:
            sender = *packet.first[:2], packet.dialect
        else:  # it does not say who sent it
            return
        if len(self._sequences) > MAX_NEIGHBORS:
            self._sequences.clear()
        stride = (packet.sequence - self._sequences.get(sender, packet.sequence)) % SEQUENCES
        self._sequences[sender] = packet.sequence
        if 0 < stride < SEQUENCES / 2:
            kept = (1 - 1 / _MEMORY_PACKETS) ** stride
            self._expected = kept * self._expected + stride
            self._lost = kept * self._lost + stride - 1


def open_stations(
    settings: RadioParameters, on_arrival: Callable[[], None] = lambda: None
) -> list[Station]:
    stations = []
    if settings.serial_port:
        try:
            from dmed_ros.radios.serial_port import SerialRadio
        except ImportError:
            raise MissingDependencyError(
                "serial_port needs pyserial: install python3-serial"
            ) from None
        patience = max(_SILENT_SECONDS, _SILENT_BYTES / settings.serial_share)
        stations.append(Station(SerialRadio, settings, on_arrival, patience))
    if settings.udp_port:
        stations.append(Station(UdpRadio, settings, on_arrival, _SILENT_SECONDS))
    return stations
