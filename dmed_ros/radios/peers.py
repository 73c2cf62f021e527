"""The hosts to which datagrams go."""

import socket
import threading

from dmed_ros.radios.radio import cause_of
from dmed_ros.settings.radio import address_in

_LOOKUP_SECONDS = 5.0  # from one to the next, since a robot that comes back may have a new address


class Peer:
    """A host or a group, with a socket of its own.

    Datagrams for an absent host wait for ARP in their socket's buffer. In a shared one they would
    leave no room for those to the hosts that are there.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.is_named = address_in(name) is None
        self.addresses = [] if self.is_named else [name]  # the first is sent to
        self.why_unknown = "its address is not known yet"
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.setblocking(False)
        self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 1)

    @property
    def is_loopback(self) -> bool:
        return any(address.startswith("127.") for address in self.addresses)

    def is_at(self, address: str) -> bool:
        """Debian gives a host's own name 127.0.1.1, to which it sends from 127.0.0.1."""
        return address in self.addresses or (address == "127.0.0.1" and self.is_loopback)

    def look_up_until(self, closing: threading.Event) -> None:
        """A name server may take many seconds. While it fails, the last address stays."""
        while not closing.is_set():
            try:
                self.addresses = socket.gethostbyname_ex(self.name)[2]
            except OSError as error:
                self.why_unknown = cause_of(error)
            closing.wait(_LOOKUP_SECONDS)
