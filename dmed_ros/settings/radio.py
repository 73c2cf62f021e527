"""The parameters of a robot's own radios, which need no shared ROS domain."""

import re
from dataclasses import dataclass
from ipaddress import IPv4Address

from dmed_ros.errors import SettingsError
from dmed_ros.settings.parameters import TEXT, Checked, Kind, integer, list_of, number, parameter

DEFAULT_GROUP = "239.255.77.68"
BITS_A_BYTE = 10  # on a serial line, with the start and the stop bit

_MOST_PEERS = 250  # each has a socket
_DEFAULT_SHARE = 0.1  # of a serial line
_NEEDED_PORTS = {
    "udp_peers": "udp_port",
    "udp_interface": "udp_port",
    "serial_bytes_per_second": "serial_port",
}


def address_in(text: str) -> IPv4Address | None:
    """None for a name."""
    return IPv4Address(text) if re.fullmatch(r"[0-9.]+", text) else None


def _host(value: object) -> str:
    text = TEXT.convert(value)
    if not (address_in(text) or re.fullmatch(r"([\w-]{1,63}(\.|$))+", text, re.ASCII)):
        raise ValueError(text)
    return text


def _interface(value: object) -> str:
    text = TEXT.convert(value)
    if not (address_in(text) or re.fullmatch(r"[\w.:-]{0,15}", text, re.ASCII)):
        raise ValueError(text)
    return text


@dataclass(frozen=True)
class RadioParameters(Checked):
    """UDP and a serial port. With neither, a robot has only its topics."""

    udp_port: int | None = parameter(
        None, integer(1, 65_535), "Send and listen there. Left out, no socket is opened."
    )
    udp_peers: tuple[str, ...] = parameter(
        (),
        list_of(Kind("a host's name or IPv4 address", _host)),
        f"Hosts, or one multicast group. Default: the group {DEFAULT_GROUP}. With hosts listed, "
        "packets from others are dropped.",
    )
    udp_interface: str = parameter(
        "",
        Kind("an interface's name or IPv4 address", _interface),
        "Such as `wlan0`. Default: that of the route to the peers.",
    )
    serial_port: str = parameter(
        "", TEXT, "A transparent radio, such as an XBee, a SiK or a LoRa module."
    )
    serial_baud: int = parameter(
        57_600, integer(50, 12_000_000), "Of the port, with 8 bits, no parity and one stop bit."
    )
    serial_bytes_per_second: float | None = parameter(
        None, number(1), "This robot's share of the air. Default: a tenth of what the port carries."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, port in _NEEDED_PORTS.items():
            if getattr(self, name) and not getattr(self, port):
                raise SettingsError(f"{name}: has no effect without {port}")
        if len(self.udp_peers) > _MOST_PEERS:
            raise SettingsError(
                f"udp_peers: found {len(self.udp_peers):,}; the limit is {_MOST_PEERS}"
            )
        if self.udp_group and len(self.udp_peers) > 1:
            raise SettingsError(
                f"udp_peers: expected hosts or one multicast group, found {self.udp_group} and more"
            )
        if self.serial_share > (most := self.serial_baud / BITS_A_BYTE):
            raise SettingsError(
                f"serial_bytes_per_second: found {self.serial_share:g}, but serial_baud: "
                f"{self.serial_baud} carries at most {most:g}"
            )

    @property
    def has_radio(self) -> bool:
        return bool(self.udp_port or self.serial_port)

    @property
    def udp_group(self) -> str:
        """Empty if the peers are hosts."""
        peers = map(address_in, self.udp_peers or [DEFAULT_GROUP])
        return next((str(each) for each in peers if each and each.is_multicast), "")

    @property
    def serial_share(self) -> float:
        """In bytes a second."""
        return self.serial_bytes_per_second or _DEFAULT_SHARE * self.serial_baud / BITS_A_BYTE
