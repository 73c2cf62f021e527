"""UDP over IPv4, on Linux: to a multicast group, or to each of a list of hosts."""

import contextlib
import errno
import socket
import struct
import threading
import time
from collections.abc import Callable

from dmed_ros.radios.peers import Peer
from dmed_ros.radios.radio import RETRY_SECONDS, Radio, cause_of
from dmed_ros.settings.radio import RadioParameters, address_in

_IP_PKTINFO, _IP_MULTICAST_ALL = 8, 49  # Linux's, which `socket` lacks
_MOST_BYTES = 65_535
_BUFFER_BYTES = 2**21  # Linux gives as much of it as `rmem_max` allows
_POLL_SECONDS = 0.1
# Of the sockets that share a port, only one gets a datagram that is sent to their host. That one
# repeats it, behind its sender's address, as a broadcast on the loopback interface.
_REPEATED_FROM, _REPEATED_TO = "127.77.68.1", "127.255.255.255"


class UdpRadio(Radio):
    kind = "udp"

    def __init__(self, settings: RadioParameters, on_message: Callable[[bytes], None]) -> None:
        super().__init__(on_message)
        assert settings.udp_port
        self._port, self._group = settings.udp_port, settings.udp_group
        self._interface = settings.udp_interface
        self._peers = [Peer(name) for name in dict.fromkeys(settings.udp_peers or [self._group])]
        self._unlisted = ""  # the last host whose datagram was dropped
        # `recvfrom` shrinks a large block for each datagram, which in a flood fragments the heap.
        self._buffer = memoryview(bytearray(_MOST_BYTES))

    def __str__(self) -> str:
        whom = self._group or f"{len(self._peers)} peer(s)"
        return f"UDP port {self._port} ({whom}{f' on {self._interface}' * bool(self._interface)})"

    def advice(self) -> str:
        if self._group:
            return "if the access point blocks multicast, list the hosts in udp_peers"
        if self._unlisted:
            return f"{self._unlisted} sends to this port, but is not in udp_peers"
        return "each has to list this host in its own udp_peers"

    def start(self) -> None:
        super().start()
        for peer in self._peers:
            if peer.is_named:
                threading.Thread(
                    target=peer.look_up_until, args=[self._closing], daemon=True
                ).start()

    def close(self) -> None:
        super().close()
        for peer in self._peers:
            peer.socket.close()

    def send(self, message: bytes) -> None:
        self._sent.append(message)
        errors = {peer: self._send_to(peer, message) for peer in self._peers}
        self.last_error = next(filter(None, errors.values()), self.last_error)
        # A fleet's list has this host too, and reaching that says nothing of the network.
        far = [error for peer, error in errors.items() if not peer.is_loopback] or [
            *errors.values()
        ]
        self.why_mute = far[0] if all(far) else ""
        self.unsent += all(far)

    def _send_to(self, peer: Peer, message: bytes) -> str:
        """Return what went wrong."""
        if not peer.addresses:
            return f"{peer.name}: {peer.why_unknown}"
        try:
            way = []
            if self._interface and not peer.is_loopback:
                address, index = self._find_interface()
                way = [(socket.IPPROTO_IP, _IP_PKTINFO, struct.pack("i4s4x", index, address))]
            self.sent_bytes += peer.socket.sendmsg(
                [message], way, 0, (peer.addresses[0], self._port)
            )
        except OSError as error:
            return f"{peer.name}: {cause_of(error)}"
        return ""

    def _find_interface(self) -> tuple[bytes, int]:
        """Its address or its index, as they are now. With neither, Linux goes by the route."""
        if address := address_in(self._interface or "0.0.0.0"):
            return address.packed, 0
        try:
            return bytes(4), socket.if_nametoindex(self._interface)
        except OSError:
            raise OSError(f"there is no interface {self._interface}") from None

    def _join(self, listener: socket.socket) -> bool:
        """Return whether that was needed: Linux refuses a second time on the same interface."""
        request = struct.pack("4s4si", socket.inet_aton(self._group), *self._find_interface())
        try:
            listener.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                return False
            if error.errno != errno.ENODEV:
                raise
            if self._interface:
                raise OSError(f"there is no interface {self._interface}") from None
            raise OSError("no route leads to the group; set udp_interface") from None
        return True

    def _listen(self) -> None:
        with _new_socket() as listener, _new_socket() as repeater:
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
            listener.setsockopt(socket.IPPROTO_IP, _IP_MULTICAST_ALL, 0)
            listener.settimeout(_POLL_SECONDS)
            listener.bind((self._group, self._port))
            if self._group:
                self._join(listener)
            else:
                repeater.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
                repeater.setblocking(False)
                repeater.bind((_REPEATED_FROM, 0))
            self.why_closed = ""
            while not self._closing.is_set():
                self._receive_until(time.monotonic() + RETRY_SECONDS, listener, repeater)
                if self._group and self._join(listener):
                    return  # it is another interface now, and only a new socket leaves the old one

    def _receive_until(self, end: float, listener: socket.socket, repeater: socket.socket) -> None:
        own = repeater.getsockname()
        while time.monotonic() < end and not self._closing.is_set():
            try:
                size, source = listener.recvfrom_into(self._buffer)
            except TimeoutError:
                continue
            data = bytes(self._buffer[:size])
            if self._group:
                self._hear(data, source[0])
            elif source[0] != _REPEATED_FROM:
                with contextlib.suppress(OSError):  # too large with the address, or no room
                    repeater.sendto(socket.inet_aton(source[0]) + data, (_REPEATED_TO, self._port))
                self._hear(data, source[0])
            elif source != own and len(data) >= 4:
                self._hear(data[4:], socket.inet_ntoa(data[:4]))

    def _hear(self, message: bytes, host: str) -> None:
        if self._is_echo(message):
            return
        self.received_bytes += len(message)
        if self._group or any(peer.is_at(host) for peer in self._peers):
            self._on_message(message)
        else:
            self._unlisted = host
            self.last_error = f"dropped a datagram from {host}, which is not in udp_peers"


def _new_socket() -> socket.socket:
    return socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
