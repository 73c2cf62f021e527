"""Any packet, of either kind and either version."""

import struct

from dmed_ros.errors import PacketError
from dmed_ros.wire.bulletin import Bulletin, read_bulletin, write_bulletin, write_entry
from dmed_ros.wire.envelope import unwrap
from dmed_ros.wire.frame import FRAME_KIND, Frame, read_frame, write_frame
from dmed_ros.wire.version1 import read_version1, write_version1


def read_packet(data: bytes) -> Frame | Bulletin:
    """Exactly one, but not its payload or bodies. Raise PacketError for any other bytes."""
    version, kind, content = unwrap(data)
    try:
        if version == 1:
            return read_version1(kind, content)
        return read_frame(content) if kind == FRAME_KIND else read_bulletin(kind, content)
    except (struct.error, IndexError):
        raise PacketError("a length that does not match its contents") from None
    except UnicodeDecodeError:
        raise PacketError("a name that is not UTF-8") from None


def write_packet(packet: Frame | Bulletin) -> bytes:
    if isinstance(packet, Bulletin):
        entries = [write_entry(*entry) for entry in packet.marks.items()]
        return write_bulletin(packet.dialect, packet.sequence, packet.summary, entries)
    return write_version1(packet) if packet.version == 1 else write_frame(packet)
